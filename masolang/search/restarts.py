"""Starts far from the best answer. Each gets a board of its own, as it would lose to a polished answer at once."""

from __future__ import annotations

import numpy as np

from masolang.combinatorial.cheapest import leading_offers
from masolang.ir import Floats, Ids
from masolang.ir.lifted import Lifted
from masolang.runtime.board import Board, Guide
from masolang.runtime.run import Run
from masolang.search.construction import repair
from masolang.search.regrouping import shaken
from masolang.search.repertoire import Search, by_annealing

_SHORT_WORK = 2e7


def from_guide(board: Board, guide: Guide, searches: list[Search], run: Run, work: float, noise: float) -> None:
    """Round the relaxation's estimate, blurred by `noise`, and search from there."""
    lifted, trial = board.lifted, _beside(board)
    preference = guide.x * (1 + noise * run.rng.random(lifted.size)) / (1 + noise / 2)
    if searches == [by_annealing]:  # it mends broken rows at less cost than greedy repair does
        by_annealing(trial, _nearest(lifted, preference), run, work)
        board.offer(trial.best)
        return
    liked = np.flatnonzero(preference > (0.05 if lifted.problem.maximize else 0.5))
    trial.offer(repair(lifted, liked, run, np.minimum(preference, 1), quick=True))
    _pursue(board, trial, searches, run, work)


def from_other_agents(board: Board, best: Ids, searches: list[Search], run: Run, work: float) -> None:
    """Search briefly from several other choices of agents, and at length from the best of them."""
    leader = _beside(board)
    for _ in range(min(int(work / (2 * len(searches) * _SHORT_WORK)) + 1, 12)):
        trial = _beside(board)
        trial.offer(shaken(board.lifted, best, run))
        # Regrouping, the first search, would just undo the choice.
        _pursue(board, trial, searches[1:], run, len(searches) * _SHORT_WORK)
        leader.offer(trial.best)
    _pursue(board, leader, searches, run, work / 2)


def _beside(board: Board) -> Board:
    trial = Board(board.lifted, board.target_gap)
    trial.guide = board.guide
    return trial


def _pursue(board: Board, trial: Board, searches: list[Search], run: Run, work: float) -> None:
    board.offer(trial.best)
    for search in searches:
        if trial.best is not None and not board.closed:
            run.check()
            search(trial, trial.best, run, work / len(searches))
            board.offer(trial.best)


def _nearest(lifted: Lifted, x: Floats) -> Ids:
    """The nearest set of pairs that gives each element a number of takers that it may have."""
    return np.union1d(leading_offers(lifted, -x, -0.5), lifted.forced)
