"""The two calls that run the table of bounds."""

from __future__ import annotations

import numpy as np

from masolang.bounds.bounding import Bounding
from masolang.bounds.table import FIRST, METHODS, first_bound
from masolang.ir.lifted import Lifted
from masolang.runtime.board import Board
from masolang.runtime.run import Run


def quick_bound(board: Board, run: Run) -> None:
    """Post a bound from one pass over the data, and no guide."""
    bounding = Bounding(board, run, thorough=False)
    bounding.source = FIRST.name
    with np.errstate(all="ignore"):  # the board drops a bound that is not finite
        first_bound(bounding, steering=False)


def tighten(lifted: Lifted, board: Board, run: Run, thorough: bool = False, share: float = 1.0) -> None:
    """Post bounds and a guide, until the board is closed, the run stops or every method has had its turn.

    The effort is counted in work, of which it takes that `share`. If `thorough`, it goes on while that brings
    progress, for a part of the time left.
    """
    bounding = Bounding(board, run, thorough)
    bounding.allowance *= share
    with np.errstate(all="ignore"):
        for method in METHODS:
            if (board.bound is None or not bounding.over) and method.applies(lifted):
                bounding.source = method.name
                method.run(bounding)
