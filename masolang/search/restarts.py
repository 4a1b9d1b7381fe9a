"""Starts far from the best answer. Each gets a board of its own, as it would lose to a polished answer at once."""

from __future__ import annotations

import numpy as np

from masolang.combinatorial.cheapest import leading_offers
from masolang.ir import Floats, Ids
from masolang.ir.lifted import Lifted
from masolang.runtime import effort
from masolang.runtime.board import Board, Guide
from masolang.runtime.run import Run
from masolang.search.construction import repair
from masolang.search.regrouping import shaken
from masolang.search.table import ANNEALING, REGROUPING, Search


def from_guide(board: Board, guide: Guide, searches: list[Search], run: Run, work: float, noise: float) -> None:
    """Round the relaxation's estimate, blurred by `noise`, and search from there."""
    lifted, trial = board.lifted, _beside(board)
    preference = guide.x * (1 + noise * run.rng.random(lifted.size)) / (1 + noise / 2)
    if searches == [ANNEALING]:  # it mends broken rows at less cost than greedy repair does
        ANNEALING.improve(trial, _nearest(lifted, preference), run, work)
        _report(board, trial)
        return
    liked = np.flatnonzero(preference > (0.05 if lifted.problem.maximize else 0.5))
    trial.offer(repair(lifted, liked, run, np.minimum(preference, 1), quick=True), "rounding a relaxation")
    _pursue(board, trial, searches, run, work)


def from_other_agents(board: Board, best: Ids, searches: list[Search], run: Run, work: float) -> None:
    """Search briefly from several other choices of agents, and at length from the best of them."""
    leader = _beside(board)
    for _ in range(min(int(work / (2 * len(searches) * effort.TRIAL_WORK)) + 1, 12)):
        trial = _beside(board)
        trial.offer(shaken(board.lifted, best, run), REGROUPING.name)
        # Regrouping, the first search, would just undo the choice.
        _pursue(board, trial, searches[1:], run, len(searches) * effort.TRIAL_WORK)
        _report(leader, trial)
    _pursue(board, leader, searches, run, work / 2)


def _beside(board: Board) -> Board:
    trial = Board(board.lifted, board.target_gap)
    trial.guide = board.guide
    return trial


def _report(board: Board, trial: Board) -> None:
    if trial.found_by is not None:
        board.offer(trial.best, trial.found_by)


def _pursue(board: Board, trial: Board, searches: list[Search], run: Run, work: float) -> None:
    _report(board, trial)
    for search in searches:
        if trial.best is not None and not board.closed:
            run.check()
            search.improve(trial, trial.best, run, work / len(searches))
            _report(board, trial)


def _nearest(lifted: Lifted, x: Floats) -> Ids:
    """The nearest set of pairs that gives each element a number of takers that it may have."""
    return np.union1d(leading_offers(lifted, -x, -0.5), lifted.forced)
