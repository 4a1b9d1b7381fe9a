"""Runs the volume algorithm for as long as it pays, and posts what it finds."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..ir import Ids
from ..ir.arrays import mask_of
from .lagrangian import Constraints, Lagrangian
from .ledger import Ledger
from .volume import Volume

_FEWEST_STEPS = 12
_STEPS_PER_RENEWAL = 4
_WORK_PER_POST = 1e8


def lagrangian_bound(ledger: Ledger, constraints: Constraints) -> None:
    """Post the bound and a guide from time to time, and offer the subproblem's point in case it is feasible."""
    lagrangian = Lagrangian.of(constraints, ledger.board.best, ledger.error)
    volume, posted = start(lagrangian, ledger.board.best), ledger.spent
    for step in descend(ledger, volume):
        closing = step % 4 == 0 and ledger.would_close(volume.value)
        if closing or ledger.spent - posted > max(_WORK_PER_POST, 10 * lagrangian.work):
            _post(ledger, volume)
            posted = ledger.spent
    _post(ledger, volume)


def _post(ledger: Ledger, volume: Volume) -> None:
    bound, reduced = volume.lagrangian.certify(volume.theta, ledger.error)
    ledger.steer(volume.x, reduced, bound)
    if not ledger.over and volume.lagrangian.obeys(volume.point):
        ledger.board.offer(np.flatnonzero(volume.point >= 1))


def start(lagrangian: Lagrangian, best: Ids | None) -> Volume:
    """From the multipliers that suit the empty set or the best answer, whichever prove more."""
    stack, size = lagrangian.stack, len(lagrangian.stack.base.slope)
    guesses = [stack.guess(np.zeros(size))]
    if best is not None and not np.array_equal(warm := stack.guess(mask_of(best, size).astype(np.float64)), guesses[0]):
        guesses.append(warm)
    return Volume(lagrangian, guesses)


def descend(ledger: Ledger, volume: Volume) -> Iterator[int]:
    """Yields after each step. Ends when the work is spent, or many steps close little of the gap."""
    lagrangian = volume.lagrangian
    size, allowance = len(lagrangian.stack.base.slope), ledger.spent + ledger.allowance
    steps, window, share = (200 + 30 * size, 300, 0.002) if ledger.thorough else (10 + 2 * size, 100, 0.01)
    history, renewing, stuck = [volume.value], 0.0, 0
    for step in range(steps if len(volume.theta) else 0):
        if ledger.over or (ledger.spent > allowance and step >= _FEWEST_STEPS):
            return
        if (stuck or step % _STEPS_PER_RENEWAL == 0) and renewing < ledger.allowance / 2:
            renewing += (work := volume.renew())
            ledger.spent += work
        stuck = 0 if volume.step(_goal(ledger, volume.value)) else stuck + 1
        ledger.spent += lagrangian.work
        history.append(volume.value)
        yield step
        gap = volume.value - _goal(ledger, volume.value)
        if stuck > 1 or not gap > 0 or (step >= window and history[-window] - volume.value < share * gap):
            return


def _goal(ledger: Ledger, bound: float) -> float:
    """The best value, or a guess at it."""
    return ledger.value if math.isfinite(ledger.value) else bound - 0.1 * (abs(bound) or 1.0)
