"""Two ways to lower a Lagrangian. Both step against an average of subgradients, and average the points alike.

The proximal step needs no estimate of the optimum and is not thrown by a few huge subgradients, so it goes first.
The volume step (Barahona and Anbil) aims at the best value, and closes the last of a gap much faster.
"""

from __future__ import annotations

import math

from masolang.bounds.lagrangian import Lagrangian
from masolang.ir import Floats

_FIRST_STEP = 0.3  # of the gap
_GROWTH, _SHRINKAGE = 1.5, 0.8  # factors on the stride
_PATIENCE, _VOLUME_PATIENCE = 5, 8  # failures before the stride shrinks
_STALE, _REFRESH = 0.01, 0.3  # share of the promise by which a cut may overshoot; share of it then replaced
_CONVERGED = 1e-11  # share of the bound that a step must promise


class Multipliers:
    """`theta` are the best multipliers so far, `value` their bound, and `point` the subproblem's answer there.

    The aggregate cut has gradient `direction` and lies `slack` below `value` at `theta`. It belongs to the average
    `x`, which tends to an answer of the relaxation.
    """

    def __init__(self, lagrangian: Lagrangian, starts: list[Floats]) -> None:
        self.lagrangian, self.planes = lagrangian, lagrangian.planes
        self.value = math.inf
        for theta in starts:
            value, x = lagrangian.evaluate(theta)
            if value < self.value or not self.value < math.inf:
                self.theta, self.value, self.x, self.point = theta.copy(), value, x.copy(), x
                self.direction = self.planes.gradient(theta, x)
        self.slack = self.stride = 0.0
        self.failures = self.successes = 0
        self._reach, self._blend, self._volume_stride = _FIRST_STEP, 0.2, math.inf

    def proximal_step(self, gap: float) -> bool:
        """`gap` is about how far the bound could fall. Returns whether the cut promised any progress."""
        planes, direction = self.planes, self.direction
        if not self.stride:
            free = planes.free(self.theta, direction)
            if not (length := float(free @ (planes.metric * free))) > 0:
                return False
            self.stride = _FIRST_STEP * gap / length
        theta = planes.project(self.theta - self.stride * planes.metric * direction)
        move = theta - self.theta
        promised = self.slack - float(direction @ move)
        if not promised > _CONVERGED * abs(self.value):
            self.stride *= _GROWTH**2
            return False
        value, x = self.lagrangian.evaluate(theta)
        gradient = planes.gradient(theta, x)
        gained, rise = self.value - value, float(gradient @ move)

        # The best mixture of the old cut and the new, in the dual of the proximal step.
        change = planes.free(theta, gradient) - planes.free(theta, direction)
        curvature = self.stride * float(change @ (planes.metric * change))
        share = min(1.0, max(0.0, (promised - gained) / curvature)) if curvature > 0 else 1.0
        self._mix(share, gradient, x)
        self.slack += share * (gained + rise - self.slack)
        if gained > 0:
            self.slack += -gained - float(direction @ move)
            self.theta, self.value, self.point = theta, value, x
        if self.slack < -_STALE * promised:  # weights times multipliers are not convex, so old cuts can go wrong
            self._mix(_REFRESH, gradient, x)
            self.stride *= _SHRINKAGE**2
        self.slack = max(self.slack, 0.0)
        self._adapt(gained / promised, rise / promised)
        return True

    def _adapt(self, gained: float, rise: float) -> None:
        """Lengthen the stride after an easy gain, and shorten it after some far overshoots. Both are relative."""
        if gained > 0:
            self.failures, self.successes = 0, self.successes + 1
            self.stride *= _GROWTH if gained > 0.3 or rise < 0 else 1.0
            return
        self.failures += 1
        if gained + rise > 3 and not self.successes:
            self.stride *= _SHRINKAGE
        elif gained + rise > 3 and self.failures >= _PATIENCE:
            self.stride, self.failures = self.stride * _SHRINKAGE, 0

    def volume_step(self, gap: float) -> bool:
        """Returns whether the average leaves a way to go."""
        planes, free = self.planes, self.planes.free(self.theta, self.direction)
        scaled = planes.metric * free
        if not (length := float(scaled @ free)) > 0:
            return False
        self._volume_stride = min(self._reach * gap / length, _GROWTH * self._volume_stride)
        promised = self._volume_stride * length
        if not promised > _CONVERGED * abs(self.value):
            return False
        theta = planes.project(self.theta - self._volume_stride * scaled)
        value, x = self.lagrangian.evaluate(theta)
        gradient = planes.gradient(theta, x)

        # The mixture of least norm, within limits that keep the average both fresh and steady.
        change = planes.free(self.theta, gradient) - free
        turn, spread = float(scaled @ change), float(change @ (planes.metric * change))
        self._mix(min(self._blend, max(self._blend / 10, -turn / spread if spread > 0 else 1.0)), gradient, x)
        self._reach = promised / gap
        if value < self.value:
            self.theta, self.value, self.point, self.failures = theta, value, x, 0
            self._reach = min(2.0, self._reach * (1.3 if turn + length > 0 else 1.0))
            return True
        self.failures += 1
        if value - self.value > 5 * promised:
            self._reach *= 0.6
        if self.failures >= _VOLUME_PATIENCE:
            self._reach, self._blend, self.failures = 0.7 * self._reach, max(0.01, 0.9 * self._blend), 0
        return True

    def _mix(self, share: float, gradient: Floats, x: Floats) -> None:
        self.direction += share * (gradient - self.direction)
        self.x += share * (x - self.x)

    def renew(self) -> float:
        return self.planes.renew(self.theta, self.direction, self.x)
