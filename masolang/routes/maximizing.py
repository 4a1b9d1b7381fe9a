"""The wording, estimates of work and last checks that the maximizing routes share."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import wraps

from masolang.bounds.tighten import quick_bound
from masolang.combinatorial.growth import forced_pairs_fit, obeys_limits
from masolang.ir import Ids
from masolang.ir.lifted import Lifted
from masolang.routes.route import INFEASIBLE, Guarantee, Outcome
from masolang.runtime.board import Board
from masolang.runtime.run import Run
from masolang.structure.derived import structure_of

ONE_MINUS_1_OVER_E = 1 - 1 / math.e
MAXIMIZE = ("maximize",)
PYTHON_CALL = 2e4  # the work of one small NumPy step


def lifting(lifted: Lifted) -> str:
    """The reduction in words."""
    return f"lifting to {lifted.size:,} (agent, element) pairs, which gives {structure_of(lifted).in_words}"


def sweep_work(lifted: Lifted) -> float:
    """The work of finding every pair's gain once."""
    each, rank = 0.0, lifted.room[0] / lifted.k
    for term in lifted.problem.objective.walk():
        function = term.function
        each += 10 + 3 * function.stored.entries_per_row
        if not (function.compiled or function.batched):
            each += PYTHON_CALL + 1e3 * rank
    return each * lifted.size + PYTHON_CALL


def independence_work(lifted: Lifted) -> float:
    """The work of testing every pair's independence once."""
    return lifted.size * (50 if structure_of(lifted).counting else PYTHON_CALL)


def expected(factor: float, source: str, sampled: bool = False) -> Guarantee:
    note = "; gradients are sampled, so the factor rests on estimates" if sampled else ""
    return Guarantee(factor, "in expectation", source + note)


def with_first_gains(lifted: Lifted, chosen: Ids, guarantee: Guarantee, run: Run) -> Outcome:
    """For a route whose proof leaves no certificate behind. Its value over its factor would be only a claim."""
    board = Board(lifted)
    quick_bound(board, run)
    return Outcome(chosen, guarantee, board.bound, proof=board.proved_by or "")


def checked(run_route: Callable[[Lifted, Run], Outcome]) -> Callable[[Lifted, Run], Outcome]:
    """Report infeasibility for a route whose answer is feasible whenever any is."""

    @wraps(run_route)
    def run_checked(lifted: Lifted, run: Run) -> Outcome:
        if not forced_pairs_fit(lifted):
            return INFEASIBLE
        outcome, structure = run_route(lifted, run), structure_of(lifted)
        chosen = outcome.chosen
        if structure.demands and structure.extends and chosen is not None and not lifted.feasible(chosen):
            return Outcome(None, infeasible=obeys_limits(lifted, chosen))
        return outcome

    return run_checked
