"""How tight the bounds are, against an LP solver or a known optimum. All data is synthetic."""

import itertools

import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import block_diag
from scipy.optimize import linprog

import masolang
from masolang.algorithms.cliques import clique_cover
from masolang.bounds.agents import has_small_knapsacks
from masolang.bounds.counting import Counts, nest, split_rows
from masolang.bounds.tighten import quick_bound, tighten
from masolang.planes.columns import Grouping
from masolang.runtime.board import Board
from masolang.runtime.run import Run
from masolang.search.construction import construct
from tests.support import models
from tests.support.brute import feasible_answers, optimum


def quick(lifted):
    quick_bound(board := Board(lifted), Run())
    return board.bound


def bounded(text, data, thorough=False):
    lifted = masolang.compile(text, data)._lifted
    board = Board(lifted)
    board.offer(construct(lifted, Run()))
    tighten(lifted, board, Run(), thorough)
    return board


@pytest.mark.parametrize("seed", range(8))
def test_nested_counts_are_maximized_exactly(seed):
    family = ["laminar", "at_least", "at_most", "require"]
    lifted = models.draw(seed, "maximize", ["signed"], family, ["allow"])._lifted
    chain, rest = nest(split_rows(lifted)[0])
    assert not rest
    if feasible_answers(lifted):
        counts = Counts(lifted, chain)
        value, x = counts.best(lifted.linear)
        assert lifted.feasible(np.flatnonzero(x))
        assert value == optimum(lifted) == pytest.approx(counts.reduce(lifted.linear, 0.0)[0])


