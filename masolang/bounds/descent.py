"""Runs the proximal method for as long as it pays, and posts what it finds."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..ir import Floats, Ids
from ..ir.arrays import mask_of
from .lagrangian import Constraints, Lagrangian
from .ledger import Ledger
from .proximal import Proximal

_FEWEST_STEPS = 12
_STEPS_PER_RENEWAL = 4
_WORK_PER_POST = 1e8


def lagrangian_bound(ledger: Ledger, constraints: Constraints) -> None:
    """Post the bound and a guide from time to time, and offer the subproblem's point in case it is feasible."""
    lagrangian = Lagrangian.of(constraints, ledger.board.best, ledger.error)
    method, posted = start(lagrangian, ledger.board.best), ledger.spent
    for step in descend(ledger, method):
        closing = step % 4 == 0 and ledger.would_close(method.value)
        if closing or ledger.spent - posted > max(_WORK_PER_POST, 10 * lagrangian.work):
            _post(ledger, method)
            posted = ledger.spent
    _post(ledger, method)


def _post(ledger: Ledger, method: Proximal) -> None:
    bound, reduced = method.lagrangian.certify(method.theta, ledger.error)
    ledger.steer(method.x, reduced, bound)
    if not ledger.over and method.lagrangian.obeys(method.point):
        ledger.board.offer(np.flatnonzero(method.point >= 1))


def start(lagrangian: Lagrangian, best: Ids | None) -> Proximal:
    """From the multipliers that suit the empty set, the best answer or the centre, whichever prove more."""
    stack, size = lagrangian.stack, len(lagrangian.stack.base.slope)
    sets = [np.zeros(size), *([] if best is None else [mask_of(best, size).astype(np.float64)])]
    sets += [np.full(size, 0.5)] if lagrangian.work < _WORK_PER_POST / 10 else []
    guesses: list[Floats] = []
    for guess in map(stack.guess, sets):
        if not any(np.array_equal(guess, other) for other in guesses):
            guesses.append(guess)
    return Proximal(lagrangian, guesses)


def descend(ledger: Ledger, method: Proximal) -> Iterator[int]:
    """Yields after each step. Ends when the work is spent, or many steps close little of the gap."""
    lagrangian = method.lagrangian
    size, allowance = len(lagrangian.stack.base.slope), ledger.spent + ledger.allowance
    steps, window, share = (200 + 30 * size, 300, 0.002) if ledger.thorough else (5 + 3 * size // 2, 100, 0.01)
    history, renewing, stuck = [method.value], 0.0, 0
    for step in range(steps if len(method.theta) else 0):
        if ledger.over or (ledger.spent > allowance and step >= _FEWEST_STEPS):
            return
        if (stuck or step % _STEPS_PER_RENEWAL == 0) and renewing < ledger.allowance / 2:
            renewing += (work := method.renew())
            ledger.spent += work
        stuck = 0 if method.step(_gap(ledger, method.value)) else stuck + 1
        ledger.spent += lagrangian.work
        history.append(method.value)
        yield step
        gap = _gap(ledger, method.value)
        if stuck > 2 or not gap > 0 or (step >= window and history[-window] - method.value < share * gap):
            return


def _gap(ledger: Ledger, bound: float) -> float:
    """From the bound to the best value, or a guess if there is none."""
    return bound - ledger.value if math.isfinite(ledger.value) else 0.1 * (abs(bound) or 1.0)
