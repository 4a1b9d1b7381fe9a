"""`nearest` and `log` are infinite on some sets, which are then infeasible."""

import math

import numpy as np
import pytest

import masolang

TOWNS = """
ground site = {a, b, c}
set town = {x, y}
param km[site, town] = {a: {x: 0}, b: {x: 3.7, y: 0.1}, c: {y: 1e15}} default inf
param people[town] = {x: 2, y: 0}
minimize objective """


@pytest.mark.parametrize(
    ("objective", "chosen", "value"),
    [
        ("nearest(km)", "ab", 0.1),
        ("nearest(km, otherwise = 1e18)", "b", 3.7 + 0.1),
        ("max(nearest(km), over = town)", "bc", 3.7),
        ("nearest(km, otherwise = 5)", "", 10),
    ],
)
def test_the_value_is_exact_beside_huge_costs(objective, chosen, value):
    evaluation = masolang.compile(TOWNS + objective).evaluate({"agent": list(chosen)})
    assert (evaluation.value, evaluation.violations) == (value, [])


@pytest.mark.parametrize(
    "objective", ["nearest(km)", "nearest(km, people)", "0 * nearest(km)", "max(nearest(km), over = town)"]
)
def test_a_town_that_is_not_served_is_named_whatever_its_weight(objective):
    (violation,) = masolang.compile(TOWNS + objective).evaluate({"agent": ["a"]}).violations
    assert violation.startswith("`nearest(km") and "is infinite" in violation and "town y" in violation


def test_costs_that_are_all_finite_ask_only_for_one_member():
    source = "ground v\nset t\nparam d[v, t]\nminimize objective nearest(d)"
    (implied,) = masolang.compile(source, {"d": np.arange(6.0).reshape(2, 3)})._lifted.problem.constraints
    assert (implied.family.name, implied.implied) == ("cardinality", True)


def test_log_needs_something_of_value_for_each_agent():
    source = "agents who = {ann, bob}\nground v\nparam w[who, v]\nmaximize objective log(modular(w))"
    model = masolang.compile(source, {"w": np.array([[1e-9, 2, 0], [0, 0, 3]])})
    assert model.evaluate({"ann": [0], "bob": [2]}).value == pytest.approx(math.log(3e-9))
    (violation,) = model.evaluate({"ann": [0], "bob": [1]}).violations
    assert "`log(modular(w))` (line 4) is infinite, for bob" in violation
