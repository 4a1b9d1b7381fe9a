"""Binding limits are those with no room, and their worth is what raising them gains."""

import json

import numpy as np
import pytest

import masolang
from masolang.explain import prices
from masolang.explain.binding import MOST_LISTED, binding_constraints
from masolang.runtime.run import Run
from tests.support import models
from tests.support.brute import feasible_answers

SHOP = """\
agents team = {ann, bob}
ground item = {a, b, c, d, e}
param value[team, item] = {ann: {a: 9, b: 7, c: 4}, bob: {d: 2}} default -1
param slots[team] = {ann: 2, bob: 3}
family cardinality(max = 5)
capacity cardinality(max = slots)
maximize objective modular(value)
"""


def bindings(source, assignment, priced=True, **data):
    model = masolang.compile(source, data)
    return binding_constraints(model._lifted, model._lifted.chosen(model._instance.sets(assignment)), Run(), priced)


@pytest.fixture(params=["the relaxation", "marginal gains at the answer"])
def source_of_prices(request, monkeypatch):
    if request.param != "the relaxation":
        monkeypatch.setattr(prices, "_MOST_NONZEROS", 0)
    return request.param


def test_a_full_agent_is_named_with_the_worth_of_one_more(source_of_prices):
    (binding,) = bindings(SHOP, {"ann": ["a", "b"], "bob": ["d"]})
    found = binding.to_dict()
    assert (found["line"], found["side"], found["count"], found["total"]) == (6, "max", 1, 2)
    assert found["limits"] == [{"agent": "ann", "member": None, "used": 2, "limit": 2, "worth": 4}]
    assert (found["worth_is_estimate"], found["estimated_from"]) == (True, source_of_prices)
    assert "estimated" in str(binding)


def test_a_higher_minimum_costs_more(source_of_prices):
    source = "ground item = {a, b, c}\nparam c[item] = {a: 1, b: 5, c: 8}\nfamily cardinality(min = 1)\n"
    (binding,) = bindings(source + "minimize objective modular(c)", {"agent": ["a"]})
    assert (binding.side, binding.limits[0].worth) == ("min", 5)


def test_a_knapsack_binds_when_nothing_more_fits(source_of_prices):
    source = "ground item = 1..3\nfamily knapsack(4, 9)\nmaximize objective modular(2)"
    (limit,) = bindings(source, {"agent": [1, 2]})[0].limits
    assert (limit.used, limit.limit, limit.worth) == (8, 9, 0.5)
    assert not bindings(source, {"agent": [1]})


def test_a_curve_is_priced_beyond_the_present_limit(source_of_prices):
    source = "ground item = 1..9\nfamily cardinality(max = 3)\nmaximize objective sqrt(modular(1))"
    assert bindings(source, {"agent": [1, 2, 3]})[0].limits[0].worth == pytest.approx(2 - 3**0.5, rel=1e-3)


def test_unpriced_and_oracle_models_have_no_worth():
    assert bindings(SHOP, {"ann": ["a", "b"]}, priced=False)[0].limits[0].worth is None
    source = "ground item = 1..3\noracle f\nfamily cardinality(max = 1)\nmaximize objective f"
    (binding,) = bindings(source, {"agent": [1]}, f=masolang.SetFunction(len, monotone=True))
    assert (binding.limits[0].worth, binding.estimated_from) == (None, None)


def test_the_report_stays_small():
    source = "agents team = 1..500\nground item = 1..500\ncapacity cardinality(max = 1)\nmaximize objective modular(1)"
    (binding,) = bindings(source, {team: [team] for team in range(1, 501)})
    assert (binding.count, len(binding.limits)) == (500, MOST_LISTED)
    assert len(json.dumps(binding.to_dict())) < 1500


@pytest.mark.parametrize("family", models.FAMILIES)
def test_every_family_reports_only_what_has_no_room(family, monkeypatch):
    seed = models.FAMILIES.index(family)
    if seed % 2:  # half are priced by marginal gains
        monkeypatch.setattr(prices, "_MOST_NONZEROS", 0)
    place = {"capacity" if seed % 3 == 0 else "family": [family]}
    lifted = models.draw(seed, "maximize", ["coverage", "modular"], **place, n=4)._lifted
    answers = feasible_answers(lifted)
    for chosen, _ in sorted(answers, key=lambda answer: answer[1])[-1:]:
        found = binding_constraints(lifted, chosen, Run())
        json.dumps([binding.to_dict() for binding in found], allow_nan=False)
        loads = [(rows, rows.matrix @ np.isin(np.arange(lifted.size), chosen)) for rows in lifted.rows]
        tight = sum(np.count_nonzero((load == rows.lower) | (load == rows.upper)) for rows, load in loads)
        if lifted.constraints and not lifted.constraints[0].family.adjustable:
            assert found == []
        elif lifted.constraints:
            listed = sum(binding.count for binding in found)
            assert listed >= tight if "knapsack" in family else listed == tight
        assert all(limit.used == limit.limit for one in found for limit in one.limits) or "knapsack" in family


GROUPS = """\
agents team = {ann, bob}
ground item = 1..4
set kind = {x, y}
param w[item] = {1: 2, 2: 3, 3: 4, 4: 8}
param price[team, item] = {ann: {1: 5, 2: 5, 3: 6, 4: 6}, bob: {1: 7, 2: 7, 3: 3, 4: 9}}
relation is[item, kind] = {1: {x}, 2: {y}, 3: {x}, 4: {x}}
"""


@pytest.mark.parametrize(
    ("statement", "side", "limits"),
    [
        ("capacity size() <= 2", "max", [("ann", None, 2, 2)]),
        ("capacity quota(is, max = 1)", "max", [("ann", "x", 1, 1), ("ann", "y", 1, 1), ("bob", "x", 1, 1)]),
        ("total modular(price) <= 15", "max", [(None, None, 13, 15)]),
        ("total used() <= 2", "max", [(None, None, 2, 2)]),
        ("capacity modular(w) >= 2.5", "min", [("bob", None, 4, 2.5)]),
        ("capacity size() >= used()", "min", [("bob", None, 1, 1)]),
        ("capacity for ann: coverage(is) + size() >= 3.5", "min", [("ann", None, 4, 3.5)]),
        ("total for each kind: 1 <= modular(is)", "min", [(None, "y", 1, 1)]),
    ],
)
def test_comparisons_and_quotas_bind(statement, side, limits):
    [binding] = bindings(f"{GROUPS}{statement}\nmaximize objective modular(w)", {"ann": [1, 2], "bob": [3]}, False)
    assert (binding.origin.line, binding.side) == (7, side)
    assert [(each.agent, each.member, each.used, each.limit) for each in binding.limits] == limits


@pytest.mark.parametrize(
    "statement",
    ["family require({1})", "family hitting_set(is)", "objective -nearest(price)", "family coverage(is) >= 1"],
)
def test_what_cannot_be_loosened_or_has_room_is_not_listed(statement):
    assert bindings(f"{GROUPS}{statement}\nmaximize objective modular(w)", {"ann": [1, 2], "bob": [3]}, False) == []
