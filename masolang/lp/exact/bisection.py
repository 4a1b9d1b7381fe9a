"""The best level of a bottleneck, by asking of one level after another whether any answer reaches it."""

from __future__ import annotations

import contextlib
import math
from functools import partial

import numpy as np

from masolang.ir import Floats
from masolang.lp.exact.feasibility import decide
from masolang.lp.exact.searching import Budget, Until
from masolang.rewrites.bottleneck import Bottleneck, bottleneck_of
from masolang.rewrites.capping import capped
from masolang.runtime.board import Board
from masolang.runtime.run import Interrupted, Run

SOURCE = "bisection on covering problems"
_SAME_LEVEL = 1e-9  # relative: one this near to the best answer's is not worth a search


def bisect_levels(board: Board, run: Run, nodes: int | None) -> bool:
    """False if the model is no bottleneck, or if rounding leaves its gap open.

    A first pass spends one node on each level, which soon gives a good bound.
    """
    run, lifted = Until.of(run, lambda: board.closed), capped(board.lifted, board.value) or board.lifted
    with contextlib.suppress(Interrupted):
        while (bottleneck := bottleneck_of(lifted)) is not None:
            _bisect(bottleneck, board, run, nodes=1)
            if not _bisect(bottleneck, board, run, nodes):
                return True
            run.check()
            if (tamer := capped(lifted, board.value)) is None:
                break
            lifted = tamer
        return False
    return True


def _bisect(bottleneck: Bottleneck, board: Board, run: Run, nodes: int | None) -> bool:
    """Whether every level that was asked about has been decided."""
    levels, sign = bottleneck.levels(), board.lifted.sign
    tried, top = -1, len(levels) - 1  # places among the levels: none above `top` is reached
    decided, hopeful = True, nodes != 1  # the bound of the first pass is often the optimum
    while top >= 0:
        board.prove(sign * levels[top] + 0.0, SOURCE)
        run.check()
        low = max(tried, _place(levels, _enough(board)))
        if low >= top:
            return decided
        # The board's bound only says where to look, so no proof here rests on it.
        high = top if board.bound is None else np.clip(_place(levels, sign * board.bound), low + 1, top)
        middle, hopeful = high if hopeful else (low + high + 1) // 2, False
        covering, pairs = bottleneck.reaching(levels[middle])
        moot = Until.of(run, partial(_has_reached, board, levels[middle]))
        chosen, impossible = decide(covering, moot, Budget.of_nodes(nodes))
        if chosen is not None:
            board.offer(pairs[chosen], SOURCE)
        if impossible:
            top = middle - 1
        else:
            tried, decided = middle, decided and (chosen is not None or moot.stopped)
    board.prove_infeasible(SOURCE)
    return True


def _enough(board: Board) -> float:
    if board.value is None:
        return -math.inf
    return board.lifted.sign * board.value + _SAME_LEVEL * abs(board.value)


def _has_reached(board: Board, level: float) -> bool:
    return _enough(board) >= level


def _place(levels: Floats, gain: float) -> int:
    """Of the highest level that is no higher."""
    return int(np.searchsorted(levels, gain, side="right")) - 1
