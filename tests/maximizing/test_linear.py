"""Exact linear optimization and completion, against brute force and against an LP solver."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from masolang.algorithms.circulation import Network, as_integers, by_shortest_paths, by_simplex
from masolang.combinatorial.completion import complete
from masolang.combinatorial.flow import best_flow
from masolang.combinatorial.intersection import best_common_set
from masolang.combinatorial.linear import best_linear, has_linear_algorithm
from masolang.combinatorial.pricing import KNAPSACK_FACTOR, fill_knapsack
from masolang.ir.matroid import circuits_by_test
from masolang.runtime.run import Run
from tests.maximizing.test_structure import mixed_model
from tests.support.brute import close, feasible_answers, subsets
from tests.support.models import MATROIDS, draw


def check_linear(lifted, rng):
    weights, answers = rng.normal(size=lifted.size), feasible_answers(lifted)
    chosen = best_linear(lifted, weights, Run())
    completed = complete(lifted, np.flatnonzero(rng.random(lifted.size) < 0.2), Run())
    if not has_linear_algorithm(lifted) or not answers:
        assert chosen is None
        assert completed is None or lifted.feasible(completed)
        return
    assert lifted.feasible(chosen) and lifted.feasible(completed)
    assert close(weights[chosen].sum(), max(weights[answer].sum() for answer, _ in answers))


@pytest.mark.parametrize("seed", range(100))
def test_best_linear_and_completion_on_mixed_models(seed):
    check_linear(mixed_model(seed), np.random.default_rng(seed))


@pytest.mark.parametrize("seed", range(40))
def test_both_circulation_methods_agree_with_an_lp_solver(seed):
    rng = np.random.default_rng(seed)
    nodes, arcs = 2 + seed, 5 * seed + 3
    tail = rng.integers(nodes, size=arcs)
    head = (tail + rng.integers(1, nodes, arcs)) % nodes
    cost = rng.normal(size=arcs) if seed % 2 else rng.integers(-2, 3, arcs).astype(float)
    lower = (rng.random(arcs) < 0.15).astype(np.int64)
    upper = lower + rng.integers(0, 4, arcs)
    places = np.concatenate([tail, head]), np.tile(np.arange(arcs), 2)
    balance = sparse.csr_array((np.repeat([1, -1], arcs), places), (nodes, arcs))
    expected = linprog(cost, A_eq=balance, b_eq=np.zeros(nodes), bounds=np.column_stack([lower, upper]))
    network = Network(nodes, tail, head, as_integers(cost, 4 * nodes), lower, upper)
    for flow in (by_simplex(network, Run()), by_shortest_paths(network, rng.integers(0, 2**50, nodes), Run())):
        assert (flow is not None) == expected.success
        if expected.success:
            assert not (balance @ flow).any() and np.all((lower <= flow) & (flow <= upper))
            assert close(cost @ flow, expected.fun)


@pytest.mark.parametrize("seed", range(6))
def test_augmenting_paths_agree_with_the_flow(seed):
    family = [["laminar"], ["all"], []][seed % 3]
    lifted = draw(seed, "maximize", ["signed"], family, ["partition"], k=6, n=40, targets=12)._lifted
    by_flow, by_paths = (solve(lifted, lifted.linear, Run()) for solve in (best_flow, best_common_set))
    assert lifted.feasible(by_paths) and close(lifted.value(by_paths), lifted.value(by_flow))


@pytest.mark.parametrize("kind", MATROIDS)
@pytest.mark.parametrize("seed", range(4))
def test_circuits_and_rank_changes_agree_with_independence_tests(kind, seed):
    matroid = draw(seed, "maximize", ["modular"], [kind], n=20, targets=8)._lifted.constraints[0].family.matroid
    inside = matroid.basis(0, np.random.default_rng(seed).permutation(20)[: 3 * seed])
    outside = np.setdiff1d(np.arange(20), inside)
    free, circuit = matroid.circuits(0, inside, outside)
    expected = circuits_by_test(lambda members: matroid.independent(0, members), inside, outside)
    assert np.array_equal(free, expected[0]) and np.array_equal(circuit[~free], expected[1][~free])
    members = np.arange(seed, 20, 4 - seed)
    ranks = np.array([matroid.rank(0, np.setxor1d(members, [element])) for element in range(20)])
    assert np.array_equal(matroid.rank_changes(0, members, np.arange(20)), ranks - matroid.rank(0, members))


@pytest.mark.parametrize("seed", range(20))
def test_knapsack_pricing_is_within_its_factor_of_a_true_bound(seed):
    rng = np.random.default_rng(seed)
    profit, size = rng.random(8) + 0.01, rng.random(8) ** (1 + seed % 3)
    items, bound = fill_knapsack(profit, size)
    best = max(profit[list(part)].sum() for part in subsets(range(8)) if size[list(part)].sum() <= 1)
    assert size[items].sum() <= 1 and best - 1e-12 <= bound <= profit[items].sum() / KNAPSACK_FACTOR + 1e-12
