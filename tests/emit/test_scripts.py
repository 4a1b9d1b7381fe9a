"""The algebra that a script spells out is the one that HiGHS gets, and what the script prints is a feasible answer."""

import json
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest

import masolang
from masolang import scripting
from masolang.emit.text import emit
from masolang.lp.solving import solve_relaxation
from masolang.runtime.run import Run
from tests.support import general, models
from tests.support.brute import no_worse, optimum

LIBRARIES = ["pyomo", "cvxpy"]
SENSES = ["maximize", "minimize"]
CUT_BOUNDED = {"log_det", "mutual_information"}  # when maximizing, their relaxation depends on the cuts that are found


def saved(folder, text, data):
    """The model as files, with the arguments that `--data` would pass."""
    (folder / "model.maso").write_text(text, encoding="utf-8")
    for name, values in data.items():
        np.save(folder / f"{name}.npy", values)
    given = {name: folder / f"{name}.npy" for name in data}
    return masolang.load(folder / "model.maso", given), given


def script(folder, model, library, integer=False, given=None):
    path = folder / f"script_{library}.py"
    path.write_text(emit(model._instance, library, integer, given), encoding="utf-8")
    return runpy.run_path(str(path))


def solved_value(names, library):
    built = names["build"]()
    result = names["solve"](built)
    if not result:
        return None
    return pyo.value(built.objective) if library == "pyomo" else result.value


def check_optima(folder, text, data, tight=True, libraries=LIBRARIES):
    """The first library solves the integer formulation, and the last one the relaxation."""
    model, given = saved(folder, text, data)
    lifted = model._lifted
    best, first, last = optimum(lifted), libraries[0], libraries[-1]
    exact = solved_value(script(folder, model, first, True, given), first)
    assert exact == (None if best is None else pytest.approx(best, rel=2e-4, abs=1e-4)), f"{first}\n{text}"
    bound = solved_value(script(folder, model, last, False, given), last)
    if best is not None:
        assert no_worse(lifted, bound + lifted.sign * 1e-3, best), f"{last}\n{text}"
    if best is not None and tight:
        assert bound == pytest.approx(solve_relaxation(lifted, Run()).bound, rel=2e-4, abs=1e-3), f"{last}\n{text}"


@pytest.mark.parametrize("sense", SENSES)
@pytest.mark.parametrize("function", models.FUNCTIONS)
def test_every_function_has_the_true_optimum(tmp_path, function, sense):
    seed = models.FUNCTIONS.index(function)
    family = ["at_most"] if sense == "maximize" else ["hitting_set"]
    text, data = models.write(seed, sense, [function], family, k=1 + (seed % 3 > 0), n=4)
    libraries = LIBRARIES if seed % 2 else LIBRARIES[::-1]
    check_optima(tmp_path, text, data, sense == "minimize" or function not in CUT_BOUNDED, libraries)


