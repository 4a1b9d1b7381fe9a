from pathlib import Path

import pytest

import masolang
from masolang.planner.table import NAMES
from tests.support.masoc import masoc


def _break_model():
    text = Path("shop.maso").read_text()
    Path("shop.maso").write_text(text.replace("max = budget", "max = budgt").replace("modular", "modula"))


def test_check_reports_every_error_on_standard_error():
    _break_model()
    done = masoc("check", "shop.maso")
    assert (done.status, done.out) == (1, "")
    assert "shop.maso:9:" in done.err and "shop.maso:11:" in done.err and "^^^^^" in done.err


def test_check_json_places_each_error():
    _break_model()
    done = masoc("check", "shop.maso", "--json")
    assert (done.status, done.json["valid"]) == (1, False)
    assert [(each["line"], each["severity"]) for each in done.json["diagnostics"]] == [(9, "error"), (11, "error")]


def test_warnings_do_not_fail_a_check():
    Path("shop.maso").write_text(Path("shop.maso").read_text() + "param spare = 1\n")
    done = masoc("check", "shop.maso")
    assert done.status == 0 and "is valid" in done.out and "`spare`" in done.err
    assert "warning" in {each["severity"] for each in masoc("check", "shop.maso", "--json").json["diagnostics"]}


@pytest.mark.parametrize("rest", [["compile"], ["solve"], ["verify", "none.json"], ["sweep", "budget=2,3"]])
def test_every_command_that_reads_a_model_prints_its_warnings_once(rest):
    Path("shop.maso").write_text(Path("shop.maso").read_text() + "param spare = 1\n")
    Path("none.json").write_text('{"assignment": {"north": []}}')
    done = masoc(rest[0], "shop.maso", *rest[1:])
    assert (done.status, done.err.count("`spare` is unused")) == (0, 1)


@pytest.mark.parametrize("command", ["check", "compile", "solve", "fmt"])
def test_a_missing_model_suggests_a_neighbour(command):
    done = masoc(command, "shpo.maso")
    assert done.status == 1 and "did you mean `shop.maso`" in done.err


def test_compile_prints_all_of_the_plan():
    plan, shown = masoc("compile", "shop.maso", "--json").json, masoc("compile", "shop.maso").out
    reasons = [rejection["reason"] for rejection in plan["rejected"]]
    for part in [plan["class"], plan["reduction"], plan["guarantee"]["source"], *plan["steps"], *reasons]:
        assert part in shown
    assert shown.startswith("This model chooses among 4 items for 2 shops, under 3 constraints.")
    places = [shown.index(part) for part in (plan["schedule"][-1], "Theory", "Relaxation", "Steps of")]
    assert places == sorted(places) and "Σ" in shown


def test_compile_shows_a_forced_method():
    assert masoc("compile", "shop.maso", "--json", "--method", "lifted-greedy").json["method"] == "lifted-greedy"


@pytest.mark.parametrize(
    ("form", "mark"),
    [
        ("ir", "item"),
        ("pyomo", "def build("),
        ("cvxpy", "def build("),
        ("lp", "\nend"),
        ("mps", "endata"),
        ("latex", "\\sum"),
    ],
)
def test_emit_goes_to_standard_output_or_to_a_file(form, mark):
    printed = masoc("compile", "shop.maso", "--emit", form)
    written = masoc("compile", "shop.maso", "--emit", form, "-o", "emitted")
    assert mark in printed.out.lower()
    assert (written.status, written.out, Path("emitted").read_text()) == (0, "", printed.out)


def test_integer_changes_what_is_emitted():
    relaxed, integer = (masoc("compile", "shop.maso", "--emit", "lp", *more).out for more in ([], ["--integer"]))
    assert integer and relaxed != integer


@pytest.mark.parametrize(
    "options",
    [
        ["--emit", "gams"],
        ["--integer"],
        ["-o", "plan.txt"],
        ["--emit", "lp", "--json"],
        ["--emit", "lp", "-o", "shop.maso"],
    ],
)
def test_compile_refuses_wrong_usage(options):
    done = masoc("compile", "shop.maso", *options)
    assert (done.status, done.out) == (2, "")


def test_methods_lists_every_route():
    assert [route["method"] for route in masoc("methods", "--json").json["methods"]] == list(NAMES)
    shown = masoc("methods").out
    assert all(name in shown for name in NAMES)


def test_version():
    assert masoc("--version").out == f"masoc {masolang.__version__}\n"
