"""Any answer at all, or a proof that there is none."""

from __future__ import annotations

import math
from dataclasses import replace

from masolang.ir import Ids, Sum
from masolang.ir.lifted import Lifted
from masolang.lp.exact.branch_and_cut import Budget, search_within
from masolang.relaxations.formulate import size_of
from masolang.runtime import effort
from masolang.runtime.board import Board
from masolang.runtime.run import Run


def find_feasible(lifted: Lifted, run: Run) -> tuple[Ids | None, bool]:
    """An answer if one is found, and whether the model is proven infeasible. The objective plays no part.

    Where no deadline ends the search, a fixed amount of work does. A tiny model is always decided.
    """
    bare = Lifted(replace(lifted.problem, objective=Sum(())), (lifted.agent, lifted.element))
    board, budget = Board(bare), Budget()
    board.prove(0.0, "an empty objective")
    if run.deadline == math.inf and lifted.size > effort.TINY_PAIRS:
        work = effort.FEASIBILITY_WORK + effort.FEASIBILITY_WORK_PER_NONZERO * size_of(bare).nonzeros
        budget = Budget(work=work, nonzeros=effort.FEASIBILITY_NONZEROS)
    search_within(budget, board, run)
    return board.best, board.infeasible
