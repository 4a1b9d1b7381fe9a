"""Whole solves on numbers of very different sizes. A refuted bound is an error under test. All data is synthetic."""

import re

import numpy as np
import pytest

import masolang
from masolang.bounds.tighten import tighten
from masolang.runtime.board import Board
from masolang.runtime.run import Run
from tests.bounds.checks import assert_valid
from tests.support import models
from tests.support.brute import optimum

# Sense, terms, family and capacity. With 3 agents and 15 elements, each has a billion assignments.
SHAPES = [
    ("minimize", ["modular"], ["all"], ["at_most"]),
    ("minimize", ["modular"], ["all"], ["knapsack"]),
    ("minimize", ["modular", "fixed_cost"], ["hitting_set"], []),
    ("minimize", ["modular"], ["spanning_tree"], []),
    ("minimize", ["modular"], ["path"], []),
    ("minimize", ["modular", "cut"], ["all"], []),
    ("minimize", ["modular", "coverage"], ["vertex_cover"], []),
    ("maximize", ["signed"], ["matching"], []),
    ("maximize", ["signed"], ["laminar"], ["partition"]),
    ("maximize", ["signed"], ["knapsack"], []),
    ("maximize", ["facility_location"], ["at_most"], ["at_most"]),
]


def solved(text, data):
    solution = masolang.compile(text, data).solve(gap=0)
    assert solution.status == "optimal"
    return solution


@pytest.mark.parametrize(("seed", "shape"), list(enumerate(SHAPES)))
def test_scaling_and_dearer_unused_pairs_leave_the_optimum(seed, shape):
    text, data = models.write(seed, *shape, k=3, n=15)
    rng, first = np.random.default_rng(seed), solved(text, data)

    scale = rng.uniform(1, 10) * 10.0 ** rng.choice([-13, -7, 8, 15])
    scaled = re.sub(r"^objective (.*)$", rf"objective {scale:.17e} * (\1)", text, flags=re.MULTILINE)
    assert solved(scaled, data).value == pytest.approx(scale * first.value, rel=2e-6, abs=0)

    dear = 10.0 ** rng.integers(9, 21, (3, 15)) * (rng.random((3, 15)) < 0.4)
    ground = masolang.compile(text, data)._lifted.problem.ground
    for agent, members in enumerate(first.to_dict()["assignment"].values()):
        dear[agent, [ground.ids[tuple(member)] for member in members]] = 0
    penalty = f"param dear[who, item]\nobjective modular({'-' if shape[0] == 'maximize' else ''}dear)"
    assert solved(text + penalty, data | {"dear": dear}).value == pytest.approx(first.value, rel=2e-6, abs=0)


@pytest.mark.parametrize("seed", range(len(SHAPES)))
def test_no_false_promise_on_mixed_magnitudes(seed):
    rng, (sense, terms, family, capacity) = np.random.default_rng([seed, 2]), SHAPES[seed]
    text, data = models.write(seed, sense, [*terms, rng.choice(models.FUNCTIONS)], family, capacity, n=4)
    for name in re.findall(r"(?:(?:modular|\bcut|location|features|redundancy)\(|weight = )(d\d+)", text):
        data[name] = data[name] * 10.0 ** rng.choice([-11, 0, 0, 9, 18], data[name].shape) / 3
    model = masolang.compile(text, data)
    lifted, solution = model._lifted, model.solve(**[{}, {"gap": 0}][seed % 2])
    best = optimum(lifted)
    assert (solution.status == "infeasible") == (best is None)
    if best is not None:
        assert lifted.sign * (solution.bound - best) >= -1e-13 * abs(best)
        assert solution.status != "optimal" or solution.value == pytest.approx(best, rel=2e-6, abs=0)


def bounded(statements, chosen=(), **data):
    lifted = masolang.compile(statements, data)._lifted
    board = Board(lifted)
    assert board.offer(np.array(chosen, np.int64))
    tighten(lifted, board, Run())
    return board


@pytest.mark.parametrize(
    "objective",
    [
        "maximize objective 0.1 * cut(w) - modular(c)",
        "minimize objective cut(w) + modular(c)",
        "minimize objective cut(w)",
    ],
)
def test_an_optimum_of_zero_is_proven_exactly(objective):
    rng = np.random.default_rng(0)
    data = {"w": np.triu(rng.random((9, 9)), 1), "c": rng.uniform(2, 3, 9)}
    assert bounded(f"ground v\nparam w[v, v]\nparam c[v]\n{objective}", **data).bound == 0


def test_a_huge_weight_on_an_edge_that_is_not_cut_leaves_the_bound_tight():
    weights = np.diag([1e18, 0.3, 1e18], 1)
    text = "ground v\nparam w[v, v]\nparam c[v]\nminimize objective cut(w) + modular(c)"
    assert bounded(text, w=weights, c=np.array([-1.1, -1.2, 1.3, 1.4])).bound > -4.7


def test_an_item_far_too_large_for_its_knapsack_leaves_the_bound_tight():
    rng = np.random.default_rng(1)
    sizes, worth = rng.uniform(1, 2, 60), rng.uniform(1, 2, 60)
    text = "ground v\nparam s[v]\nparam w[v]\nfamily knapsack(s, 20)\nmaximize objective modular(w)"
    usual = bounded(text, s=sizes[1:], w=worth[1:]).bound
    assert bounded(text, s=np.append(1e17, sizes[1:]), w=worth).bound < 1.001 * usual


def test_the_slack_of_a_knapsack_counts():
    text = "ground v\nparam s[v]\nfamily knapsack(s, 0.3)\nmaximize objective modular(1e6 * s)"
    assert assert_valid(masolang.compile(text, {"s": np.array([0.1, 0.2 + 2e-10, 0.25])})._lifted, 0)


@pytest.mark.parametrize("size", [1e-19, 1.0, 1e13])
@pytest.mark.parametrize("objective", ["log_det(K)", "sqrt(log_det(K))", "-log_det(K)"])
def test_gains_of_determinants_that_cancel(size, objective):
    points = np.random.default_rng(3).normal(size=(5, 2))
    text = f"ground v\nparam K[v, v]\nfamily cardinality(min = 3, max = 4)\nmaximize objective {objective}"
    assert assert_valid(masolang.compile(text, {"K": size * (points @ points.T + 1e-7 * np.eye(5))})._lifted, 2)


def test_terms_that_cancel_each_other():
    text = """ground v\nset t\nparam a[v, t]\nparam c[v]\nfamily cardinality(max = 3)
        maximize objective 1e9 * features(a) - modular(c)"""
    amounts = np.array([[1e14], [0.37], [0.53], [0.71]])
    assert assert_valid(masolang.compile(text, {"a": amounts, "c": np.array([1e16 - 9e3, 9, 9, 9])})._lifted, 2)
