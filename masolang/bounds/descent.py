"""Lowers a Lagrangian for as long as it pays, and posts what it finds."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from masolang.bounds.knapsacks import Knapsacks
from masolang.bounds.lagrangian import Constraints, Lagrangian
from masolang.bounds.ledger import Ledger
from masolang.bounds.multipliers import Multipliers
from masolang.bounds.terms import stack_of
from masolang.ir import Floats, Ids
from masolang.ir.arrays import mask_of

_FEWEST_STEPS = 12
_PROXIMAL_STEPS = 100
_STEPS_PER_RENEWAL = 4
_WORK_PER_POST = 1e8


def lagrangian_bound(ledger: Ledger, constraints: Constraints) -> None:
    _lower(ledger, Lagrangian.of(constraints, ledger.board.best, ledger.error))


def knapsack_bound(ledger: Ledger, constraints: Constraints) -> None:
    lifted = ledger.lifted
    if kept := Knapsacks.of(lifted):
        objective = stack_of(lifted, lifted.problem.objective, ledger.error)
        _lower(ledger, Lagrangian(lifted, objective, constraints.limits(kept), kept, ledger.board.best))


def _lower(ledger: Ledger, lagrangian: Lagrangian) -> None:
    """Post the bound and a guide from time to time, and offer the subproblem's point in case it is feasible."""
    multipliers, posted = start(lagrangian, ledger.board.best), ledger.spent
    for step in descend(ledger, multipliers):
        closing = step % 4 == 0 and ledger.would_close(multipliers.value)
        if closing or ledger.spent - posted > max(_WORK_PER_POST, 10 * lagrangian.work):
            _post(ledger, multipliers)
            posted = ledger.spent
    _post(ledger, multipliers)


def _post(ledger: Ledger, multipliers: Multipliers) -> None:
    bound, reduced = multipliers.lagrangian.certify(multipliers.theta, ledger.error)
    ledger.steer(multipliers.x, reduced, bound)
    if not ledger.over and multipliers.lagrangian.obeys(multipliers.point):
        ledger.board.offer(np.flatnonzero(multipliers.point >= 1))


def start(lagrangian: Lagrangian, best: Ids | None) -> Multipliers:
    """From the multipliers that suit the empty set, the best answer or the centre, whichever prove more."""
    stack, size = lagrangian.stack, len(lagrangian.stack.base.slope)
    sets = [np.zeros(size), *([] if best is None else [mask_of(best, size).astype(np.float64)])]
    sets += [np.full(size, 0.5)] if lagrangian.work < _WORK_PER_POST / 10 else []
    guesses: list[Floats] = []
    for guess in map(stack.guess, sets):
        if not any(np.array_equal(guess, other) for other in guesses):
            guesses.append(guess)
    return Multipliers(lagrangian, guesses)


def descend(ledger: Ledger, multipliers: Multipliers) -> Iterator[int]:
    """Yields after each step. Ends when the work is spent, or many steps close little of the gap."""
    lagrangian = multipliers.lagrangian
    size, allowance = len(lagrangian.stack.base.slope), ledger.spent + ledger.allowance
    steps, window, share = (200 + 30 * size, 300, 0.002) if ledger.thorough else (5 + 3 * size // 2, 120, 0.01)
    history, gap, renewing, stuck = [multipliers.value], _gap(ledger, multipliers.value), 0.0, 0
    for step in range(steps if len(multipliers.theta) and gap > 0 else 0):
        if ledger.over or (ledger.spent > allowance and step >= _FEWEST_STEPS):
            return
        if (stuck or step % _STEPS_PER_RENEWAL == 0) and renewing < ledger.allowance / 2:
            renewing += (work := multipliers.renew())
            ledger.spent += work
        early = step < _PROXIMAL_STEPS and (step < _FEWEST_STEPS or allowance - ledger.spent > 0.6 * ledger.allowance)
        stuck = 0 if (multipliers.proximal_step if early else multipliers.volume_step)(gap) else stuck + 1
        ledger.spent += lagrangian.work
        history.append(multipliers.value)
        yield step
        gap = _gap(ledger, multipliers.value)
        if stuck > 2 or not gap > 0 or (step >= window and history[-window] - multipliers.value < share * gap):
            return


def _gap(ledger: Ledger, bound: float) -> float:
    """From the bound to the best value, or a guess if there is none."""
    return bound - ledger.value if math.isfinite(ledger.value) else 0.1 * (abs(bound) or 1.0)
