"""Planes above a weighted sum of slices. The weights are multipliers too.

Any weighted average of the slices is at least their minimum, which bounds a worst case. Any nonnegative multiple of a
slice's slack is at least 0 on the answers that obey its limit, which prices a comparison.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from masolang.ir.arrays import Floats, Ids, PerAgent
from masolang.ir.planes import Plane, PlaneContext, Planes, raised
from masolang.ir.slices import Piece, Slices
from masolang.ir.sums import Sum
from masolang.planes.columns import Columns, sum_by
from masolang.planes.sums import Combination, Simplices, joined
from masolang.planes.targets import TargetPlanes
from masolang.runtime.effort import CALL_WORK

_KEPT = 0.7  # share of a weight that it keeps at least, from one renewal to the next
_LEAST_WEIGHT = 0.1  # share of the mean weight, below which a part's multipliers are no longer hurried


class _ByAgent(TargetPlanes):
    """Any planes, with each agent's part as one column."""

    def __init__(self, agent: Ids, k: int, inner: Planes) -> None:
        super().__init__(k, np.arange(k), np.zeros(k, np.int64), inner.owner)
        self.agent, self.inner, self.metric, self.work = agent, inner, inner.metric, inner.work + 6 * len(agent)
        self.guess, self.gradient, self.renew = inner.guess, inner.gradient, inner.renew  # type: ignore[method-assign]
        self.project, self.free = inner.project, inner.free  # type: ignore[method-assign]

    def intercepts(self, theta: Floats, error: float) -> Floats:
        """Also keeps the plane, for `slope` and `rises`."""
        self.last = self.inner.plane(theta, error)
        return self.last.constants

    def slope(self, theta: Floats, error: float, factors: Floats | None) -> Floats:
        return self.last.slope if factors is None else self.last.slope * factors[self.agent]

    def rises(self, theta: Floats, x: Floats) -> Floats:
        return sum_by(self.agent, self.last.slope * x, self.k)


def _planes_of(context: PlaneContext, piece: Piece, sign: int) -> list[TargetPlanes]:
    """Above `sign` times each part of a piece that is not linear."""
    term, lifted = replace(piece.term, scale=sign * piece.term.scale), context.lifted
    if not piece.by_target:
        return [_ByAgent(lifted.agent, lifted.k, context.above(Sum((term,))))]
    counted = np.diff(piece.shares.csr.indptr).reshape(-1, piece.shares.n) > 0
    term = replace(term, function=piece.targets.weighted(PerAgent(counted.astype(np.float64))))
    sums = ((part.function.target_sum, part, direction) for part, direction in term.by_sign())
    found = [each.target_planes(context, part, direction) for each, part, direction in sums if each]
    return [planes for planes in found if planes is not None]


class _Weights(Planes):
    """Nonnegative weights, with no planes of their own."""

    def __init__(self, count: int) -> None:
        self.lower, self.upper, self.metric = np.zeros(count), np.full(count, np.inf), np.ones(count)
        self.owner, self.start = np.zeros(count, np.int32), np.zeros(count)

    def guess(self, x: Floats) -> Floats:
        return self.start.copy()


class _Averages(Simplices, _Weights):
    """Weights that add up to a total."""

    def __init__(self, count: int, total: float) -> None:
        super().__init__(count)
        self.group, self.total, self.start = self.owner, np.array([total]), np.full(count, total / count)

    def project(self, theta: Floats) -> Floats:
        """The nearest point in the metric, which differs from weight to weight."""
        above = theta - self.lower
        keys = above / self.metric
        order = np.argsort(-keys, kind="stable")
        shifts = (np.cumsum(above[order]) + self.lower.sum() - self.total) / np.cumsum(self.metric[order])
        shift = shifts[max(int(np.count_nonzero(keys[order] > shifts)), 1) - 1]
        weights = np.maximum(theta - shift * self.metric, self.lower)
        return weights * (self.total / weights.sum()) if weights.sum() > 0 else self.start.copy()

    def free(self, theta: Floats, gradient: Floats) -> Floats:
        centred = gradient - self.metric @ gradient / self.metric.sum()
        loose = (theta > self.lower) | (centred < 0)
        if loose.any():
            centred = gradient - (self.metric @ (gradient * loose)) / (self.metric @ loose)
        return centred * ((theta > self.lower) | (centred < 0))


