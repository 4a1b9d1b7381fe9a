"""`branch-and-cut`: the integer formulation on HiGHS, with cuts for whatever has no compact form."""

from __future__ import annotations

import math

from masolang.ir.lifted import Lifted
from masolang.lp.exact.branch_and_cut import branch_and_cut
from masolang.lp.exact.root import root_rounds
from masolang.lp.formulating import formulate
from masolang.routes.route import Guarantee, Offer, Outcome, Route, Step
from masolang.runtime.board import Board
from masolang.runtime.run import Run

_OPTIMAL = Guarantee(1.0, "always", "the integer formulation, solved to a proven optimum")


def _propose(lifted: Lifted) -> Offer:
    steps = (
        Step(formulate, "write a binary for each (agent, element) pair, and rows for each term and family"),
        Step(root_rounds, "solve the linear program, add the cuts that it breaks, and fix pairs by reduced cost"),
        Step(branch_and_cut, "branch until the bound meets the best answer; the factor holds once it does"),
    )
    linear = lifted.problem.maximize or lifted.modular
    return Offer(_OPTIMAL, "lifting to (agent, element) pairs", "linear" if linear else "lovasz", steps, math.inf)


def _run(lifted: Lifted, run: Run) -> Outcome:
    board = Board(lifted)
    branch_and_cut(board, run)
    optimal = board.best is not None and board.closed
    return Outcome(board.best, _OPTIMAL if optimal else None, board.bound, board.infeasible)


ROUTE = Route(
    "branch-and-cut",
    ("maximize", "minimize"),
    "every model",
    "1 when it finishes",
    "the integer formulation on HiGHS, with cuts",
    (),
    _propose,
    _run,
)
