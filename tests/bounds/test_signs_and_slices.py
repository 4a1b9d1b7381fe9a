"""Bounds on terms of any sign, worst cases and comparisons, against brute force. All data is synthetic."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pytest

import masolang
from masolang.ir import Function, Sum, Term
from masolang.ir.lifted import Lifted
from tests.bounds.checks import assert_any_multipliers_hold, assert_valid
from tests.support.general import draw_general

INDICES = {
    "gain": "who, item",
    "cost": "item",
    "near": "item, spot",
    "own": "who, item, spot",
    "worth": "spot",
    "harm": "case, spot",
    "price": "case, item",
    "sees": "item, spot",
    "pair": "item, item",
}
SIZES = {"who": 2, "item": 4, "spot": 3, "case": 2}
MODELS = [
    "maximize objective modular(gain) - coverage(sees, worth) - fixed_cost(3)",
    "maximize objective modular(gain) - sqrt(modular(cost)) - cut(pair)",
    "minimize objective modular(gain) - facility_location(near) - cut(pair, directed = false)",
    "capacity size() <= 3\nmaximize objective dispersion(pair) - modular(cost)",
    "family size() <= 3\nmaximize objective dispersion(pair)",
    "family size() <= 2\nminimize objective joint(nearest(own, weight = worth))",
    "maximize objective nearest(near) - modular(cost)",
    "family all\nmaximize objective log(modular(gain) + coverage(sees))",
    "minimize objective log(modular(gain)) - modular(cost)",
    "maximize objective min(modular(gain), over = who)",
    "family all\nminimize objective max(modular(gain), over = who)",
    "family all\nminimize objective max(modular(gain) + fixed_cost(2), over = who)",
    "family all\nminimize objective max(sqrt(modular(gain)), over = who) - min(coverage(sees), over = who)",
    "family all\ncapacity size() <= 2\nmaximize objective min(modular(gain), over = item) + modular(cost)",
    "family size() <= 2\nminimize objective max(joint(nearest(own)), over = spot)",
    "family size() <= 2\nmaximize objective min(coverage(sees, harm), over = case)",
    "family size() <= 3\nmaximize objective min(features(own, weight = harm) - modular(price), over = case)",
    "family size() >= 2\nminimize objective max(saturated_coverage(near, cap = 6, weight = harm), over = case)",
    "family size() >= 2\nminimize objective max(facility_location(own), over = spot)",
    "family size() >= 1\nmaximize objective min(hypergraph_cut(sees, harm), over = case)",
    "family size() >= 1\nminimize objective max(hypergraph_cut(sees, harm) - modular(price), over = case)",
    "maximize objective min(sqrt(coverage(sees, harm)) - modular(price), over = case)",
    "family coverage(sees, worth) >= 0.6 * sum(worth)\nminimize objective modular(gain)",
    "family cut(pair) >= 0.2 * sum(pair)\nminimize objective modular(gain)",
    "family sqrt(modular(cost)) <= sqrt(sum(cost) / 2)\nmaximize objective modular(gain)",
    "capacity for each case: coverage(sees, harm) >= 0.3 * sum(harm, over = spot)\nminimize objective modular(gain)",
    "capacity size() >= 3 * used()\nmaximize objective modular(gain)",
    "total used() <= 1\ncapacity size() <= 3\nmaximize objective modular(gain)",
    "family all\ntotal used() <= 1\nminimize objective modular(gain) + fixed_cost(2)",
    "total joint(coverage(sees)) == size()\nmaximize objective modular(gain)",
    "total modular(gain) <= sum(gain) / 5\nmaximize objective coverage(sees, worth)",
    "total for each case: modular(price) - modular(gain) >= 0\nmaximize objective modular(gain)",
    "total min(modular(gain), over = who) >= 0.1 * modular(cost)\nminimize objective modular(gain)",
]


def drawn(statements, seed, draw):
    rng, lines, data = np.random.default_rng(seed), [], {}
    for name in (name for name in INDICES if re.search(rf"\b{name}\b", statements)):
        shape = [SIZES[index] for index in INDICES[name].split(", ")]
        lines.append(f"{'relation' if name == 'sees' else 'param'} {name}[{INDICES[name]}]")
        data[name] = rng.random(shape) < 0.6 if name == "sees" else draw(rng, shape)
    if "pair" in data:
        data["pair"] = np.triu(data["pair"], 1)
    head = "agents who = 1..2\nground item = 1..4\nset spot = 1..3\nset case = 1..2\n"
    return masolang.compile(head + "\n".join([*lines, statements]), data)._lifted


def whole(rng, shape):
    return rng.integers(1, 9, shape)


def far_apart(rng, shape):
    return rng.uniform(1, 9, shape) * 10.0 ** rng.choice([-9, 0, 0, 14], shape)


@pytest.mark.parametrize(("seed", "statements"), list(enumerate(MODELS)))
def test_bounds_hold(seed, statements):
    lifted = drawn(statements, seed, whole)
    assert assert_valid(lifted, seed)
    assert_any_multipliers_hold(lifted, seed)
    assert_valid(drawn(statements, seed, far_apart), seed + 1)


@pytest.mark.parametrize("seed", range(12))
def test_random_models(seed):
    assert_valid(draw_general(seed, n=4)._lifted, seed)


@dataclass(frozen=True, eq=False)
class Zigzag(Function):
    """It has no shape and no planes."""

    def value(self, agent, members):
        return float((members.sum() * 7 + agent) % 5 - 1.5)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_function_that_states_nothing_is_bounded_by_its_values(sign):
    problem = drawn("maximize objective modular(gain)", 0, whole).problem
    terms = (*problem.objective.terms, Term(Zigzag("zigzag"), np.full(2, sign * 4.0)))
    assert assert_valid(Lifted(replace(problem, objective=Sum(terms))), 0)
