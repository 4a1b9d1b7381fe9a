"""Solved relaxations against the polytopes and extensions, written out in full."""

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog

import masolang
from masolang.lp import program
from masolang.lp.formulating import formulate
from masolang.lp.solving import solve_relaxation
from masolang.runtime.run import Run
from tests.support import brute, models


def lovasz(lifted, x):
    order = np.argsort(-x)
    values = [lifted.value(order[:size]) for size in range(len(x) + 1)]
    return values[0] + np.diff(values) @ x[order]


def convex_closure_optimum(lifted, needs):
    """min Σ_i f_i^L(x_i) under `needs @ union ≥ 1`: each agent draws a set from a distribution of its own."""
    draws = [(i, np.array(s, int)) for i in range(lifted.k) for s in brute.subsets(lifted.pairs_of(i))]
    union = np.array([np.bincount(lifted.element[s], minlength=lifted.n) for _, s in draws]).T
    owner = np.array([[i == agent for i, _ in draws] for agent in range(lifted.k)])
    limits = np.append(np.ones(lifted.n), -np.ones(len(needs)))
    costs = [lifted.value(s) for _, s in draws]
    return linprog(costs, np.vstack([union, -needs @ union]), limits, owner, np.ones(lifted.k)).fun


@pytest.mark.parametrize("kind", [kind for kind in models.FUNCTIONS if kind not in ("joint",)])
def test_minimizing_solves_exactly_the_lovasz_relaxation(kind):
    lifted = models.draw(5, "minimize", [kind, "modular"], ["vertex_cover"], n=6)._lifted
    relaxed = solve_relaxation(lifted, Run())
    needs = lifted.constraints[0].family.rows[0].matrix.csr.T.toarray()
    expected = pytest.approx(convex_closure_optimum(lifted, needs), rel=2e-7, abs=1e-8)
    assert relaxed.status == "optimal"
    assert relaxed.bound == expected and relaxed.value == expected and lovasz(lifted, relaxed.x) == expected


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["spanning_tree", "path", "st_cut", "perfect_matching", "bases", "edge_cover"])
def test_x_meets_every_blocker(kind, seed):
    lifted = models.draw(seed, "minimize", ["features", "fixed_cost"], [kind], n=6)._lifted
    family, relaxed = lifted.constraints[0].family, solve_relaxation(lifted, Run())
    subsets = [np.array(members, int) for members in brute.subsets(range(lifted.n))]
    feasible = [set(members) for members in subsets if family.contains(0, members)]
    assert relaxed.status == ("optimal" if feasible else "infeasible")
    union = lifted.by_element @ relaxed.x
    for blocker in subsets if feasible else ():
        assert union[blocker].sum() >= 1 - 1e-7 or not all(members.intersection(blocker) for members in feasible)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", models.MATROIDS)
def test_x_lies_in_the_matroid_polytope(kind, seed):
    lifted = models.draw(seed, "maximize", ["facility_location", "rank"], [kind], n=6)._lifted
    relaxed, matroid = solve_relaxation(lifted, Run()), lifted.constraints[0].family.matroid
    union = lifted.by_element @ relaxed.x
    assert relaxed.status == "optimal"
    for members in brute.subsets(range(lifted.n)):
        assert union[list(members)].sum() <= matroid.rank(0, np.array(members, int)) + 1e-7


def graph_model(graph, family):
    text = f"ground edge\nfamily {family}\nminimize objective modular(1)"
    lifted = masolang.compile(text, data={"edge": list(graph.edges)})._lifted
    return lifted, lifted.constraints[0].family


def node_sets(graph):
    """Every set of two or more nodes: its size, and which edges lie inside it."""
    sides = np.array([np.isin(range(graph.order), s) for s in brute.subsets(range(graph.order)) if len(s) > 1])
    return sides.sum(axis=1), sides[:, graph.tail] & sides[:, graph.head]


@pytest.mark.parametrize("seed", range(10))
def test_subtour_separation_finds_a_cut_exactly_when_there_is_one(seed):
    lifted, family = graph_model(nx.gnm_random_graph(8, 17, seed), "forest")
    (sizes, inside), formulation = node_sets(family.matroid.graph), formulate(lifted)
    x = np.random.default_rng(seed).uniform(0.3, 1, lifted.size)
    x /= (inside @ x / (sizes - 1)).max()
    assert not formulation.separate(x * 0.9999)
    assert formulation.separate(x * 1.0001)