@pytest.mark.parametrize("ids", [np.arange(6000) // 7 * 2, np.arange(6000) % 60, np.arange(6000) ** 2 % 97])
def test_groupings_agree_with_plain_indexing(ids):
    rng, grouping = np.random.default_rng(0), Grouping(ids, 2000)
    numbers, values = rng.random(len(ids)), rng.random(2000)
    assert grouping.sums(numbers) == pytest.approx(np.bincount(ids, numbers, 2000))
    assert np.array_equal(grouping.spread(values), values[ids])


def test_set_cover_nears_its_lp():
    rng = np.random.default_rng(1)
    covers, cost = rng.random((300, 60)) < 0.08, rng.uniform(1, 20, 300)
    text = "ground item\nset spot\nrelation covers[item, spot]\nparam cost[item]\nfamily hitting_set(covers)\n"
    board = bounded(text + "minimize objective modular(cost)", {"covers": covers, "cost": cost})
    relaxed = linprog(cost, -1.0 * covers.T, -np.ones(60), bounds=(0, 1)).fun
    assert 0.995 * relaxed <= board.bound <= relaxed + 1e-6
    assert (covers.T @ board.guide.x).min() > 0.8


def test_coverage_nears_its_lp_and_repeats_itself():
    rng = np.random.default_rng(2)
    covers, worth = rng.random((150, 120)) < 0.06, rng.uniform(1, 5, 120)
    text = """ground item\nset spot\nrelation covers[item, spot]\nparam worth[spot]
        family cardinality(max = 12)\nmaximize objective coverage(covers, weight = worth)"""
    first, second = (bounded(text, {"covers": covers, "worth": worth}) for _ in range(2))
    rows = np.block([[-1.0 * covers.T, np.eye(120)], [np.ones((1, 150)), np.zeros((1, 120))]])
    relaxed = -linprog(np.append(np.zeros(150), -worth), rows, np.append(np.zeros(120), 12), bounds=(0, 1)).fun
    assert relaxed - 1e-6 <= first.bound <= 1.005 * relaxed < quick(first.lifted)
    assert first.bound == second.bound and np.array_equal(first.guide.x, second.guide.x)


def test_facility_location_nears_its_optimum():
    rng = np.random.default_rng(3)
    cost = np.linalg.norm(rng.random((10, 1, 2)) - rng.random((80, 2)), axis=2)
    text = (
        "agents who\nground item\nparam cost[who, item]\nfamily all\nminimize objective fixed_cost(2) + modular(cost)"
    )
    opened = (list(sites) for count in range(1, 11) for sites in itertools.combinations(range(10), count))
    best = min(2 * len(sites) + cost[sites].min(axis=0).sum() for sites in opened)
    assert 0.999 * best <= bounded(text, {"cost": cost}, thorough=True).bound <= best


def test_discounted_spanning_tree_is_solved():
    edges = list(itertools.combinations(range(14), 2))
    price = np.random.default_rng(4).uniform(1, 50, (3, len(edges)))
    text = "agents who\nground item\nparam price[who, item]\nfamily spanning_tree\n"
    assert bounded(text + "minimize objective sqrt(modular(price))", {"item": edges, "price": price}, True).closed


def test_cliques_cover_every_edge_and_lift_the_bound_of_a_cover():
    graph = np.kron(np.eye(6), np.ones((9, 9))) + np.eye(54, k=9) + np.eye(54, k=-9) - np.eye(54)
    cliques = clique_cover(sparse.csr_array(graph)).toarray()
    assert np.array_equal(cliques @ cliques.T > 0, graph + np.eye(54) > 0)
    text = "ground item\nrelation edge[item, item]\nfamily vertex_cover(edge)\nminimize objective modular(1)"
    assert bounded(text, {"edge": graph}).bound == 48


def test_the_cut_of_a_complete_graph_is_bounded_by_its_eigenvalue():
    text = "ground item\nparam weight[item, item]\nmaximize objective cut(weight)"
    assert bounded(text, {"weight": 1 - np.eye(20)}).bound == 100


def test_log_det_is_bounded_closely():
    points = np.random.default_rng(5).normal(size=(60, 6))
    kernel = np.exp(-((points[:, None] - points) ** 2).sum(axis=2) / 24)
    text = "ground item\nparam kernel[item, item]\nfamily cardinality(max = 10)\nmaximize objective log_det(kernel)"
    board = bounded(text, {"kernel": kernel})
    assert board.value <= board.bound < 1.05 * board.value < quick(board.lifted) / 1.1


def test_dispersion_is_bounded_by_its_eigenvalue_at_a_fixed_size():
    far = np.triu(np.random.default_rng(6).random((60, 60)), 1)
    text = "ground item\nparam far[item, item]\nfamily size() <= 12\nmaximize objective dispersion(far)"
    board = bounded(text, {"far": far})
    assert board.proved_by == "eigenvalues" and board.bound < 0.9 * quick(board.lifted)


def test_a_floor_on_coverage_nears_its_lp():
    rng = np.random.default_rng(7)
    covers, cost = rng.random((200, 80)) < 0.05, rng.uniform(1, 20, 200)
    text = """ground item\nset spot\nrelation covers[item, spot]\nparam cost[item]
        family coverage(covers) >= 70\nminimize objective modular(cost)"""
    rows = np.block([[-1.0 * covers.T, np.eye(80)], [np.zeros((1, 200)), -np.ones((1, 80))]])
    relaxed = linprog(np.append(cost, np.zeros(80)), rows, np.append(np.zeros(80), -70), bounds=(0, 1)).fun
    assert 0.99 * relaxed <= bounded(text, {"covers": covers, "cost": cost}).bound <= relaxed + 1e-6


def test_a_worst_case_over_agents_nears_its_lp():
    hours = np.random.default_rng(8).uniform(1, 9, (4, 40)) * np.arange(1, 5)[:, None]
    text = """agents who\nground job\nparam hours[who, job]
        family all\nminimize objective max(modular(hours), over = who)"""
    loads = np.column_stack([block_diag(*hours), -np.ones(4)])
    once = np.column_stack([np.tile(np.eye(40), 4), np.zeros(40)])
    relaxed = linprog(np.append(np.zeros(160), 1), loads, np.zeros(4), once, np.ones(40)).fun
    assert 0.998 * relaxed <= bounded(text, {"hours": hours}).bound <= relaxed + 1e-6


def test_knapsacks_are_solved_exactly_only_where_the_tables_of_all_agents_are_small():
    text = """agents who\nground job\nparam size[who, job]\nparam room
        capacity knapsack(size, room)\nmaximize objective modular(size)"""
    for shape, room, expected in (((10, 200), 200, True), ((20, 1600), 800, False)):
        size = np.random.default_rng(9).integers(5, 25, shape)
        assert has_small_knapsacks(masolang.compile(text, {"size": size, "room": room})._lifted) == expected


def test_a_stopped_run_still_gets_a_bound():
    lifted, run = models.draw(0, "maximize", ["coverage"], ["at_most"])._lifted, Run()
    run.stop.set()
    tighten(lifted, board := Board(lifted), run, thorough=True)
    assert board.bound == quick(lifted)
