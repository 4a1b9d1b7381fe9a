"""Closes the gap on a board, by bisection where the objective is a bottleneck and by branching elsewhere."""

from __future__ import annotations

from masolang.lp.exact.bisection import bisect_levels
from masolang.lp.exact.searching import Budget, search_within
from masolang.runtime.board import Board
from masolang.runtime.run import Run


def branch_and_cut(board: Board, run: Run, nodes: int | None = None) -> None:
    """Post answers and bounds until the board is closed, the run stops, or about that many nodes are spent.

    A small budget leaves a model with a large formulation alone.
    """
    if not bisect_levels(board, run, nodes) and not board.closed:
        search_within(Budget.of_nodes(nodes), board, run)
