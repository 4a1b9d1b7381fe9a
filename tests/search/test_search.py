"""Each search keeps answers feasible, never loses value, and finds the optimum of tiny models."""

import numpy as np
import pytest

import masolang
from masolang.runtime.board import Board
from masolang.runtime.run import Run
from masolang.search.annealer import Annealer
from masolang.search.construction import construct, repair
from masolang.search.covering import search_cover
from masolang.search.exchange import Exchanger
from masolang.search.expansion import expand_all
from masolang.search.improvement import improve
from masolang.search.opening import search_openings
from masolang.search.refilling import search_packing
from masolang.search.regrouping import regroup, shaken
from tests.support.brute import close, feasible_answers, no_worse, optimum, subsets
from tests.support.models import any_model, draw


def anneal(lifted, start, run, work):
    annealer = Annealer(lifted, start, run)
    annealer.cool(work, agitation=0.2)
    return annealer.best


def refill(lifted, start, run, work):
    return search_packing(lifted, start, run, work, agitation=0.2)


def exchange(lifted, start, run, work):
    return Exchanger(lifted, start, run).search(5 * work)


def worst_answer(lifted):
    return min(feasible_answers(lifted), key=lambda answer: lifted.sign * answer[1])[0]


CASES = [
    (anneal, "minimize", ["modular"], ["all"], ["knapsack"]),
    (anneal, "maximize", ["cut", "joint"], ["partition"], ["require"]),
    (anneal, "minimize", ["signed", "concave"], ["ring"], ["at_least"]),
    (refill, "maximize", ["coverage", "nested"], ["laminar"], ["at_most"]),
    (refill, "maximize", ["joint"], ["knapsack"], ["allow"]),
    (search_cover, "minimize", ["modular"], ["hitting_set"], ["allow"]),
    (search_cover, "minimize", ["modular"], ["vertex_cover", "require"], []),
    (search_openings, "minimize", ["modular", "fixed_cost"], ["all"], ["allow"]),
    (search_openings, "minimize", ["signed", "fixed_cost"], ["require"], []),
    (exchange, "maximize", ["log_det"], ["spanning_tree"], []),
]


@pytest.mark.parametrize(("search", "sense", "objective", "family", "capacity"), CASES)
@pytest.mark.parametrize("seed", range(2))
def test_reaches_the_optimum_from_the_worst_answer(search, sense, objective, family, capacity, seed):
    drawn = (draw(10 * seed + j, sense, objective, family, capacity)._lifted for j in range(10))
    lifted = next(lifted for lifted in drawn if not lifted.impossible and feasible_answers(lifted))
    found = search(lifted, worst_answer(lifted), Run(), 2e7)
    assert lifted.feasible(found)
    assert close(lifted.value(found), optimum(lifted))


@pytest.mark.parametrize("kind", ["cut", "directed_cut"])
@pytest.mark.parametrize("seed", range(2))
def test_no_expansion_is_left_that_would_gain(kind, seed):
    lifted = draw(seed, "minimize", ["modular", kind], ["all"], k=3, n=6)._lifted
    found = expand_all(lifted, worst_answer(lifted), Run(), 1e9)
    assert lifted.feasible(found)
    for agent in range(3):
        for moved in subsets(range(6)):
            kept = found[~np.isin(lifted.element[found], moved)]
            assert no_worse(
                lifted, lifted.value(found), lifted.value(np.append(kept, lifted.pair(agent, np.array(moved, int))))
            )


def test_regrouping_pays_a_fixed_cost_that_no_single_move_would():
    lifted = masolang.compile("""
        agents vendor = {small, big}
        ground item = 1..10
        param setup[vendor] = {small: 0, big: 20}
        param price[vendor] = {small: 5, big: 1}
        family all
        minimize objective fixed_cost(setup) + price * modular(1)""")._lifted
    assert lifted.value(regroup(lifted, lifted.pairs_of(0), Run(), 1e8)) == 30


def test_regrouping_replaces_an_agent_where_neither_closing_nor_opening_would_pay():
    lifted = masolang.compile("""
        agents vendor = {old, new, other}
        ground item = {a, b, c, d}
        param price[vendor, item] = {
            old: {a: 4, b: 4, c: 4, d: 50}, new: {a: 1, b: 1, c: 50, d: 50}, other: {a: 50, b: 50, c: 5, d: 1}
        }
        family all
        minimize objective fixed_cost(20) + modular(price)""")._lifted
    start = lifted.chosen([np.array([0, 1, 2]), np.array([], int), np.array([3])])
    assert lifted.value(start) == 53
    assert lifted.value(regroup(lifted, start, Run(), 1e8)) == optimum(lifted) == 48


@pytest.mark.parametrize("seed", range(10))
def test_a_shaken_answer_keeps_its_union_and_its_capacities(seed):
    lifted = draw(seed, "minimize", ["concave"], ["vertex_cover"], ["at_most"], k=8, n=6)._lifted
    run = Run()
    start = construct(lifted, run)
    found = [answer for _ in range(12) if (answer := shaken(lifted, start, run)) is not None]
    assert any(not np.array_equal(answer, start) for answer in found)
    for answer in found:
        assert lifted.feasible(answer)
        assert sorted(lifted.element[answer]) == sorted(lifted.element[start])


def test_repair_keeps_the_best_of_an_answer_that_no_longer_fits():
    lifted = draw(0, "maximize", ["modular"], ["uniform"], k=1, n=6)._lifted
    assert close(lifted.value(repair(lifted, np.arange(6), Run())), optimum(lifted))


@pytest.mark.parametrize("seed", range(20))
def test_any_model_of_some_size_is_built_and_improved_without_fault(seed):
    lifted = any_model(seed, n=70)._lifted
    board = Board(lifted)
    first = None if board.infeasible else construct(lifted, Run())
    assert first is None or board.offer(first)
    improve(board, Run(), guided=False)
    assert first is None or no_worse(lifted, board.value, lifted.value(first))
