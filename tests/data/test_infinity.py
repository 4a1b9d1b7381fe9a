import math

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse

from masolang.data import text_table
from masolang.data.table import Sparse
from tests.support.compiling import compiled, refusal

INF = math.inf
HEAD = "ground v = {0, 1}\nset t = v\n"
KM = [[0, 5], [INF, INF]]
ROWS = [(0, 0, 0.0), (0, 1, 5.0), (1, 0, INF)]
OBJECTS = {
    "array": np.array(KM),
    "float32": np.array(KM, np.float32),
    "lists": KM,
    "masked": np.ma.masked_invalid(KM),
    "dict": {0: {0: 0, 1: 5}, 1: {0: INF, 1: None}},
    "rows": ROWS,
    "pandas": pd.DataFrame(ROWS, columns=["v", "t", "km"]),
    "polars": pl.DataFrame(ROWS, ["v", "t", "km"], orient="row"),
    "csr with a stored zero": sparse.csr_array(([0.0, 5.0], [0, 1], [0, 2, 2]), shape=(2, 2)),
    "graph": nx.DiGraph([(u, v, {"weight": km}) for u, v, km in ROWS]),
}


@pytest.mark.parametrize("kind", OBJECTS)
def test_every_python_object_can_forbid_entries(kind):
    assert compiled(HEAD + "param km[v, t] default inf", km=OBJECTS[kind]).tables["km"].dense().tolist() == KM


@pytest.mark.parametrize("kind", ["array", "lists", "dict", "rows", "pandas", "polars", "graph"])
def test_infinity_needs_its_clause(kind):
    assert "`default inf`" in refusal(HEAD + "param km[v, t] default 0", km=OBJECTS[kind])
    assert "only that infinity" in refusal(HEAD + "param km[v, t] default -inf", km=OBJECTS[kind])


@pytest.mark.parametrize("threshold", [0, 10**9])
@pytest.mark.parametrize("separator", ",;")
@pytest.mark.parametrize("word", ["inf", "Inf", " Infinity", "math.inf", "∞", ""])
def test_a_file_spells_infinity_in_several_ways(tmp_path, monkeypatch, word, separator, threshold):
    monkeypatch.setattr(text_table, "WORTH_POLARS", threshold)
    (tmp_path / "t.csv").write_text(f"item,w\na,1.5\nb,{word}\n".replace(",", separator), "utf-8")
    assert compiled('param w[item] from "t.csv" default inf', tmp_path).tables["w"].dense().tolist() == [1.5, INF, INF]
    (tmp_path / "t.csv").write_text("item,w\na,1.5\nb,1e999\n".replace(",", separator))
    assert "1e999" in refusal('param w[item] from "t.csv" default inf', tmp_path)


def test_inf_is_a_name_like_any_other():
    assert compiled("param inf = 3\nparam w[item] = {a: 1} default inf").tables["w"].dense().tolist() == [1, 3, 3]
    assert compiled("param w[item] = {a: -inf, b: 2} default -inf").tables["w"].dense().tolist() == [-INF, 2, -INF]
    assert "`default inf`" in refusal("param w[item] = {a: inf} default 0")
    assert "`default inf`" in refusal("param w = inf")
    assert "no `default`" in refusal("relation r[item] = {a} default inf")


WIDE = "ground v = 1..100000\nset t = v\nparam km[v, t] = {1: {1: 0, 2: 4}, 2: {1: 3}} default inf\n"
WIDE += "param tons[t] = {1: 2} default 0\nrelation near[v, t] = {1: {2, 3}}\n"


@pytest.mark.parametrize(
    ("expression", "stored", "fill"),
    [
        ("tons * km", [0, 0, 6], INF),
        ("near * km", [0, 4, 0], INF),
        ("0 * -km", [0, 0, 0], -INF),
        ("km + tons", [2, 4, 5], INF),
        ("km + transpose(km)", [0, 7, 7], INF),
        ("max(0, 5 - km)", [5, 1, 2], 0),
        ("exp(-km) > 0.04", [1, 0, 1], 0),
        ("km < inf", [1, 1, 1], 0),
        ("min(km, 3.5)", [0, 3.5, 3], 3.5),
        ("floor(km / 2)", [0, 2, 1], INF),
    ],
)
def test_arithmetic_keeps_forbidden_entries_and_stays_sparse(expression, stored, fill):
    table = compiled(f"{WIDE}let x = {expression}").tables["x"]
    assert isinstance(table, Sparse) and table.fill == fill
    ids = {"v": np.array([0, 0, 1, 7]), "t": np.array([0, 1, 0, 7])}
    assert table.at([ids[index] for index in table.indices], 4).tolist() == [*stored, fill]


def test_reductions_and_finite_entries():
    tables = compiled(
        HEAD + "param km[v, t] default inf\nlet s = sum(km, over = t)\nlet m = min(km, over = v)", km=ROWS
    ).tables
    assert (tables["s"].dense().tolist(), tables["m"].dense().tolist()) == ([5, INF], [0, 5])
    (rows, columns), values = compiled(WIDE).tables["km"].finite_entries()
    assert (rows.tolist(), columns.tolist(), values.tolist()) == ([0, 0, 1], [0, 1, 0], [0, 4, 3])


@pytest.mark.parametrize("expression", ["km - km", "km / (km + 1)", "log(km)", "km * 1e308", "distance(km)"])
def test_what_has_no_value_is_an_error(expression):
    assert "must be" in refusal(f"{HEAD}param km[v, t] default inf\nlet x = {expression}", km=ROWS)
