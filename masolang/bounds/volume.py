"""Barahona and Anbil's volume algorithm: steps against an average of subgradients, and averages the points alike."""

from __future__ import annotations

import math

from ..ir import Floats
from .lagrangian import Lagrangian

_FIRST_REACH, _GROWTH, _SHRINKAGE = 0.3, 1.3, 0.7
_FIRST_BLEND, _LEAST_BLEND, _FADING, _SPREAD = 0.2, 0.01, 0.9, 0.1
_PATIENCE = 8


class Volume:
    """`theta` are the best multipliers so far, `value` their bound, and `x` an estimate of the relaxation's answer."""

    def __init__(self, lagrangian: Lagrangian, starts: list[Floats]) -> None:
        self.lagrangian, self.stack = lagrangian, lagrangian.stack
        self.value = math.inf
        for theta in starts:
            value, x = lagrangian.evaluate(theta)
            if value < self.value or self.value == math.inf:
                self.theta, self.value, self.x, self.point = theta.copy(), value, x.copy(), x
                self.direction = self.stack.gradient(theta, x)
        self.reach, self.blend, self.failures = _FIRST_REACH, _FIRST_BLEND, 0

    def step(self, goal: float) -> bool:
        """Aim at a value below the bound. Returns whether there was a way to go."""
        stack = self.stack
        free = stack.free(self.theta, self.direction)
        move = stack.metric * free
        length = float(move @ free)
        if not length > 0:
            return False
        theta = stack.project(self.theta - self.reach * (self.value - goal) / length * move)
        value, x = self.lagrangian.evaluate(theta)
        gradient = stack.gradient(theta, x)
        change = stack.free(self.theta, gradient) - free
        spread = float((stack.metric * change) @ change)
        along = float(move @ change)
        blend = min(self.blend, max(self.blend * _SPREAD, -along / spread if spread > 0 else 1.0))
        self.direction += blend * (gradient - self.direction)
        self.x += blend * (x - self.x)
        if value < self.value:
            self.theta, self.value, self.point, self.failures = theta, value, x, 0
            self.reach = min(2.0, self.reach * (_GROWTH if along + length > 0 else 1.0))
            return True
        self.failures += 1
        if self.failures >= _PATIENCE:
            self.reach, self.failures = self.reach * _SHRINKAGE, 0
            self.blend = max(_LEAST_BLEND, self.blend * _FADING)
        return True

    def renew(self) -> float:
        return self.stack.renew(self.theta, self.direction, self.x)
