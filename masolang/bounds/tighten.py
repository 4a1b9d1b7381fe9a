"""The table of bound methods, and the two calls that run it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from masolang.bounds.core import core_bound
from masolang.bounds.descent import knapsack_bound, lagrangian_bound
from masolang.bounds.lagrangian import Constraints, maximum
from masolang.bounds.ledger import Ledger
from masolang.bounds.marginal import Marginals, floor_plane
from masolang.bounds.pieces import Plane
from masolang.bounds.secants import secant_bound
from masolang.bounds.spectral import LARGEST_ORDER, eigenvalue_bound
from masolang.bounds.terms import affordable_terms, is_oversized
from masolang.functions.modular import Modular
from masolang.functions.pairwise import Pairwise
from masolang.functions.wrappers import Concave
from masolang.ir import NO_IDS
from masolang.ir.lifted import Lifted
from masolang.runtime.board import Board
from masolang.runtime.run import Run


@dataclass(frozen=True)
class Method:
    name: str
    applies: Callable[[Lifted], bool]
    prove: Callable[[Ledger, Constraints], None]


def _first_bound(ledger: Ledger, constraints: Constraints) -> None:
    lifted, objective = ledger.lifted, ledger.lifted.problem.objective
    if lifted.sign > 0:
        _post(ledger, constraints, Marginals(lifted, objective, ledger.error, ledger.run.threads).above(NO_IDS))
        return
    if lifted.nonnegative:
        ledger.prove(0.0)
    _post(ledger, constraints, floor_plane(lifted, objective.terms, ledger.error))


def _marginal_bound(ledger: Ledger, constraints: Constraints) -> None:
    if (best := ledger.board.best) is not None and len(best) and not ledger.satisfied:
        marginals = Marginals(ledger.lifted, ledger.lifted.problem.objective, ledger.error, ledger.run.threads)
        _post(ledger, constraints, marginals.above(best))


def _post(ledger: Ledger, constraints: Constraints, plane: Plane) -> None:
    counts = constraints.counts[0]
    bound, reduced = maximum(plane, counts, ledger.error)
    if bound <= ledger.bound or ledger.board.guide is None:
        ledger.steer(counts.best(plane.slope)[1], reduced, bound)


def _is_quadratic(lifted: Lifted) -> bool:
    functions = [term.function for term in lifted.problem.objective.terms]
    pairwise = not lifted.modular and all(isinstance(function, Modular | Pairwise) for function in functions)
    return lifted.sign > 0 and lifted.k == 1 and 0 < lifted.size <= LARGEST_ORDER and pairwise


def _has_concave_costs(lifted: Lifted) -> bool:
    return lifted.sign < 0 and any(isinstance(term.function, Concave) for term in affordable_terms(lifted))


METHODS = (
    Method("first gains", lambda lifted: True, _first_bound),
    Method("marginal gains", lambda lifted: lifted.sign > 0 and not lifted.modular, _marginal_bound),
    Method("eigenvalue", _is_quadratic, eigenvalue_bound),
    Method("secants", _has_concave_costs, secant_bound),
    Method("Lagrangian", lambda lifted: lifted.sign < 0 or not is_oversized(lifted), lagrangian_bound),
    Method("knapsacks", lambda lifted: lifted.modular, knapsack_bound),
    Method("core", lambda lifted: lifted.sign > 0 and is_oversized(lifted), core_bound),
)


def quick_bound(lifted: Lifted) -> float:
    """A finite bound on the optimum of any model, from one pass over its data."""
    board = Board(lifted)
    with np.errstate(all="ignore"):
        _first_bound(Ledger(board, Run(), thorough=False), Constraints(lifted))
    return lifted.sign * float(np.finfo(float).max) if board.bound is None else board.bound


def tighten(lifted: Lifted, board: Board, run: Run, thorough: bool = False) -> None:
    """Post bounds and a guide on the board, until it is closed, the run stops or every method has had its turn.

    The effort is counted in work. If `thorough`, it goes on while that brings progress, for 40% of the time left.
    """
    ledger, constraints = Ledger(board, run, thorough), Constraints(lifted)
    with np.errstate(all="ignore"):  # the board drops a bound that is not finite
        for method in METHODS:
            if (board.bound is None or not ledger.over) and method.applies(lifted):
                method.prove(ledger, constraints)
