"""Planes above a concave curve of a sum.

With the tangent u + μ·s at s = τ, curve(Σ a_v x_v) ≤ u + Σ h(a_v) x_v on 0/1 points, where h(a) is μ·a up to τ
and curve(a) - u beyond it. The multiplier is the intercept u, in which the plane is convex.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np

from masolang.ir.arrays import Floats, Ids, PerAgent
from masolang.ir.curves import Curve
from masolang.ir.lifted import Lifted
from masolang.ir.planes import Plane, Planes
from masolang.planes.columns import Grouping, sum_by
from masolang.runtime.effort import CALL_WORK

_TINY = 1e-300


@dataclass(frozen=True, eq=False)
class Tangents:
    """One for each column."""

    point: Floats
    slope: Floats
    height: Floats

    @classmethod
    def near(cls, curve: Curve, parameter: Floats, intercept: Floats) -> Tangents:
        """True tangents, whose intercepts need only be close to those asked for."""
        if curve is Curve.MIN:
            point = np.maximum(parameter, _TINY)
            return cls(point, np.clip(1 - intercept / point, 0, 1), parameter)
        if curve is Curve.SQRT:
            point = 4 * intercept**2
        elif curve is Curve.LOG:
            point = parameter * np.exp(intercept)
        elif curve is Curve.POW:
            point = (intercept / np.maximum(1 - parameter, _TINY)) ** (1 / parameter)
        else:
            point = np.exp(np.interp(np.log(intercept + _TINY), *_table(curve)))
        point = np.clip(point, _TINY, 1 / _TINY)
        return cls(point, curve.slope(point, parameter), curve(point, parameter))

    def intercept(self, error: float = 0.0) -> Floats:
        return self.height * (1 + error) - self.slope * self.point

    def gains(self, columns: Grouping, amounts: Floats, curved: Floats, error: float) -> Floats:
        """h of each amount, given the curve of each."""
        gains = columns.spread(self.slope) * np.minimum(amounts, columns.spread(self.point))
        if error or curved.max(initial=0) > self.height.min(initial=np.inf):
            gains += np.maximum(curved * (1 + error) - columns.spread(self.height), 0)
        return gains

    def shares(self, columns: Ids, amounts: Floats, x: Floats | float) -> Floats:
        """How fast each column's Σ h(amount) · x falls as its intercept rises."""
        return sum_by(columns, x * np.minimum(amounts, self.point[columns]), len(self.point)) / self.point


@cache
def _table(curve: Curve) -> tuple[Floats, Floats]:
    """The logarithms of some intercepts and of their points."""
    points = np.geomspace(1e-6, 28 if curve is Curve.SATURATE else 1e30, 4000)
    return np.log(curve(points) - points * curve.slope(points)), np.log(points)


def intercept_at(curve: Curve, parameter: Floats, load: Floats) -> Floats:
    load = np.maximum(load, _TINY)
    return np.maximum(curve(load, parameter) - load * curve.slope(load, parameter), 0)


class CurvedPlanes(Planes):
    """The curve of a plane above the inner sum. An intercept for each agent comes first, then the inner multipliers."""

    def __init__(self, lifted: Lifted, scale: Floats, curve: Curve, parameter: PerAgent, inner: Planes) -> None:
        self.k, self.agent, self.scale, self.inner = lifted.k, lifted.agent, scale, inner
        self.curve, self.parameter = curve, np.broadcast_to(parameter.dense[:, 0], lifted.k)
        self.agents, self.selves = Grouping(lifted.agent, self.k), Grouping(np.arange(self.k), self.k)
        self._enter(inner.guess(np.zeros(lifted.size)), 0.0)
        plane = self.inside
        total = self._load(np.ones(lifted.size))
        self.lower, self.upper = np.zeros(self.k), intercept_at(self.curve, self.parameter, total)
        typical = total / np.maximum(sum_by(self.agent, plane.slope > 0, self.k), 1) + _TINY
        height, scale = self.curve(typical, self.parameter), np.where(scale > 0, scale, np.inf)
        self.metric = np.concatenate([height / scale, inner.metric * (typical / (height + _TINY) / scale)[inner.owner]])
        self.owner = np.concatenate([np.arange(self.k), inner.owner])
        self.work = inner.work + (25 if len(inner.metric) else 10) * lifted.size + 15 * CALL_WORK

    def _enter(self, theta: Floats, error: float) -> None:
        """Set the inner plane, and the curve of each of its slopes."""
        plane = self.inner.plane(theta, error)
        self.inside = Plane(np.maximum(plane.constants, 0), np.maximum(plane.slope, 0))
        self.curved = self.curve(self.inside.slope, self.agents.spread(self.parameter))

    def _load(self, x: Floats) -> Floats:
        return self.inside.constants + self.agents.sums(self.inside.slope * x)

    def guess(self, x: Floats) -> Floats:
        theta = self.inner.guess(x)
        self._enter(theta, 0.0)
        load = self._load(x)
        return np.concatenate([np.minimum(intercept_at(self.curve, self.parameter, load), self.upper), theta])

    def plane(self, theta: Floats, error: float) -> Plane:
        """The inner plane's constant is one more amount, which is always taken."""
        if len(theta) > self.k:
            self._enter(theta[self.k :], error)
        inside, tangents = self.inside, Tangents.near(self.curve, self.parameter, theta[: self.k])
        always = tangents.gains(self.selves, inside.constants, self.curve(inside.constants, self.parameter), error)
        gains = tangents.gains(self.agents, inside.slope, self.curved, error)
        scale = self.scale * (1 + error)
        return Plane(scale * (tangents.intercept(error) + always), self.agents.spread(scale) * gains)

    def gradient(self, theta: Floats, x: Floats) -> Floats:
        """At the multipliers of the last plane."""
        inside, tangents = self.inside, Tangents.near(self.curve, self.parameter, theta[: self.k])
        taken = np.flatnonzero(x > 0)
        shares = tangents.shares(self.agent[taken], inside.slope[taken], x[taken])
        own = self.scale * (1 - shares - tangents.shares(self.selves.ids, inside.constants, 1.0))
        if len(theta) == self.k:
            return own
        load = self._load(x)
        pull = self.scale * (load > 0) * tangents.slope
        if self.curve is not Curve.MIN:
            pull = np.minimum(pull, self.scale * self.curve.slope(load + _TINY, self.parameter))
        return np.concatenate([own, pull[self.inner.owner] * self.inner.gradient(theta[self.k :], x)])

    def project(self, theta: Floats) -> Floats:
        return np.concatenate([super().project(theta[: self.k]), self.inner.project(theta[self.k :])])

    def free(self, theta: Floats, gradient: Floats) -> Floats:
        own, rest = slice(self.k), slice(self.k, None)
        return np.concatenate([super().free(theta[own], gradient[own]), self.inner.free(theta[rest], gradient[rest])])

    def renew(self, theta: Floats, gradient: Floats, x: Floats) -> float:
        return self.inner.renew(theta[self.k :], gradient[self.k :], x)
