"""Any answer at all, or a proof that there is none."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from masolang.algebra.size import size_of
from masolang.functions.modular import Modular
from masolang.ir import Ids, PerAgent, Sum, Term
from masolang.ir.lifted import Lifted
from masolang.lp.exact.searching import Budget, search_within
from masolang.runtime import effort
from masolang.runtime.board import Board
from masolang.runtime.run import Run


def find_feasible(lifted: Lifted, run: Run) -> tuple[Ids | None, bool]:
    """An answer if one is found, and whether the model is proven infeasible. The objective plays no part.

    Where no deadline ends the search, a fixed amount of work does. A tiny model is always decided.
    """
    if run.deadline < math.inf or lifted.size <= effort.TINY_PAIRS:
        return decide(lifted, run, Budget())
    bare = Lifted(replace(lifted.problem, objective=Sum(())), (lifted.agent, lifted.element))
    work = effort.FEASIBILITY_WORK + effort.FEASIBILITY_WORK_PER_NONZERO * size_of(bare).nonzeros
    return decide(lifted, run, Budget(work=work, nonzeros=effort.FEASIBILITY_NONZEROS))


def decide(lifted: Lifted, run: Run, budget: Budget) -> tuple[Ids | None, bool]:
    """As `find_feasible`, within this budget."""
    problem = replace(lifted.problem, maximize=False, objective=_room_taken(lifted))
    board = Board(Lifted(problem, (lifted.agent, lifted.element)), target_gap=1.0)
    board.prove(0.0, "costs that are never negative")  # so that the first answer closes the board
    search_within(budget, board, run)
    return board.best, board.infeasible


def _room_taken(lifted: Lifted) -> Sum:
    """The share of the budgets that each pair uses up. Where they are tight, the answers lie near its minimum."""
    taken = np.zeros(lifted.size)
    for rows in lifted.rows:
        budgets = (rows.lower <= 0) & (rows.upper > 0) & np.isfinite(rows.upper)
        if budgets.any() and rows.matrix.data.min(initial=0) >= 0:
            taken += np.minimum((1 / rows.upper[budgets]) @ rows.matrix[budgets], 1)
    weights = sparse.csr_array((taken, (lifted.agent, lifted.element)), (lifted.k, lifted.n))
    return Sum((Term(Modular("modular", PerAgent(weights)), np.ones(lifted.k)),) if taken.any() else ())
