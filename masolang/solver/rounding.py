"""Turns a user's fractional point into a feasible answer."""

from __future__ import annotations

import numpy as np

from masolang.blas import one_blas_thread
from masolang.bounds.tighten import tighten
from masolang.ir import Floats
from masolang.lp.exact.feasibility import find_feasible
from masolang.planner.plan import Survey
from masolang.planner.table import FALLBACK, route_named
from masolang.runtime.board import Board
from masolang.runtime.run import Randomness, Run
from masolang.search.construction import repair
from masolang.solver.promise import Promise
from masolang.solver.solve import Result, conclude

_NOTE = "the point was supplied, not solved for, so no factor is promised"


@one_blas_thread()
def round_point(survey: Survey, x: Floats, seed: int) -> Result:
    """An integral, feasible point is kept as it is. Otherwise the best route that rounds is used, or else repair."""
    lifted, run = survey.lifted, Run(Randomness(seed))
    board, method = Board(lifted), FALLBACK
    x = np.clip(x, 0.0, 1.0)
    nearest = np.flatnonzero(x > 0.5)
    if not board.infeasible and not (np.all(np.minimum(x, 1 - x) < 1e-4) and board.offer(nearest)):
        for name, _, _ in survey.ranked:
            rounder = route_named(name).round
            if rounder and board.offer(rounder(lifted, x, run)):
                method = name
                break
        else:
            board.offer(repair(lifted, nearest, run, preference=x))
    if board.best is None and not board.infeasible:
        chosen, infeasible = find_feasible(lifted, run)
        if infeasible:
            board.prove_infeasible("branch-and-cut")
        board.offer(chosen)
    return conclude(with_bound(board, run), Promise(method, None, None, _NOTE))


def with_bound(board: Board, run: Run) -> Board:
    """The board's answer with a bound. Bounding may find better answers, but they are no roundings of the point."""
    answer = Board(board.lifted)
    answer.offer(board.best)
    if not board.infeasible:
        tighten(board.lifted, board, run)
    for claim in board.claims:
        answer.post(claim)
    return answer
