"""LP, MPS, LaTeX, the IR and the mathematics for the terminal."""

import re
import warnings

import highspy
import numpy as np
import pytest
from scipy import sparse

import masolang
from masolang.emit import InexactWarning, SenseWarning
from masolang.emit.mathematics import describe
from masolang.emit.text import emit
from masolang.lp.formulating import formulate
from tests.support import general, models

AWKWARD = r"""
agents end = {"a b", "a_b", "a\nb", "1e5", "\\ End"}
ground 商品 = {"x >= 1", "é", "e", "", "日本", "中国", "'MARKER'"}
param cost_in_eur[end, 商品] = 2
family copies(min = 1, max = 2)
capacity cardinality(min = 1, max = 2)
capacity for "a b": require({"x >= 1"})  # \input{file} 100%
maximize objective modular(cost_in_eur) - modular(0.1)
"""


def read_back(folder, model, format, integer, minimize=False):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InexactWarning)
        warnings.simplefilter("ignore", SenseWarning)
        (folder / f"model.{format}").write_text(
            emit(model._instance, format, integer, minimize=minimize), encoding="ascii"
        )
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(folder / f"model.{format}")) != highspy.HighsStatus.kError
    highs.run()
    return highs


def static_optimum(formulation):
    from scipy.optimize import Bounds, LinearConstraint, milp

    sign = formulation.lifted.sign
    rows = LinearConstraint(sparse.csr_matrix(formulation.matrix), formulation.row_lower, formulation.row_upper)
    bounds = Bounds(formulation.lower, formulation.upper)
    result = milp(-sign * formulation.cost, integrality=formulation.integrality, bounds=bounds, constraints=rows)
    return -sign * result.fun if result.success else None


@pytest.mark.parametrize("format", ["lp", "mps"])
@pytest.mark.parametrize("seed", [*range(12), "awkward"])
def test_highs_reads_the_same_program_back(tmp_path, seed, format):
    model = masolang.compile(AWKWARD) if seed == "awkward" else models.any_model(seed, n=4)
    for integer in (False, True):
        formulation, highs = formulate(model._lifted, integer), read_back(tmp_path, model, format, integer)
        assert highs.getNumCol() == len(formulation.cost)
        if (expected := static_optimum(formulation)) is None:
            assert highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible
        else:
            assert highs.getObjectiveValue() == pytest.approx(expected, rel=2e-4, abs=1e-6)


@pytest.mark.parametrize("format", ["lp", "mps"])
def test_an_inexact_file_says_so(format):
    model = models.draw(0, "minimize", ["modular"], ["spanning_tree"])
    with pytest.warns(InexactWarning, match="spanning_tree"):
        assert "not exact" in emit(model._instance, format)
    assert "not exact" not in emit(model._instance, format, integer=True)


FREE_CHOICE = "ground item = {a, b, c}\nparam w[item] = {a: 3, b: -1, c: 0}\nmaximize objective modular(w)"


@pytest.mark.parametrize("format", ["lp", "mps"])
def test_minimize_negates_the_objective(tmp_path, format):
    assert read_back(tmp_path, masolang.compile(FREE_CHOICE), format, True, minimize=True).getObjectiveValue() == -3
    assert "OBJSENSE" not in (tmp_path / f"model.{format}").read_text()


def test_a_maximizing_mps_file_warns():
    with pytest.warns(SenseWarning, match="--minimize"):
        assert "CBC ignores" in emit(masolang.compile(FREE_CHOICE)._instance, "mps")


def test_an_lp_file_has_a_row_and_uses_every_column():
    text = emit(masolang.compile(FREE_CHOICE)._instance, "lp")
    objective, rows = text.partition("Bounds")[0].split("Subject To")
    assert ">=" in rows and "x(agent,c)" in objective


def check_latex(text):
    plain = re.sub(r"\\[\\{}#$%&_]", "", text)
    depths = np.cumsum([(char == "{") - (char == "}") for char in plain])
    assert depths.min() == depths[-1] == 0
    assert plain.count(r"\left") == plain.count(r"\right")
    assert plain.count("$") % 2 == 0
    assert not set(plain) & set("%#")
    assert all(ord(char) < 256 for char in text)


@pytest.mark.parametrize("family", models.FAMILIES)
def test_every_statement_is_in_every_rendering(family):
    seed = models.FAMILIES.index(family)
    sense = "maximize" if seed % 3 else "minimize"
    model = models.draw(
        seed, sense, [models.FUNCTIONS[seed % len(models.FUNCTIONS)]], [family], [family], k=1 + seed % 2
    )
    latex, outline, program = (
        emit(model._instance, "latex", seed % 3 == 0),
        emit(model._instance, "ir"),
        "\n".join(describe(model._instance)),
    )
    check_latex(latex)
    for constraint in model._lifted.problem.constraints:
        assert all(f"line {constraint.origin.line}" in text for text in (latex, outline, program))


@pytest.mark.parametrize("seed", range(len(general.CONSTRAINTS)))
def test_worst_cases_and_comparisons_are_in_every_rendering(seed):
    kinds = [general.OBJECTIVES[seed % len(general.OBJECTIVES)]], [general.CONSTRAINTS[seed]]
    model = general.draw_general(seed, None, *kinds)._instance
    latex, outline, program = emit(model, "latex", seed % 2 == 0), emit(model, "ir"), "\n".join(describe(model))
    check_latex(latex)
    for constraint in model.problem.constraints:
        assert all(f"line {constraint.origin.line}" in text for text in (latex, outline, program))


def test_latex_keeps_names_as_text():
    text = emit(masolang.compile(AWKWARD)._instance, "latex")
    check_latex(text)
    assert r"cost\_in\_eur" in text
    assert r"\input" not in text


def test_the_relaxation_is_in_the_models_words_with_its_size():
    source = "agents site = 1..2\nground sensor = 1..3\nparam price[sensor] = 2\nparam budget = 1\nfamily all\n"
    model = masolang.compile(source + "capacity cardinality(max = budget)\nmaximize objective - modular(price)")
    text = "\n".join(describe(model._instance))
    assert "-Σ_{i,v} price[v] · x[i, v]" in text
    assert "Σ_v x[i, v] ≤ budget   for each i ∈ site   (line 6)" in text
    assert "6 variables, 5 constraints, 12 nonzeros" in text


@pytest.mark.parametrize(
    ("sense", "k", "method", "form"),
    [
        ("maximize", 1, "continuous-greedy", "(SA-ME)"),
        ("maximize", 2, "continuous-greedy", "(MA-ME)"),
        ("minimize", 1, "threshold-rounding", "(SA-LE)"),
        ("minimize", 2, "ce-rounding", "(MA-LE)"),
    ],
)
def test_the_plan_names_the_form(sense, k, method, form):
    model = models.draw(0, sense, ["coverage"], ["at_most" if sense == "maximize" else "vertex_cover"], k=k)
    assert describe(model._instance, model._instance.plan(method))[0].startswith(form)