class WeightedSlices(Combination):
    """Above Σ_j weight[j] · (offset[j] + sign · the terms of slice `kept[j]`).

    The weights come first among the multipliers, and then those of each part's planes.
    """

    def __init__(
        self, context: PlaneContext, slices: Slices, sign: int, kept: Ids, offset: Floats, weights: _Weights
    ) -> None:
        lifted, error = context.lifted, context.error
        self.k, self.weights, self.offset = lifted.k, weights, raised(offset, error)
        linear = sparse.csr_array((lifted.size, len(slices)))
        self.shared_out: list[tuple[TargetPlanes, Columns]] = []  # with each column's share in each slice
        self.usual = 0.0  # about the size of a weight
        for piece in slices.pieces:
            if piece.linear:
                pair, slot, amount = piece.coefficients(lifted.agent, lifted.element)
                linear = linear + sparse.csr_array((raised(sign * amount, error), (pair, slot)), linear.shape)
                continue
            for planes in _planes_of(context, piece, sign):
                shares = piece.shares.csr[piece.shares.row_ids(planes.column_owner, planes.target)]
                self.shared_out.append((planes, Columns(_narrowed(shares, kept), None)))
        self.linear = Columns(_narrowed(linear, kept), None) if linear.nnz else None
        super().__init__([weights, *(planes for planes, _ in self.shared_out)])
        self.size, self.owner = lifted.size, np.zeros(len(self.metric), np.int32)
        self.work = (self.linear.work if self.linear else 0) + 40 * len(kept) + 8 * CALL_WORK
        self.work += sum(1.5 * planes.work + 1.5 * shares.work + lifted.size for planes, shares in self.shared_out)
        self.reference = np.full(lifted.size, min(0.5, max(lifted.room[0], 1) / max(lifted.size, 1)))
        if context.incumbent is not None and len(context.incumbent):
            self.reference = np.bincount(context.incumbent, minlength=lifted.size).astype(np.float64)

    def _split(self, theta: Floats) -> tuple[Floats, list[tuple[TargetPlanes, Columns, Floats]]]:
        own = (theta[span] for _, span in self.parts[1:])
        return theta[: len(self.offset)], [(*part, values) for part, values in zip(self.shared_out, own, strict=True)]

    def plane(self, theta: Floats, error: float) -> Plane:
        weights, parts = self._split(theta)
        slope = self.linear.charges(weights) if self.linear else np.broadcast_to(0.0, self.size)
        self.at_zero = self.offset
        for planes, shares, own in parts:
            self.at_zero = self.at_zero + shares.loads(planes.intercepts(own, error))
            slope = slope + planes.slope(own, error, shares.charges(weights))
        constants = np.zeros(self.k)
        constants[0] = weights @ self.at_zero
        return Plane(constants, slope)

    def _heights(self, theta: Floats, x: Floats) -> Floats:
        """Of each slice's plane at x."""
        heights = self.at_zero + (self.linear.loads(x) if self.linear else 0.0)
        return heights + sum(shares.loads(planes.rises(own, x)) for planes, shares, own in self._split(theta)[1])

    def gradient(self, theta: Floats, x: Floats) -> Floats:
        weights, parts = self._split(theta)
        inner = [shares.charges(weights)[planes.column] * planes.gradient(own, x) for planes, shares, own in parts]
        return joined([self._heights(theta, x), *inner])

    def renew(self, theta: Floats, gradient: Floats, x: Floats) -> float:
        work = super().renew(theta, gradient, x)
        self._set_metric(theta[: len(self.offset)])
        return work

    def _unweighted(self, x: Floats) -> tuple[Floats, Floats]:
        """With weights of 1 and multipliers that suit x: the slope, and each slice's height there."""
        theta = np.append(np.ones(len(self.offset)), Combination.guess(self, x)[len(self.offset) :])
        return self.plane(theta, 0.0).slope, self._heights(theta, x)

    def _set_swing(self) -> float:
        """Note about how far each slice differs between good answers. Returns what one pair adds to all together."""
        slope, heights = self._unweighted(self.reference)
        unit = float(np.abs(slope) @ self.reference / self.reference.sum()) or float(np.abs(slope).mean()) or 1.0
        self.swing = np.sqrt(unit * np.maximum(np.abs(heights - self.offset), unit))
        return unit

    def _set_metric(self, weights: Floats) -> None:
        """A weight moves in proportion to its size, and a part's multipliers as they would without it.

        A weight of 0 would hide its part's multipliers from the descent for good, so none may fall too fast.
        """
        if self.shared_out:
            self.weights.lower = _KEPT * weights
        weights = weights + _LEAST_WEIGHT * max(weights.mean(), self.usual)
        self.weights.metric = weights / self.swing
        metrics = [self.weights.metric]
        for planes, shares in self.shared_out:
            factors = shares.charges(weights)[planes.column]
            metrics.append(planes.metric / np.where(factors > 0, factors, np.inf))
        self.metric = joined(metrics)