def test_odd_set_separation_finds_a_cut_exactly_when_there_is_one():
    """Mixtures of half-weight cycle covers obey the degree rows, and their support is connected."""
    lifted, family = graph_model(nx.complete_graph(8), "perfect_matching")
    (sizes, inside), formulation, graph = node_sets(family.graph), formulate(lifted), family.graph
    rng, verdicts = np.random.default_rng(0), []
    for _ in range(60):
        weights, share = np.zeros((8, 8)), rng.uniform(0.1, 0.9)
        for cycles, part in ((np.split(rng.permutation(8), [3]), share), ([rng.permutation(8)], 1 - share)):
            for cycle in cycles:
                weights[cycle, np.roll(cycle, 1)] += part / 2
        x = (weights + weights.T)[graph.tail, graph.head]
        verdicts.append((inside @ x - sizes // 2)[sizes % 2 == 1].max() > 1e-7)
        assert bool(formulation.separate(x)) == verdicts[-1]
    assert 10 < sum(verdicts) < 50


@pytest.mark.parametrize("seed", range(6))
def test_the_perfect_matching_relaxation_is_integral(seed):
    rng, graph = np.random.default_rng(seed), nx.complete_graph(16)
    spots = np.repeat(rng.random((6, 2)), [3, 3, 3, 3, 3, 1], axis=0) + rng.random((16, 2)) / 5
    cost = {(u, v): float(np.linalg.norm(spots[u] - spots[v])) for u, v in graph.edges}
    nx.set_edge_attributes(graph, cost, "weight")
    text = "ground edge\nparam cost[edge]\nfamily perfect_matching\nminimize objective modular(cost)"
    relaxed = solve_relaxation(masolang.compile(text, data={"edge": list(cost), "cost": cost})._lifted, Run())
    assert relaxed.bound == pytest.approx(sum(graph.edges[edge]["weight"] for edge in nx.min_weight_matching(graph)))


@pytest.mark.parametrize("seed", range(10))
def test_rank_separation_finds_a_cut_exactly_when_there_is_one(seed):
    lifted = models.draw(seed, "maximize", ["modular"], ["linear"], k=1, n=6, targets=3)._lifted
    matroid, formulation = lifted.constraints[0].family.matroid, formulate(lifted)
    x = np.random.default_rng(seed).random(6) * [matroid.rank(0, np.array([v])) for v in range(6)]
    subsets = [np.array(members, int) for members in brute.subsets(range(6))]
    x /= max(x[members].sum() / max(matroid.rank(0, members), 1) for members in subsets)
    assert not formulation.separate(x * 0.9999)
    assert formulation.separate(x * 1.0001) or x.max() > 0.999


def test_duals_price_a_named_row():
    text = "ground item\nparam w[item]\nfamily knapsack(2, 3)\nmaximize objective modular(w)"
    relaxed = solve_relaxation(masolang.compile(text, data={"w": np.array([6, 4, 1])})._lifted, Run())
    (rows,) = relaxed.formulation.rows
    assert (rows.name, rows.origin.line, *relaxed.duals[rows.span]) == ("within_limit", 3, pytest.approx(2))
    assert relaxed.reduced == pytest.approx([2, 0, -3], abs=1e-9)


def test_a_relaxation_that_is_cut_short_still_bounds():
    lifted = models.draw(0, "minimize", ["features"], ["hitting_set"], k=3, n=25)._lifted
    early, final = solve_relaxation(lifted, Run(), work=1), solve_relaxation(lifted, Run())
    assert (early.status, final.status) == ("stopped", "optimal")
    assert 0 < early.bound <= final.bound


@pytest.mark.parametrize("entries", [0, 10**9])
def test_a_child_process_gives_the_same_bound(entries, monkeypatch):
    lifted = models.draw(0, "minimize", ["features", "cut"], ["spanning_tree"], n=12)._lifted
    expected = solve_relaxation(lifted, Run()).bound
    monkeypatch.setattr(program, "_IN_PROCESS_ENTRIES", 0)
    monkeypatch.setattr(program, "_INTERIOR_ENTRIES", entries)
    assert solve_relaxation(lifted, Run()).bound == pytest.approx(expected, rel=2e-7)


def test_the_users_own_highs_may_still_choose_its_threads():
    import highspy

    highspy.Highs.resetThreadScheduler(True)
    solve_relaxation(models.draw(0, "maximize", ["coverage"], ["at_most"])._lifted, Run())
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 3)
    highs.addVar(0, 1)
    assert highs.run() == highspy.HighsStatus.kOk
    highspy.Highs.resetThreadScheduler(True)
