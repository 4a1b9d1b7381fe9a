import csv
import datetime
import gzip
import os
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from masolang.compiler import compile_source, read_model
from masolang.data import text_table
from masolang.errors import MasoError
from masolang.files import write_atomically
from tests.support.compiling import cells, compiled, optimum, refusal, warned


def save_workbook(path, **sheets):
    with xlsxwriter.Workbook(path, {"strings_to_urls": False, "default_date_format": "yyyy-mm-dd"}) as book:
        for title, rows in sheets.items():
            sheet = book.add_worksheet(title)
            for at, row in enumerate(rows):
                sheet.write_row(at, 0, row)


def save_text(path, rows, opener=open, **options):
    with opener(path, "wt", newline="", encoding="utf-8") as stream:
        csv.writer(stream, **options).writerows(rows)


WRITERS = {
    "t.csv": save_text,
    "quoted.csv": lambda path, rows: save_text(path, rows, quoting=csv.QUOTE_ALL),
    "t.tsv.gz": lambda path, rows: save_text(path, rows, gzip.open, delimiter="\t"),
    "t.xlsx": lambda path, rows: save_workbook(path, Data=rows),
    "t.parquet": lambda path, rows: pl.DataFrame(rows[1:], rows[0], orient="row").write_parquet(path),
}
SUBSET = "ground item\nset topic\nparam amount[item, topic] default 0\nfamily cardinality(max = 2)\n"
SUBSET += "maximize objective features(amount)"
NAMES = st.one_of(
    st.sampled_from(["007", "7", "NA", "1e5", "true", "a,b", 'a"b', "a;b"]), st.text("abé漢-9", min_size=1)
)


@settings(derandomize=True, max_examples=10, deadline=None)
@given(st.lists(NAMES, min_size=7, max_size=7, unique=True), st.randoms(use_true_random=False))
def test_row_order_names_and_format_leave_the_optimum_unchanged(tmp_path_factory, names, rng):
    amounts = np.array([[rng.randint(1, 4000) / 4 for _ in range(3)] for _ in range(4)])
    expected = optimum(compile_source(SUBSET, data={"amount": amounts}).problem)
    rows = [[names[v], names[4 + t], float(amounts[v, t])] for v in range(4) for t in range(3)]
    rng.shuffle(rows)
    headers = ["item", "topic", "amount"]
    sources = [pd.DataFrame(rows, columns=headers), pl.DataFrame(rows, headers, orient="row")]
    for name, write in WRITERS.items():
        sources.append(tmp_path_factory.getbasetemp() / name)
        write(sources[-1], [headers, *rows])
    for source in sources:
        problem = compile_source(SUBSET, data={"amount": source}).problem
        assert set(problem.ground.labels) == set(names[:4])
        assert optimum(problem) == pytest.approx(expected)


def test_the_three_csv_readers_agree_on_many_rows(tmp_path, monkeypatch):
    rng = np.random.default_rng(0)
    pairs = {(f"item-number-{v}", str(t)): float(v + t + 1) for v, t in rng.integers(3000, size=(4000, 2))}
    for quoting, threshold in [(csv.QUOTE_MINIMAL, 10**9), (csv.QUOTE_ALL, 10**9), (csv.QUOTE_ALL, 0)]:
        monkeypatch.setattr(text_table, "WORTH_POLARS", threshold)
        save_text(
            tmp_path / "t.csv", [["item", "topic", "amount"], *([*k, x] for k, x in pairs.items())], quoting=quoting
        )
        model = compile_source(SUBSET, data={"amount": tmp_path / "t.csv"})
        assert cells(model.tables["amount"]) == pairs
        assert list(model.problem.ground.labels) == list(dict.fromkeys(item for item, _ in pairs))


def test_workbooks(tmp_path):
    prices = [["Prices"], [], ["Item", "Price"], [7.0, 1.5], ["007", "2,5"], [datetime.date(2024, 1, 2), 3]]
    save_workbook(tmp_path / "b.xlsx", Notes=[["read me"]], Prices=prices, Old=[["item", "price"], [7, 9]])
    model = compiled('ground item from "b.xlsx"\nparam price[item] from "b.xlsx" sheet "prices"', tmp_path)
    assert cells(model.tables["price"]) == {"7": 1.5, "007": 2.5, "2024-01-02": 3}
    assert "`Old` has the same columns" in warned(model)
    assert "did you mean `Prices`" in refusal('ground item from "b.xlsx" sheet "Prizes"', tmp_path)


def test_a_failed_formula_does_not_take_the_default_and_a_merged_cell_fills_its_rows(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "b.xlsx") as book:
        sheet = book.add_worksheet()
        for at, row in enumerate([["item", "bad", "merged"], ["a"], ["b"]]):
            sheet.write_row(at, 0, row)
        sheet.write_formula(2, 1, "=1/0", None, "#DIV/0!")
        sheet.merge_range(1, 2, 2, 2, 4)
    assert "`#DIV/0!` (row 3, for b)" in refusal('param bad[item] from "b.xlsx" default 0', tmp_path)
    assert cells(compiled('param merged[item] from "b.xlsx" default 0', tmp_path).tables["merged"]) == {"a": 4, "b": 4}


def test_numpy_files(tmp_path):
    matrix = np.array([[0, 1], [2, 0], [0, 0]])
    np.save(tmp_path / "m.npy", matrix)
    np.savez(tmp_path / "many.npz", x=matrix, y=matrix * 0)
    sparse.save_npz(tmp_path / "s.npz", sparse.csc_array(matrix))
    for source in ('"m.npy"', '"many.npz"', '"many.npz" sheet "x"', '"s.npz"'):
        model = compiled(f"set f\nparam x[item, f] from {source}", tmp_path)
        assert cells(model.tables["x"]) == {("a", "1"): 1, ("b", "0"): 2}
    assert "no array `z`" in refusal('set f\nparam z[item, f] from "many.npz"', tmp_path)
    assert "shape (3, 2)" in refusal('param x[item] from "m.npy"', tmp_path)


