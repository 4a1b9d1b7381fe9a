"""Each slice and each side of a comparison, against values worked out by hand."""

import json

import pytest

import masolang
from masolang.explain.breakdown import break_down

HEAD = """\
agents team = {ann, bob}
ground item = 1..4
set kind = {x, y}
param w[item] = {1: 1, 2: 2, 3: 4, 4: 8}
relation is[item, kind] = {1: {x}, 2: {y}, 3: {x}, 4: {x}}
"""
ANSWER = {"ann": [1, 2], "bob": [3]}


def broken_down(statements):
    instance = masolang.compile(HEAD + statements)._instance
    return break_down(instance.problem, instance.sets(ANSWER))


@pytest.mark.parametrize(
    ("statement", "kind", "values", "tight"),
    [
        ("objective min(modular(w), over = team)", "min", {"ann": 3, "bob": 4}, ["ann"]),
        ("objective -2 * max(1 + modular(w), over = team)", "max", {"ann": 4, "bob": 5}, ["bob"]),
        ("objective sum(sqrt(modular(is * w * w)), over = kind)", "sum", {"x": 5, "y": 2}, []),
        ("objective min(modular(w), over = item)", "min", {"1": 1, "2": 2, "3": 4, "4": 0}, ["4"]),
        ("total modular(w) <= 7", "<=", {(): (7, 7)}, [""]),
        ("capacity size() >= used()", ">=", {"ann": (2, 1), "bob": (1, 1)}, ["bob"]),
        ("capacity for bob: 9 >= modular(w)", ">=", {"bob": (9, 4)}, []),
        ("family for each kind: modular(is) <= 2", "<=", {"x": (2, 2), "y": (1, 2)}, ["x"]),
        (
            "capacity for each kind: modular(is) <= 1",
            "<=",
            {("ann", "x"): (1, 1), ("ann", "y"): (1, 1), ("bob", "x"): (1, 1), ("bob", "y"): (0, 1)},
            ["(ann, x)", "(ann, y)", "(bob, x)"],
        ),
    ],
)
def test_values_by_member(statement, kind, values, tight):
    [entry] = broken_down(f"{statement}\nmaximize objective size()")
    assert (entry.line, entry.kind, entry.values) == (6, kind, values)
    assert [entry.name(place) for place in entry.order if entry.tight[place]] == tight
    written = json.loads(json.dumps(entry.to_dict(), allow_nan=False))
    assert list(written["values"].values()) == [list(x) if isinstance(x, tuple) else x for x in values.values()]


def test_a_worst_case_inside_a_comparison_has_an_entry_of_its_own():
    entries = broken_down("total min(modular(w), over = team) + size() >= 2\nmaximize objective size()")
    assert {entry.kind: entry.values for entry in entries} == {">=": {(): (6, 2)}, "min": {"ann": 3, "bob": 4}}


def test_older_families_and_implied_constraints_have_none():
    assert broken_down("family cardinality(max = 3)\nminimize objective nearest(w * is)") == []
