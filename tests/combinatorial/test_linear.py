"""Exact linear optimization and completion, against brute force and against an LP solver."""

import math

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from masolang.algorithms.circulation import Network, by_shortest_paths, by_simplex
from masolang.combinatorial.completion import complete
from masolang.combinatorial.flow import cheapest_flow
from masolang.combinatorial.intersection import cheapest_common_set
from masolang.combinatorial.linear import cheapest_linear, has_linear_algorithm
from masolang.combinatorial.pricing import KNAPSACK_FACTOR, fill_knapsack
from masolang.ir.matroid import circuits_by_test
from masolang.runtime.run import Run
from tests.structure.test_derived import mixed_model
from tests.support.brute import close, feasible_answers, subsets
from tests.support.models import MATROIDS, draw


def check_linear(lifted, rng):
    cost, answers = rng.normal(size=lifted.size), feasible_answers(lifted)
    cost[rng.random(lifted.size) < 0.2] = 10.0 ** rng.integers(9, 30)
    completed = complete(lifted, np.flatnonzero(rng.random(lifted.size) < 0.2), Run())
    assert completed is None or lifted.feasible(completed)
    if not has_linear_algorithm(lifted):
        return
    chosen, bound = cheapest_linear(lifted, cost, Run())
    if not answers:
        assert chosen is None and bound == np.inf
        return
    least = min(math.fsum(cost[answer]) for answer, _ in answers)
    assert lifted.feasible(chosen) and lifted.feasible(completed)
    assert bound <= least and close(bound, least) and close(cost[chosen].sum(), least)


@pytest.mark.parametrize("seed", range(70))
def test_cheapest_linear_and_completion_on_mixed_models(seed):
    check_linear(mixed_model(seed), np.random.default_rng(seed))


@pytest.mark.parametrize("seed", range(24))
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
    whole = np.rint(cost * 2**40).astype(np.int64)
    tail, head, lower, upper = (array.astype(np.int32) for array in (tail, head, lower, upper))
    network = Network(nodes, tail, head, whole, lower, upper, optional=arcs * (seed % 3) // 2)
    for method in (by_simplex, by_shortest_paths):
        flow, price = method(network, rng.integers(0, 2**40, nodes), Run())
        assert np.all((lower <= flow) & (flow <= upper)) and (not (balance @ flow).any()) == expected.success
        if expected.success:
            assert close(cost @ flow, expected.fun) and network.dual_bound(price) == whole @ flow
            assert network.dual_bound(price + rng.integers(0, 2**38, nodes)) <= whole @ flow


@pytest.mark.parametrize("seed", range(6))
def test_augmenting_paths_agree_with_the_flow(seed):
    family = [["laminar"], ["all"], []][seed % 3]
    lifted = draw(seed, "maximize", ["signed"], family, ["partition"], k=6, n=40, targets=12)._lifted
    by_flow, by_paths = (solve(lifted, -lifted.linear, Run()) for solve in (cheapest_flow, cheapest_common_set))
    assert lifted.feasible(by_paths.members)
    assert -lifted.value(by_paths.members) == by_paths.bound == by_flow.bound == -lifted.value(by_flow.members)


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
    assert size[items].sum() <= 1 and best - 1e-12 <= bound <= profit[items].sum() / KNAPSACK_FACTOR + 1e-9
