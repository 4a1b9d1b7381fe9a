import random

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse

from masolang.data.peek import peek
from tests.support.compiling import cells, compiled
from tests.support.masoc import masoc

FILES = {
    "shop.csv": (
        "Price list\n\nItem;Region;Unit price;Stocked\ntea;EU;2,5;yes\njam;;;no\nfig;US;0;no\n",
        {"unit_price": {"tea": 2.5}, "stocked": {"tea": 1}, "has_region": {("tea", "EU"): 1, ("fig", "US"): 1}},
    ),
    "graph.txt": ("# A graph\n# Nodes: 3 Edges: 2\n10\t11\n10\t12\n", {"edge": {("10", "11"): 1, ("10", "12"): 1}}),
    "snap.txt": ("# FromNodeId\tToNodeId\n0\t1\n1\t2\n", {"edge": {("0", "1"): 1, ("1", "2"): 1}}),
    "spaced.txt": ("% w\n0 1   0.5\n2 1   0.25\n", {"weight": {("0", "1"): 0.5, ("2", "1"): 0.25}}),
    "named.txt": ("u v  km\na b  3\nb c  inf\n", None),
    "friends.txt": ("ann bob\nbob cy\n", {"edge": {("ann", "bob"): 1, ("bob", "cy"): 1}}),
    "scores.csv": ("p1,r1,0.5\np1,r2,2\np2,r1,3\n", {"value": {("p1", "r1"): 0.5, ("p1", "r2"): 2, ("p2", "r1"): 3}}),
    "years.csv": ("town,2023,2024\nx,5,6\ny,7,8\n", {"column_2023": {"x": 5, "y": 7}}),
    "km.csv": (",a,b\na,0,4\nb,5,0\n", {"km": {("a", "b"): 4, ("b", "a"): 5}}),
    "survey.csv": (
        "id,not,Pie - Apple,Plum\n1,2.5,Apple,\n2,3,,x\n",
        {"ticked": {("1", "Pie - Apple"): 1, ("2", "Plum"): 1}},
    ),
    "totals.csv": ("item,n\na,2\nb,3\nTotal,5\n", {"n": {"a": 2, "b": 3}}),
    "items.jsonl": ('{"item": "tea", "price": 2.5, "tags": ["x"]}\n{"item": "jam"}', {"price": {"tea": 2.5}}),
    "m.mtx": ("%%MatrixMarket matrix coordinate real symmetric\n2 2 1\n2 1 3\n", {"m": {("1", "2"): 3, ("2", "1"): 3}}),
}


def declared(path, **options):
    return compiled("ground chosen = {a}\n" + "\n".join(peek(path, **options).lines)).tables


@pytest.mark.parametrize("name", FILES)
def test_the_lines_compile_and_read_every_row(tmp_path, name):
    text, expected = FILES[name]
    (tmp_path / name).write_text(text)
    tables = declared(tmp_path / name)
    if expected is None:
        assert tables["km"].finite_entries()[1].tolist() == [3]
    else:
        assert {name: cells(tables[name]) for name in expected} == expected


def test_files_that_are_not_text(tmp_path):
    frame = {"item": ["a", "b"], "price": [1.5, 2.0]}
    pd.DataFrame(frame).to_excel(tmp_path / "t.xlsx", index=False, sheet_name="My prices")
    pl.DataFrame(frame).write_parquet(tmp_path / "t.parquet")
    for name in "t.xlsx", "t.parquet":
        assert cells(declared(tmp_path / name)["price"]) == {"a": 1.5, "b": 2}
    np.savez(tmp_path / "many.npz", x=np.ones((2, 3)), y=np.arange(3))
    sparse.save_npz(tmp_path / "one.npz", sparse.eye_array(4))
    assert {name: table.shape for name, table in declared(tmp_path / "many.npz").items()} == {"x": (2, 3), "y": (3,)}
    assert declared(tmp_path / "one.npz")["one"].shape == (4, 4)


def test_the_lines_compile_for_random_tables(tmp_path):
    pools = [
        ["a", "b", "c d"],
        ["1", "2", "30"],
        ["0", "1"],
        ["0.5", "", "2"],
        ["x", ""],
        ["yes", "no", ""],
        ["inf", "3"],
    ]
    for seed in range(40):
        rng = random.Random(seed)
        columns = [rng.choice(pools) for _ in range(rng.choice([1, 2, 3, 4, 12]))]
        headers = [
            rng.choice(["id", "Id", "and", "a b", "2020", "node", "", "é", "edge", f"c{at}", f"c{at}"])
            for at in range(len(columns))
        ]
        rows = [[rng.choice(pool) for pool in columns] for _ in range(rng.randint(2, 6))]
        text = "\n".join(
            ",".join(row)
            for row in [["key", *headers]] * rng.randint(0, 1) + [[f"k{rng.randrange(9)}", *row] for row in rows]
        )
        (tmp_path / "t.csv").write_text(text, "utf-8")
        lines = peek(tmp_path / "t.csv").lines
        assert compiled("ground chosen = {a}\n" + "\n".join(lines)).sets.keys() - {"chosen"}, (text, lines)


def test_the_command_says_how_the_file_is_read(tmp_path):
    (tmp_path / "t.csv").write_bytes("town;people\nŁódź;5\nGdańsk;7\n".encode("cp1250"))
    refused = masoc("peek", tmp_path / "t.csv")
    assert refused.status == 1 and "cp1250" in refused.err
    shown = masoc("peek", tmp_path / "t.csv", "--encoding", "cp1250").out
    assert all(word in shown for word in ["cp1250", "semicolons", "row 1", "whole numbers", "Gdańsk"])
    model = compiled("ground chosen = {a}\n" + shown[shown.index("# To paste") :])
    assert cells(model.tables["people"]) == {"Łódź": 5, "Gdańsk": 7}
