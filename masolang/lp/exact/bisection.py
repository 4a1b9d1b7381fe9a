"""The best level of a bottleneck, by asking of one level after another whether any answer reaches it."""

from __future__ import annotations

import contextlib
import math
from dataclasses import replace
from functools import partial

import numpy as np

from masolang.ir import Floats
from masolang.lp.exact.feasibility import decide
from masolang.lp.exact.searching import Budget, Until, search_within
from masolang.rewrites.bottleneck import Bottleneck, bottleneck_of
from masolang.rewrites.capping import capped
from masolang.runtime import effort
from masolang.runtime.board import Board
from masolang.runtime.run import Interrupted, Run

SOURCE = "bisection on covering problems"
_SAME_LEVEL = 1e-9  # relative: one this near to the best answer's is not worth a search


def bisect_levels(board: Board, run: Run, nodes: int | None) -> bool:
    """False if branching on the whole model may yet help: it is no bottleneck, or rounding has left its gap open.

    A first pass spends one node on each level, which soon gives a good bound.
    """
    run, lifted = Until.of(run, lambda: board.closed), capped(board.lifted, board.value) or board.lifted
    full = Budget.of_nodes(nodes)
    passes = (full,) if nodes == 1 else (replace(full, nodes=1), full)
    with contextlib.suppress(Interrupted):
        while (bottleneck := bottleneck_of(lifted)) is not None:
            if bottleneck.rest.terms:
                _trade_off(bottleneck, board, run, passes)
            elif not any(_bisect(bottleneck, board, run, budget) for budget in passes):
                return True
            run.check()
            if (tamer := capped(lifted, board.value)) is None:
                break
            lifted = tamer
        return False
    return True


def _bisect(bottleneck: Bottleneck, board: Board, run: Run, budget: Budget) -> bool:
    """Whether every level that was asked about has been decided."""
    levels, sign = bottleneck.levels(), board.lifted.sign
    tried, top = -1, len(levels) - 1  # places among the levels: none above `top` is reached
    decided, hopeful = True, budget.nodes > 1  # the bound of the first pass is often the optimum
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
        chosen, impossible = decide(covering, moot, replace(budget))
        if chosen is not None:
            board.offer(pairs[chosen], SOURCE)
        if impossible:
            top = middle - 1
        else:
            tried, decided = middle, decided and (chosen is not None or moot.stopped)
    board.prove_infeasible(SOURCE)
    return True


def _trade_off(bottleneck: Bottleneck, board: Board, run: Run, passes: tuple[Budget, ...]) -> None:
    """For a worst case beside a total. The best total at one level bounds the total at every higher one."""
    levels, sign = bottleneck.levels(), board.lifted.sign
    totals, place = np.full(len(levels), np.inf), 0
    for budget in passes:
        untried = np.ones(len(levels), bool)
        while budget.unlimited or (~untried).sum() < effort.TRADE_OFF_LEVELS:
            gains = levels + totals
            if not len(wanted := np.flatnonzero(untried & (gains > _enough(board)))):
                break
            if totals[0] < np.inf:
                place = wanted[len(wanted) // 2] if budget.nodes == 1 else wanted[np.argmax(gains[wanted])]
            covering, pairs = bottleneck.reaching(levels[place])
            part, untried[place] = Board(covering, board.target_gap), False
            moot = Until.of(run, partial(_is_beaten, part, levels[place], board))
            search_within(replace(budget), part, moot)
            if part.best is not None:
                board.offer(pairs[part.best], SOURCE)
            totals[place:] = np.minimum(totals[place:], _most_gain(part))
            if totals[0] == np.inf:
                return  # too large for the budget
            if totals[0] == -np.inf:
                board.prove_infeasible(SOURCE)
            board.prove(sign * (levels + totals).max() + 0.0, SOURCE)
            run.check()


def _most_gain(board: Board) -> float:
    if board.infeasible:
        return -math.inf
    return math.inf if board.bound is None else board.lifted.sign * board.bound


def _is_beaten(part: Board, level: float, board: Board) -> bool:
    return level + _most_gain(part) <= _enough(board)


def _enough(board: Board) -> float:
    if board.value is None:
        return -math.inf
    return board.lifted.sign * board.value + _SAME_LEVEL * abs(board.value)


def _has_reached(board: Board, level: float) -> bool:
    return _enough(board) >= level


def _place(levels: Floats, gain: float) -> int:
    """Of the highest level that is no higher."""
    return int(np.searchsorted(levels, gain, side="right")) - 1