@pytest.mark.parametrize("place", ["family", "capacity"])
@pytest.mark.parametrize("family", models.FAMILIES)
def test_every_family_has_the_true_optimum(tmp_path, family, place):
    seed = models.FAMILIES.index(family)
    text, data = models.write(
        seed, SENSES[(seed + (place == "family")) % 2], ["signed", "coverage"], **{place: [family]}
    )
    if place == "capacity" and family in ("all", "spanning_tree", "path", "st_cut", "bases", "edge_cover", "crossing"):
        text = text.replace("capacity ", "capacity for 2: ")
    check_optima(
        tmp_path, text, data, tight=family != "linear", libraries=[LIBRARIES[(seed // 2 + (place == "family")) % 2]]
    )


@pytest.mark.parametrize("seed", range(len(general.OBJECTIVES)))
def test_worst_cases_and_comparisons_have_their_true_optimum(tmp_path, seed):
    kinds = [general.OBJECTIVES[seed]], [general.CONSTRAINTS[seed]]
    check_optima(
        tmp_path, *general.write_general(seed, None, *kinds, n=4), tight=False, libraries=[LIBRARIES[seed % 2]]
    )


@pytest.mark.parametrize(
    "statements",
    [
        "minimize objective max(joint(nearest(km, otherwise = 1)), over = town) + size()",
        "family log(size()) >= 0.5\nminimize objective modular(2)",
        "capacity for 2: coverage(km > 0) >= 2\nminimize objective modular(2)",
    ],
)
def test_empty_sets_unions_and_absent_limits(tmp_path, capfd, statements):
    source = "agents who = 1..2\nground site = 1..3\nset town = 1..2\nparam km[site, town] = 4\n"
    model, _ = saved(tmp_path, source + statements, {})
    for library in LIBRARIES:
        assert solved_value(script(tmp_path, model, library, True), library) == pytest.approx(optimum(model._lifted))
    assert capfd.readouterr().out == ""


def test_a_script_refuses_a_multiplier_whose_sign_has_changed(tmp_path):
    source = "ground item = 1..3\nparam rate = 2\nmaximize objective size() + rate * sqrt(size())\n"
    script(tmp_path, saved(tmp_path, source, {})[0], "pyomo")
    (tmp_path / "model.maso").write_text(source.replace("= 2", "= -2"))
    with pytest.raises(masolang.MasoError, match="emit it again"):
        runpy.run_path(str(tmp_path / "script_pyomo.py"))["build"]()


def test_the_tables_that_only_older_scripts_read_are_kept(tmp_path):
    source = "ground item = {a, b}\nset spot = {s}\nparam sim[item, spot] = {a: {s: 5}, b: {s: 2}}\nfamily all\n"
    saved(tmp_path, source + "minimize objective sqrt(coverage(sim > 0)) + facility_location(sim, weight = 3)", {})
    data = scripting.load(tmp_path / "model.maso")
    high, low = data.members("level 2")
    assert data.table("facility_location", "at_level") == {("a", high): 1, ("b", low): 1}
    assert data.table("facility_location", "drop") == {high: 9, low: 6}
    assert data.table("facility_location", "above") == {(high, low): 1}
    assert data.array("facility_location", "amount").toarray().tolist() == [[5], [2]]


def test_a_cutting_loop_prints_nothing_of_its_own(tmp_path, capfd):
    source = "ground item = 1..3\nparam w[item] = {1: 1e-13, 2: 3, 3: 5}\nfamily cardinality(min = 2)\n"
    model, _ = saved(tmp_path, source + "minimize objective sqrt(modular(w)) + sqrt(modular(5 - w))", {})
    assert script(tmp_path, model, "pyomo")["main"]().assignment
    assert capfd.readouterr().out == ""


def test_copies(tmp_path):
    check_optima(tmp_path, *models.write(1, "maximize", ["joint", "modular"], ["knapsack"], k=3, n=3, copies=(1, 2)))


@pytest.mark.parametrize("seed", range(8))
def test_main_rounds_any_model(tmp_path, seed):
    rng = np.random.default_rng(seed)
    objective, family = rng.choice(models.FUNCTIONS, 1), rng.choice(models.FAMILIES, 1)
    model, given = saved(tmp_path, *models.write(seed, SENSES[seed % 2], objective, family, k=1 + seed % 3, n=4))
    solution, best = script(tmp_path, model, LIBRARIES[seed // 2 % 2], given=given)["main"](), optimum(model._lifted)
    if best is None:
        assert solution.status == "infeasible"
    else:
        assert model.evaluate(solution.to_dict()["assignment"]).feasible
        assert no_worse(model._lifted, solution.bound, best)


AWKWARD = (
    r"""
agents class = {"import os", "a\"b", "'''", "\n"}
ground sum = {"x, y", lambda, 7, "{", "é", "\\"}
set m = {pyo, cp}
param x[class, sum] = 2
param name[m] = {pyo: 3, cp: 1}
param ｂuild = 2
param file = 1
relation DATA[sum, m] = {lambda: {pyo}, "{": {cp}, 7: {pyo, cp}}
family cardinality(max = ｂuild)
capacity for {"'''", "\n"}: cardinality(max = file)
capacity for "import os": require({"x, y"})  # """
    + '"""'
    + """
maximize objective modular(x) + coverage(DATA, weight = name)
"""
)


@pytest.mark.parametrize("library", LIBRARIES)
def test_awkward_names_stay_text(tmp_path, library):
    folder = tmp_path / 'it\'s "here" \\N{x}'
    folder.mkdir()
    model, _ = saved(folder, AWKWARD, {})
    assert script(folder, model, library, integer=True)["main"]().value == 8


@pytest.mark.parametrize("library", LIBRARIES)
def test_length_does_not_grow_with_the_data(tmp_path, library):
    def text(n):
        members = ", ".join(f"item{j}" for j in range(n))
        prices = ", ".join(f"item{j}: {j + 1}" for j in range(n))
        source = f"agents team = 1..{n}\nground item = {{{members}}}\nparam price[item] = {{{prices}}}\n"
        source += f"family allow({{{members}}})\nmaximize objective sqrt(modular(price))"
        return emit(saved(tmp_path, source, {})[0]._instance, library)

    assert text(3) == text(60)
    assert "item1" not in text(3)


def test_a_script_follows_changed_data_and_says_when_the_model_has_changed(tmp_path):
    source = "ground item = 1..5\nparam w[item] = 2\nfamily cardinality(max = 2)\nmaximize objective modular(w)\n"
    model, _ = saved(tmp_path, source, {})
    assert script(tmp_path, model, "pyomo")["main"]().value == 4
    path = str(tmp_path / "script_pyomo.py")
    (tmp_path / "model.maso").write_text("# a new first line\n" + source.replace("1..5", "1..9").replace("2)", "7)"))
    assert runpy.run_path(path)["main"]().value == 14
    (tmp_path / "model.maso").write_text(source.replace("family cardinality(max = 2)", ""))
    with pytest.raises(masolang.MasoError, match="emit it again"):
        runpy.run_path(path)["main"]()


def test_the_command_passes_on_its_settings_and_an_infeasible_script_explains(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "items.csv").write_text("item\na\nb\nc\n")
    (tmp_path / "prices.csv").write_text("item,w\na,1\nb,2\nc,3\n")
    source = 'ground item from "items.csv"\nparam w[item]\nparam least = 1\nfamily cardinality(min = least)\n'
    (tmp_path / "m.maso").write_text(source + "minimize objective modular(w)\n")
    options = ["--set", "least=4", "--data", "w=prices.csv", "--data-dir", "data", "-o", "s.py"]
    subprocess.run(
        [sys.executable, "-m", "masolang", "compile", "m.maso", "--emit", "pyomo", *options], cwd=tmp_path, check=True
    )
    ran = subprocess.run([sys.executable, tmp_path / "s.py"], cwd=tmp_path / "data", capture_output=True, text=True)
    assert ran.returncode == 3, ran.stderr
    assert [statement["line"] for statement in json.loads(ran.stdout)["conflict"]["statements"]] == [4]


def test_a_script_finds_its_model_through_symbolic_links(tmp_path, monkeypatch):
    for folder in ("store/deep", "store/project", "elsewhere"):
        (tmp_path / folder).mkdir(parents=True)
    source = 'ground item from "w.csv"\nparam w[item] from "w.csv"\nparam more[item]\n'
    (tmp_path / "elsewhere/m.maso").write_text(source + "maximize objective modular(w + more)")
    (tmp_path / "store/project/m.maso").symlink_to(tmp_path / "elsewhere/m.maso")
    (tmp_path / "store/project/w.csv").write_text("item,w,more\na,2,5\n")
    (tmp_path / "link").symlink_to(tmp_path / "store/deep")
    monkeypatch.chdir(tmp_path)
    given = {"more": Path("link/../project/w.csv")}
    model = masolang.load("link/../project/m.maso", given)
    assert script(tmp_path, model, "pyomo", given=given)["main"]().value == 7


def test_the_scripting_interface_keeps_its_names():
    def methods(kind):
        return {name for name in dir(kind) if not name.startswith("_")}

    assert set(scripting.__all__) >= {"Data", "Rounding", "Table", "load", "separate", "sum_by"}
    assert methods(scripting.Data) >= {
        *["members", "table", "array", "entries", "cuts", "tangents", "shares", "gradient", "rounding", "no_answer"]
    }
    assert methods(scripting.Rounding) >= {
        *["nearest", "pipage", "swap", "split_and_round", "resolve_contention", "threshold", "give_to_largest_share"],
        *["cheapest_superset", "draw_level_sets", "keep_first", "uncross", "repair", "solution"],
    }
