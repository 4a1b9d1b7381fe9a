"""Planes above and below a concave curve of each target's load."""

from __future__ import annotations

import numpy as np

from masolang.ir.arrays import Floats, Ids, PerAgent
from masolang.ir.curves import Curve
from masolang.ir.lifted import Lifted
from masolang.planes.columns import Grouping, sum_by
from masolang.planes.tangents import Tangents, intercept_at
from masolang.planes.targets import Entries, Saturating, Shares, TargetPlanes
from masolang.runtime.effort import CALL_WORK


def concave_planes(lifted: Lifted, targets: Entries, curve: Curve, by_target: PerAgent, direction: int) -> TargetPlanes:
    parameter = by_target.at(targets.owner, targets.target)
    if curve is Curve.SPLIT:
        return _Splits(targets, parameter) if direction > 0 else _below_splits(targets, parameter)
    if direction < 0:
        return _Chords(targets, curve, parameter, lifted.room[0])
    if curve is Curve.MIN:
        cap = np.maximum(parameter, np.finfo(float).tiny)[targets.column]
        return Saturating.of(targets, np.minimum(targets.amount, cap) / cap, targets.weight * parameter)
    return _TangentSums(targets, curve, parameter)


class _TangentSums(TargetPlanes):
    """The multipliers are the tangents' intercepts, times the targets' weights."""

    def __init__(self, targets: Entries, curve: Curve, parameter: Floats) -> None:
        super().__init__(targets.k, targets.owner, targets.target)
        self.targets, self.curve, self.parameter = targets, curve, parameter
        self.columns, self.weights = Grouping(targets.column, targets.width), targets.weight[targets.column]
        self.curved = curve(targets.amount, parameter[targets.column])
        self.lower, self.upper = np.zeros(targets.width), self.guess(np.ones(targets.size))
        self.metric = targets.weight * targets.largest(self.curved)
        self.work = 14 * len(self.curved) + 15 * targets.size + 100 * targets.width + 10 * CALL_WORK

    def guess(self, x: Floats) -> Floats:
        targets = self.targets
        load = sum_by(targets.column, targets.amount * x[targets.pair], targets.width)
        return targets.weight * intercept_at(self.curve, self.parameter, load)

    def _tangents(self, theta: Floats) -> Tangents:
        return Tangents.near(self.curve, self.parameter, theta / self.targets.weight)

    def _gains(self, theta: Floats, error: float) -> Floats:
        return self._tangents(theta).gains(self.columns, self.targets.amount, self.curved, error) * self.weights

    def intercepts(self, theta: Floats, error: float) -> Floats:
        return self.targets.weight * self._tangents(theta).intercept(error)

    def slope(self, theta: Floats, error: float, factors: Floats | None) -> Floats:
        gains = self._gains(theta, error)
        return self.targets.pairs.sums(gains if factors is None else gains * self.columns.spread(factors)) * (1 + error)

    def rises(self, theta: Floats, x: Floats) -> Floats:
        return self.columns.sums(self._gains(theta, 0.0) * x[self.targets.pair])

    def gradient(self, theta: Floats, x: Floats) -> Floats:
        targets, entries = self.targets, self.targets.entries_of(x)
        used = x[targets.pair[entries]]
        return 1 - self._tangents(theta).shares(targets.column[entries], targets.amount[entries], used)


class _Chords(TargetPlanes):
    """A curve lies above its chord from 0 to the greatest load. There are no multipliers."""

    def __init__(self, targets: Entries, curve: Curve, parameter: Floats, most_pairs: int) -> None:
        none: Ids = np.zeros(0, np.int64)
        super().__init__(targets.k, targets.owner, targets.target, none)
        totals = sum_by(targets.column, targets.amount, targets.width)
        greatest = np.minimum(totals, max(most_pairs, 1) * targets.largest(targets.amount))
        self.columns, self.rates = (
            targets.columns(targets.amount),
            targets.weight * curve(greatest, parameter) / greatest,
        )
        self.lower = self.upper = self.metric = np.zeros(0)
        self.work = self.columns.work + 2 * CALL_WORK

    def guess(self, x: Floats) -> Floats:
        return np.zeros(0)

    def intercepts(self, theta: Floats, error: float) -> Floats:
        return np.zeros(len(self.rates))

    def slope(self, theta: Floats, error: float, factors: Floats | None) -> Floats:
        return (error - 1) * self.columns.charges(self.rates if factors is None else self.rates * factors)

    def rises(self, theta: Floats, x: Floats) -> Floats:
        return -self.rates * self.columns.loads(x)

    def gradient(self, theta: Floats, x: Floats) -> Floats:
        return np.zeros(0)


class _Splits(TargetPlanes):
    """A hyperedge is cut if it has a member inside and a member outside: two coverages, less 1.

    With a price u for the first and v for the second, the plane is u + (w - v) · (size - 1) + (v - u) · load.
    """

    def __init__(self, targets: Entries, sizes: Floats) -> None:
        super().__init__(targets.k, targets.owner, targets.target, np.tile(np.arange(targets.width), 2))
        self.columns, self.weight, self.sizes = targets.columns(targets.amount), targets.weight, sizes
        self.upper = self.metric = np.tile(targets.weight, 2)
        self.lower = np.zeros(len(self.upper))
        self.work = self.columns.work + 3 * targets.size + 4 * CALL_WORK

    def guess(self, x: Floats) -> Floats:
        return self.upper.copy()

    def intercepts(self, theta: Floats, error: float) -> Floats:
        inside, outside = np.split(theta, 2)
        return (inside + (self.weight - outside) * (self.sizes - 1)) * (1 + error)

    def slope(self, theta: Floats, error: float, factors: Floats | None) -> Floats:
        inside, outside = np.split(theta, 2)
        rates = outside * (1 + error) - inside * (1 - error)
        return self.columns.charges(rates if factors is None else rates * factors)

    def rises(self, theta: Floats, x: Floats) -> Floats:
        inside, outside = np.split(theta, 2)
        return (outside - inside) * self.columns.loads(x)

    def gradient(self, theta: Floats, x: Floats) -> Floats:
        loads = self.columns.loads(x)
        return np.concatenate([1 - loads, 1 - self.sizes + loads])


def _below_splits(targets: Entries, sizes: Floats) -> Shares:
    """A hyperedge costs its largest x less its smallest, so it is shared out twice. An absent member has x = 0."""
    short = np.flatnonzero(np.bincount(targets.column, minlength=targets.width) < sizes)
    pair = np.concatenate([targets.pair, targets.pair, np.full(len(short), targets.size)])
    group = np.concatenate([targets.column, targets.column + targets.width, short + targets.width])
    gain = np.where(np.arange(len(pair)) < len(targets.pair), -1.0, 1.0)
    return Shares(targets, pair, group, gain, groups_per_column=2)
