"""`heuristic`: construct, repair and improve. It serves every model, and promises nothing."""

from __future__ import annotations

from masolang.ir import Ids
from masolang.ir.lifted import Lifted
from masolang.routes.route import Offer, Outcome, Route, Step
from masolang.runtime.board import Board
from masolang.runtime.run import Run


def construct_and_repair(lifted: Lifted, run: Run) -> Ids | None:
    from masolang.search.construction import construct

    return construct(lifted, run)


def ask_integer_program(lifted: Lifted, run: Run) -> tuple[Ids | None, bool]:
    from masolang.lp.exact.feasibility import find_feasible

    return find_feasible(lifted, run)


def improve_locally(lifted: Lifted, chosen: Ids, run: Run) -> Ids | None:
    from masolang.search.improvement import improve

    board = Board(lifted)
    board.offer(chosen)
    improve(board, run, guided=False)
    return board.best


def _propose(lifted: Lifted) -> Offer:
    steps = (
        Step(construct_and_repair, "choose greedily, then meet the lower limits and mend what is broken"),
        Step(ask_integer_program, "if that fails, ask HiGHS for any answer, or for a proof that there is none"),
        Step(improve_locally, "improve by moves, swaps, and opening and closing agents"),
    )
    return Offer(
        None, "lifting to (agent, element) pairs", None, steps, 1e3 * lifted.size, "a heuristic proves no factor"
    )


def _run(lifted: Lifted, run: Run) -> Outcome:
    chosen, infeasible = construct_and_repair(lifted, run), False
    if chosen is None:
        chosen, infeasible = ask_integer_program(lifted, run)
    return Outcome(None if chosen is None else improve_locally(lifted, chosen, run), infeasible=infeasible)


ROUTE = Route(
    "heuristic", ("maximize", "minimize"), "every model", "none", "construct, repair, improve", (), _propose, _run
)