class Trap:
    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return os.mkdir, (self.path,)


@pytest.mark.parametrize(("name", "save"), [("p.npy", np.save), ("p.npz", np.savez)])
def test_nothing_is_unpickled(tmp_path, name, save):
    save(tmp_path / name, np.array([Trap(tmp_path / "sprung")] * 3))
    assert "pickled" in refusal(f'param x[item] from "{name}"', tmp_path)
    assert not (tmp_path / "sprung").exists()


@pytest.mark.parametrize("name", ["t.xlsx", "t.parquet", "t.npy", "t.npz"])
def test_a_damaged_file_is_named(tmp_path, name):
    (tmp_path / name).write_bytes(b"PK\x03\x04 not what it says")
    assert f"{name} is not" in refusal(f'param x[item] from "{name}"', tmp_path)


def test_only_ordinary_local_files_are_read(tmp_path):
    (tmp_path / "items.csv").write_text("item\na")
    (tmp_path / "folder.csv").mkdir()
    assert "only local files" in refusal(f'ground item from "file://{tmp_path}/items.csv"')
    assert "did you mean `items.csv`" in refusal('ground item from "item.csv"', tmp_path)
    assert "is a folder" in refusal('ground item from "folder.csv"', tmp_path)
    for source, data in ('from "items.csv"', {}), ("", {"item": tmp_path / "items.csv"}):
        with pytest.raises(MasoError, match="files=False"):
            compile_source(
                f"ground item {source}\nmaximize objective modular(1)", data=data, data_dir=tmp_path, files=False
            )


def test_a_model_file_may_have_any_encoding_and_finds_its_data_beside_it(tmp_path):
    (tmp_path / "é.csv").write_text("item\na")
    (tmp_path / "m.maso").write_bytes('ground item from "é.csv"\r\nmaximize objective modular(1)'.encode("utf-16"))
    model = compile_source(read_model(tmp_path / "m.maso"), path=str(tmp_path / "m.maso"))
    assert model.files == (tmp_path / "é.csv",)


def test_writing_replaces_the_whole_file_or_nothing(tmp_path):
    write_atomically(tmp_path / "out.txt", "old")
    write_atomically(tmp_path / "out.txt", "né\n")
    with pytest.raises(MasoError, match="cannot write"):
        write_atomically(tmp_path / "missing" / "out.txt", "new")
    assert [(path.name, path.read_bytes()) for path in tmp_path.iterdir()] == [("out.txt", "né\n".encode())]


@pytest.mark.parametrize(
    ("variable", "declarations"),
    [
        ("MODEL_BYTES", ""),
        ("FILE_BYTES", 'set s from "t.gz"'),
        ("DECOMPRESSED_BYTES", 'set s from "t.gz"'),
        ("NESTING", "let x = (((1)))"),
        ("RANGE", "set s = 1..3"),
        ("PAIRS", "agents who = {x}"),
        ("DENSE_CELLS", "param x[item] = 1\nlet d = distance([x])"),
        ("SPARSE_ENTRIES", "param x[item] = 1\nlet d = similarity([x], neighbors = 1)"),
    ],
)
def test_each_limit_can_be_moved(tmp_path, monkeypatch, variable, declarations):
    (tmp_path / "t.gz").write_bytes(gzip.compress(b"s\na"))
    compiled(declarations, tmp_path)
    monkeypatch.setenv(f"MASOLANG_MAX_{variable}", "2")
    assert f"MASOLANG_MAX_{variable}" in refusal(declarations, tmp_path)


OVERSIZED = {
    "ground v = 1..999999999999": "RANGE",
    "agents a = 1..1000000\nground v = 1..1000000": "PAIRS",
    "ground v = 1..100000\nparam x[v] = 1\nlet s = similarity([x])": "neighbors",
    "ground v = 1..40000\nparam x[v] = 1\nlet s = near([x], radius = 1)": "smaller radius",
    "ground v = 1..1000000\nparam s[v, v] = 1\nobjective facility_location(s)": "DENSE_CELLS",
    'ground v from "bomb.csv.gz"': "EXPANSION",
    'ground v from "bomb.xlsx"': "EXPANSION",
    'ground v from "corner.xlsx"': "SHEET_CELLS",
    'ground v\nparam x[v] from "promise.npy"': "cut short",
}
CAPPED = """
import resource, sys
from masolang.compiler import compile_source
from masolang.errors import MasoError
resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
for source in sys.argv[1:]:
    try:
        compile_source(source + "\\nmaximize objective modular(1)")
    except MasoError as error:
        print(error.diagnostics[0].message, error.diagnostics[0].hint)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="relies on Linux's memory limits")
def test_oversized_input_is_refused_under_a_cap_on_memory_and_time(tmp_path):
    (tmp_path / "bomb.csv.gz").write_bytes(gzip.compress(b"a" * (1 << 23)) * 1000)
    with zipfile.ZipFile(tmp_path / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as bomb, bomb.open("x", "w") as member:
        member.writelines([bytes(1 << 20)] * 130)
    with xlsxwriter.Workbook(tmp_path / "corner.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "v")
        sheet.write("XFD100000", 1)
    with open(tmp_path / "promise.npy", "wb") as stream:
        np.lib.format.write_array_header_1_0(stream, {"descr": "<f8", "fortran_order": False, "shape": (10**12,)})
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", CAPPED, *OVERSIZED]
    lines = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=True).stdout
    for line, word in zip(lines.splitlines(), OVERSIZED.values(), strict=True):
        assert word in line