def _narrowed(matrix: sparse.csr_array, kept: Ids) -> sparse.csr_array:
    return matrix if len(kept) == matrix.shape[1] else matrix[:, kept]


class WorstSlice(WeightedSlices):
    """Above `scale` times the least of `sign` times the slices."""

    def __init__(self, context: PlaneContext, slices: Slices, sign: int, scale: float) -> None:
        count = len(slices)
        super().__init__(context, slices, sign, np.arange(count), sign * slices.constant, _Averages(count, scale))
        self.usual = scale / count
        self._set_swing()
        self._set_metric(self.weights.start)

    def guess(self, x: Floats) -> Floats:
        """Equal weights. For linear slices and an x with no zero, all are on the slice whose total is lowest."""
        theta, count = super().guess(x), len(self.offset)
        if self.shared_out or not x.all():
            return theta
        lowest = np.arange(count) == self._unweighted(np.ones(len(x)))[1].argmin()
        return np.append(lowest * self.weights.start.sum(), theta[count:])


class SlicePrices(WeightedSlices):
    """Above 0 wherever `sign` times each slice is at least its `floor`."""

    def __init__(self, context: PlaneContext, slices: Slices, sign: int, floor: Floats) -> None:
        kept = np.flatnonzero(np.isfinite(floor))
        super().__init__(context, slices, sign, kept, -floor[kept], _Weights(len(kept)))

    def start_against(self, worth: Floats, typical: float) -> bool:
        """Start all prices where the pairs that then pay would just meet the limits, summed.

        `worth` is the objective's slope, and `typical` about what one pair is worth. False if a term has no plane.
        """
        slope, heights = self._unweighted(np.zeros(self.size))
        short = -heights.sum() - slope[(worth > 0) | ((worth == 0) & (slope > 0))].sum()
        torn = np.flatnonzero(worth * slope < 0)
        prices = -worth[torn] / slope[torn]
        order = np.argsort(prices, kind="stable")
        enough = np.searchsorted(np.cumsum(np.abs(slope[torn[order]])), short)
        price = prices[order[enough]] if short > 0 and enough < len(order) else 0.0
        unit = self._set_swing()
        self.usual = price or typical / unit
        self.weights.start = np.full(len(heights), price)
        self._set_metric(np.full(len(heights), self.usual))
        return bool(np.isfinite(heights).all())
