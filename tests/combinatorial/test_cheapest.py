"""Minimum cuts, cheapest members and blockers, against brute force."""

import itertools
import math

import numpy as np
import pytest

from masolang.algorithms import matching
from masolang.algorithms.crossing import proper_rings
from masolang.algorithms.mincut import cheapest_nodes, cheapest_side, terminals
from masolang.combinatorial.blocking import Blocking
from masolang.combinatorial.cheapest import cheapest_is_exact, cheapest_member, cheapest_set
from masolang.families.edge_cover import EdgeCover
from masolang.families.matching import Matching
from masolang.families.path import Path
from masolang.families.perfect_matching import PerfectMatching
from masolang.families.spanning_tree import SpanningTree
from masolang.families.st_cut import StCut
from masolang.ir import Domain, Graph
from masolang.ir.arrays import mask_of
from masolang.runtime.run import Run
from tests.support.brute import close, feasible_answers, subsets
from tests.support.models import draw

STRUCTURED = [
    *["spanning_tree", "path", "perfect_matching", "matching", "st_cut", "edge_cover", "forest", "laminar"],
    *["bases", "at_least", "at_most", "ring", "crossing", "one_of", "all"],
]


def masks(n):
    return map(np.array, itertools.product([False, True], repeat=n))


def test_cheapest_side_is_the_smallest_minimizer():
    rng = np.random.default_rng(0)
    for _ in range(150):
        size = rng.integers(0, 12)
        tail, head = rng.integers(0, 5, (2, size))
        capacity, backward = rng.choice([0, 0.5, 1.25, 3, np.inf], size), rng.choice([0, 0, 2.5], size)
        linear = rng.integers(-4, 5, 5).astype(float)
        costs = {
            tuple(s): linear[s].sum() + capacity[s[tail] & ~s[head]].sum() + backward[~s[tail] & s[head]].sum()
            for s in masks(5)
        }
        smallest = min(costs, key=lambda side: (costs[side], sum(side)))
        assert tuple(cheapest_side(linear, tail, head, capacity, backward)) == smallest


def test_minimum_cut_keeps_small_capacities_beside_large_ones():
    tail, head, capacity = np.array([0, 1, 1, 2]), np.array([1, 2, 2, 3]), np.array([1e12, 1e-9, 2e-9, np.inf])
    side, bound = cheapest_nodes(terminals(4, 0, 3), tail, head, capacity)
    assert side.tolist() == [0, 1] and bound == pytest.approx(3e-9, rel=1e-12, abs=0)
    assert cheapest_nodes(terminals(4, 2, 3), tail, head, capacity) == (None, np.inf)


def test_proper_rings_partition_all_sets_but_none_and_all():
    for side in masks(4):
        rings = sum(side[inside].all() and not side[outside].any() for inside, outside in proper_rings(4))
        assert rings == (0 < side.sum() < 4)


@pytest.mark.parametrize("kind", STRUCTURED)
def test_cheapest_member_is_optimal(kind):
    for seed, capacity in enumerate([[], ["allow"], ["require"], ["allow", "require"]] * 2):
        lifted = draw(seed, "minimize", ["modular"], [kind], capacity, k=1 + seed % 2, n=5)._lifted
        if not cheapest_is_exact(lifted):
            assert kind == "path" and "require" in capacity
            continue
        cost = np.random.default_rng(seed).integers(-4 * cheapest_is_exact(lifted, signed=True), 9, lifted.size) * 1.0
        chosen, bound = cheapest_member(lifted, cost, Run())
        costs = [cost[answer].sum() for answer, _ in feasible_answers(lifted)]
        assert (chosen is None) == (not costs) and bound == min(costs, default=np.inf)
        assert chosen is None or (lifted.feasible(chosen) and close(cost[chosen].sum(), min(costs)))


def test_cheapest_member_with_copies():
    lifted = draw(1, "minimize", ["signed"], capacity=["require"], k=3, n=3, copies=(1, 2))._lifted
    chosen, bound = cheapest_member(lifted, lifted.linear, Run())
    assert lifted.value(chosen) == bound == min(value for _, value in feasible_answers(lifted))


def graph_families(seed):
    """On a multigraph with loops, which may be disconnected."""
    rng = np.random.default_rng(seed)
    graph, ground = Graph(Domain("node", "abcd"), *rng.integers(0, 4, (2, 7))), Domain("edge", "1234567")
    yield from (kind("", ground, graph) for kind in (SpanningTree, PerfectMatching, Matching, EdgeCover))
    yield from (kind("", ground, graph, 0, 3, seed % 2 == 1) for kind in (Path, StCut))


@pytest.mark.parametrize("seed", range(8))
def test_graph_families_have_cheapest_sets_and_true_blocker_sizes(seed):
    rng, every = np.random.default_rng(seed), [np.array(part, np.int64) for part in subsets(range(7))]
    for family in graph_families(seed):
        members = [part for part in every if family.contains(0, part)]
        cost = rng.choice([0, 0.1, 0.2, 3.3, 7, 1e17, 1e200, np.inf] + [-2.1] * (not isinstance(family, Path)), 7)
        best = min((math.fsum(cost[part]) for part in members), default=np.inf)
        found, bound = cheapest_set(family, cost, cost < -9, Run())
        assert bound <= best and close(bound, best)
        assert best == np.inf if found is None else family.contains(0, found) and close(cost[found].sum(), best)
        if members and not family.downward_closed:
            assert largest_blocker(members, 7) <= family.blocker(0)


@pytest.mark.parametrize("kind", [PerfectMatching, Matching, EdgeCover])
def test_odd_sets_and_blossoms_agree_on_a_larger_graph(kind, monkeypatch):
    rng, nodes = np.random.default_rng(0), np.arange(60)
    graph = Graph(Domain("node", nodes), np.tile(nodes, 3), np.concatenate([np.roll(nodes, j) for j in (1, 2, 3)]))
    family, cost = kind("", Domain("edge", range(180)), graph), rng.random(180) - (kind is Matching)
    cost[rng.integers(0, 180, 5)] = 1e15
    by_rows = cheapest_set(family, cost, cost < -9, Run())
    monkeypatch.setattr(matching, "_QUICK_BLOSSOMS", 60)
    by_blossoms = cheapest_set(family, cost, cost < -9, Run())
    assert family.contains(0, by_rows.members) and abs(by_rows.bound) < 100
    assert all(
        close(cost[one.members].sum(), other.bound) for one, other in itertools.permutations([by_rows, by_blossoms])
    )


def largest_blocker(members, n):
    blockers = {part for part in subsets(range(n)) if all(set(part) & set(member.tolist()) for member in members)}
    minimal = (b for b in blockers if not any(less in blockers for less in itertools.combinations(b, len(b) - 1)))
    return max(map(len, minimal), default=0)


@pytest.mark.parametrize("kind", [*STRUCTURED, "vertex_cover", "hitting_set"])
def test_pruning_finds_a_member_of_every_set_in_the_upward_closure(kind):
    """Lemma 4 and Corollary 7."""
    for seed in range(2):
        lifted = draw(seed, "minimize", ["modular"], [kind], k=1, n=5)._lifted
        blocking, members = Blocking(lifted), [answer for answer, _ in feasible_answers(lifted)]
        assert not members or largest_blocker(members, 5) <= blocking.beta
        for within in masks(5):
            pruned = blocking.prune(within, np.ones(5))
            assert (pruned is not None) == any(within[member].all() for member in members)
            assert pruned is None or (lifted.feasible(pruned) and not (mask_of(pruned, 5) & ~within).any())
