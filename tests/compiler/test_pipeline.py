import pickle
import re
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from masolang.compiler import compile_source
from masolang.errors import MasoError
from masolang.ir import IndependenceSystem, SetFunction
from tests.support.compiling import cells, compiled, refusal, value, warned


def test_all_errors_are_listed_once_with_no_echoes():
    source = """ground item = {a, b}
        param p[item] = {a: 1}
        let q = p * 2
        param r[item] = {a 1}
        let s = r + q
        param t[item] from "nowhere.csv"
        family cardinality(max = -1)
        maximize objective modular(s) + modular(u) + coverge(1)"""
    with pytest.raises(MasoError) as caught:
        compile_source(source, path="m.maso")
    assert [(each.file, each.line) for each in caught.value.diagnostics] == [("m.maso", n) for n in (2, 4, 6, 7, 8, 8)]
    assert caught.value.diagnostics[0].to_dict()["severity"] == "error"


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("", "no ground set"),
        ("ground v = {a}\nmaximize", "no objective"),
        ("ground v = {a}\nobjective modular(1)", "no sense"),
        ("ground v = 3..1\nmaximize objective modular(1)", "no members"),
        ("ground v\nmaximize objective modular(1)", "no data mentions"),
        ("ground v = {a, (b, c)}\nmaximize objective modular(1)", "number of parts"),
        ("ground v\nparam p[v] = {a: count(v)}\nmaximize objective modular(p)", "depends on itself"),
    ],
)
def test_outline(source, words):
    with pytest.raises(MasoError, match=words):
        compile_source(source)


def test_inline_forms():
    model = compiled(
        """ground road
        set t = {x, y}
        param km[road] = {(a, b): 4, (b, c): 2 * 3.5}
        param toll[road, t] = {(a, b): {x: 1}, (b, c, y): 2, ((b, c), x): 3} default 0
        relation on[road, t] = {(a, b): x, (b, c): {x, y}}
        relation pair[t, t] = {(x, y)}"""
    )
    assert cells(model.tables["km"]) == {("a", "b"): 4, ("b", "c"): 7}
    assert model.tables["toll"].dense().tolist() == [[1, 0], [3, 2]]
    assert model.tables["on"].dense().tolist() == [[1, 0], [1, 1]]
    assert cells(model.tables["pair"]) == {("x", "y"): 1}


def test_rebinding_reads_no_file_and_redoes_only_what_changed(tmp_path):
    (tmp_path / "t.csv").write_text("item,price\na,1\nb,5\n")
    source = """param least = 0
        param tax = 1
        ground item from "t.csv" where price > least
        param price[item] from "t.csv" where price > least
        let gross = price + tax"""
    model = compiled(source, tmp_path)
    assert cells(pickle.loads(pickle.dumps(model)).tables["gross"]) == {"a": 2, "b": 6}
    (tmp_path / "t.csv").unlink()
    taxed = model.with_data({"tax": 10})
    assert taxed.tables["price"] is model.tables["price"]
    assert cells(taxed.with_data({"least": 2}).tables["gross"]) == {"b": 15}
    assert cells(model.tables["gross"]) == {"a": 2, "b": 6}


def test_a_term_knows_its_source():
    (term,) = compiled("param w[item] = 1\nmaximize objective 2 * features(w, weight = 3)").problem.objective.terms
    assert (term.origin.line, term.origin.column, term.origin.text) == (3, 24, "features(w, weight = 3)")
    assert term.origin.arguments == {"amount": "w", "weight": "3", "scale": "2"}


TEAM = "agents who = {x, y}\n"


@pytest.mark.parametrize(
    ("declarations", "words"),
    [
        ("param spare = 1", "`spare` is unused"),
        ("family cardinality(max = 3)", "never bind"),
        ("family knapsack(2, 6)", "never bind"),
        ("family require({})", "never bind"),
        (TEAM + "family cardinality(max = 1)\ncapacity cardinality(max = 2)", "allows only 1"),
        ("param w[item] = {b: 9} default 1\nfamily knapsack(w, 2)", "no agent may take b"),
        (TEAM + "capacity for x: allow({a})\ncapacity for y: allow({b})", "no agent may take c"),
        (TEAM + "maximize objective for x: modular(1)", "no objective counts for y"),
        ("minimize objective modular(1)", "taking nothing"),
    ],
)
def test_likely_mistakes(declarations, words):
    assert words in warned(compiled(declarations))


