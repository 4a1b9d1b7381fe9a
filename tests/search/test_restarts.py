"""Fresh starts reach what a search from the best answer cannot, and the candidates hold the pairs that matter."""

import numpy as np
import pytest

import masolang
from masolang.bounds.tighten import tighten
from masolang.runtime.board import Board
from masolang.runtime.run import Run
from masolang.search.candidates import promising_pairs
from masolang.search.construction import construct
from masolang.search.regrouping import regroup
from masolang.search.restarts import from_guide, from_other_agents
from masolang.search.table import searches_for
from tests.support.models import any_model


def started(lifted):
    board = Board(lifted)
    board.offer(construct(lifted, Run()))
    return board


def assignment(seed, k, n):
    """Synthetic, with sizes that fall as costs rise and capacities that bind."""
    rng = np.random.default_rng(seed)
    size = rng.integers(1, 101, (k, n))
    data = {"size": size, "cost": 111 - size + rng.integers(-10, 11, (k, n)), "limit": size.sum(1) * 4 // (5 * k)}
    source = """
        agents machine
        ground job
        param size[machine, job]
        param cost[machine, job]
        param limit[machine]
        family all
        capacity knapsack(size, limit)
        minimize objective modular(cost)"""
    return masolang.compile(source, data=data)._lifted


@pytest.mark.parametrize("seed", range(2))
def test_a_start_from_the_guide_nearly_closes_a_tight_assignment(seed):
    board = started(assignment(seed, k=6, n=150))
    tighten(board.lifted, board, Run())
    assert board.gap > 0.015
    from_guide(board, board.guide, searches_for(board.lifted), Run(), 2e8, noise=0.0)
    assert board.gap < 0.007


def test_other_agents_win_once_the_union_adapts():
    # Each link has a left and a right end. The old vendor is cheap on the left, and the new one on the right.
    links = 30
    source = """
        agents vendor
        ground node
        param price[vendor, node]
        relation edge[node, node]
        family vertex_cover(edge)
        minimize objective fixed_cost(100) + modular(price)"""
    data = {"price": np.repeat([[2, 50], [50, 1]], links, axis=1), "edge": np.eye(2 * links, k=links, dtype=bool)}
    lifted = masolang.compile(source, data=data)._lifted
    board = Board(lifted)
    board.offer(regroup(lifted, np.arange(links), Run(), 1e9))
    assert board.value == 100 + 2 * links
    from_other_agents(board, board.best, searches_for(lifted), Run(), 1e9)
    assert board.value == 100 + links


@pytest.mark.parametrize("seed", range(10))
def test_fresh_starts_suit_any_model(seed):
    lifted = any_model(seed, n=70)._lifted
    board = Board(lifted) if lifted.impossible else started(lifted)
    if board.best is not None:
        before = board.value
        tighten(lifted, board, Run())
        if board.guide is not None:
            from_guide(board, board.guide, searches_for(lifted), Run(), 5e6, noise=0.5)
        assert lifted.feasible(board.best)
        assert lifted.sign * before <= lifted.sign * board.value <= lifted.sign * board.bound + 1e-6 * abs(board.bound)


def test_every_element_that_must_be_placed_has_offers_among_the_candidates():
    # Half the elements are worth far more, and would fill a list that ranked all pairs together.
    score = np.random.default_rng(0).integers(1, 5, (30, 200)) * np.repeat([1, 100], 100)
    source = """
        agents reviewer
        ground paper
        param score[reviewer, paper]
        family all
        maximize objective sqrt(modular(score))"""
    board = started(masolang.compile(source, data={"score": score})._lifted)
    pairs = promising_pairs(board, board.best, Run(), breadth=2)
    assert np.isin(board.best, pairs).all()
    assert set(np.bincount(board.lifted.element[pairs])) == {3, 4}
