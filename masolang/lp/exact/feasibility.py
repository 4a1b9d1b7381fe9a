"""Any answer at all, or a proof that there is none."""

from __future__ import annotations

import math
from dataclasses import replace

from masolang.ir import Ids, Sum
from masolang.ir.lifted import Lifted
from masolang.lp.exact.branch_and_cut import branch_and_cut
from masolang.runtime.board import Board
from masolang.runtime.run import Run

_NODES = 50_000  # where no deadline limits the search


def find_feasible(lifted: Lifted, run: Run) -> tuple[Ids | None, bool]:
    """An answer if one is found, and whether the model is proven infeasible. The objective plays no part."""
    bare = Lifted(replace(lifted.problem, objective=Sum(())), (lifted.agent, lifted.element))
    board = Board(bare)
    board.prove(0.0)
    branch_and_cut(bare, board, run, nodes=_NODES if run.deadline == math.inf else None)
    return board.best, board.infeasible