def test_a_sound_model_has_no_warnings():
    assert warned(compiled(TEAM + "family copies(max = 2)\nfamily cardinality(max = 4)\ncapacity knapsack(1, 2)")) == ""


def test_a_small_model_imports_nothing_heavy(tmp_path):
    (tmp_path / "t.csv").write_text("v\na\n")
    code = """import sys, scipy.sparse; unavoidable = set(sys.modules)
from masolang.compiler import compile_source
compile_source('ground v from "t.csv"\\nmaximize objective modular(1)').warnings()
print({'numba', 'polars', 'pandas', 'networkx', 'scipy.linalg', 'scipy.spatial'} & set(sys.modules) - unavoidable)"""
    assert (
        subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True).stdout == "set()\n"
    )


@pytest.mark.parametrize("n", [4, 60])
@pytest.mark.parametrize(
    ("oracle", "words"),
    [
        (SetFunction(lambda s: len(s) ** 2), "not submodular"),
        (SetFunction(lambda s: -len(s), monotone=True), "declared monotone"),
        (SetFunction(len, symmetric=True), "declared symmetric"),
        (SetFunction(lambda s: None), "not a finite number"),
        (len, "masolang.SetFunction(fn)"),
        (IndependenceSystem(lambda s: len(s) != 2), "rejects its subset"),
        (IndependenceSystem(lambda s: len({v % 3 == 0 for v in s}) < 2), "not a matroid"),
        (IndependenceSystem(lambda s: True, p=0), "at least 1"),
    ],
)
def test_a_counterexample_to_an_oracles_claim_is_an_error(n, oracle, words):
    use = "family f" if isinstance(oracle, IndependenceSystem) else "maximize objective f"
    assert words in refusal(f"ground v\noracle f\n{use}", v=range(n + (n == 4)), f=oracle)


def test_oracles_by_agent_and_wrapped():
    sizes = {"x": SetFunction(len, monotone=True), "y": SetFunction(lambda s: 9 * bool(s), monotone=True)}
    source = TEAM + "oracle f\noracle small\ncapacity bases(small)\nmaximize objective sqrt(f)"
    model = compiled(source, f=sizes, small=IndependenceSystem(lambda s: len(s) <= 1))
    assert value(model, "a", "b") == 4
    assert "nothing for y" in refusal(TEAM + "oracle f\nmaximize objective f", f={"x": sizes["x"]})
    assert "not supplied" in refusal("oracle f\nmaximize objective f")


def test_an_exception_in_an_oracle_passes_through():
    with pytest.raises(ZeroDivisionError):
        compiled("oracle f\nmaximize objective f", f=SetFunction(lambda s: 1 / 0))


RICH = """agents who = {x, y}
ground e = {(a, b), (b, c), (a, c)}
set t
set other = e
param n = 2
set slot = 1..n
param w[who, e] = {x: {(a, b): 1}} default 2
param at[e, t] = {(a, b): {p: 1, q: 2}} default 0
relation r[e, t] = {(a, b): {p}, (b, c): q}
let s = similarity(at, metric = rbf, neighbors = n) + near([sum(at, over = t)], radius = 1)
family path(a, c)
family matroid(laminar(r, limit = 1))
capacity for x: knapsack(w, count(slot))
capacity allow({(a, b)})
maximize
objective 2 * sqrt(coverage(r, weight = max(at))) - redundancy(s > 0) + joint(features(at, log1p))
objective for {y}: log_det(1) + min(rank(graphic), n) + modular(not w / 2)
"""
WORDS = re.findall(r"\w+|\.\.|\S|\n", RICH)
EDITS = st.tuples(st.integers(0, len(WORDS) - 1), st.sampled_from([*sorted(set(WORDS)), "", "0", "1e308", '"z"', "{}"]))


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.lists(EDITS, max_size=2))
def test_a_mangled_model_compiles_or_raises_a_placed_maso_error(edits):
    words = [dict(edits).get(at, word) for at, word in enumerate(WORDS)]
    try:
        model = compile_source(" ".join(words), files=False)
    except MasoError as error:
        assert edits and all(each.line for each in error.diagnostics)
    else:
        assert all(each.line for each in model.warnings())
