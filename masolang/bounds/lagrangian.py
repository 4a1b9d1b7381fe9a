"""A model as a subproblem that is kept whole, and planes for all its other terms and constraints."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from masolang.bounds.counting import SLACK_SHARE, Counts, Layer, nest, split_rows
from masolang.bounds.prices import RowLimits, priced
from masolang.bounds.subproblems import Members, Subproblem
from masolang.bounds.terms import TermBounds, is_oversized
from masolang.ir import Constraint, Floats, Ids, Scope
from masolang.ir.arrays import mask_of
from masolang.ir.lifted import Lifted
from masolang.ir.planes import Plane, Planes, raised
from masolang.ir.slices import SliceLimits
from masolang.planes.slices import SlicePrices
from masolang.planes.sums import PlaneSum
from masolang.runtime.effort import CALL_WORK
from masolang.runtime.run import Run


class Constraints:
    """The ways to keep some of a model's constraints whole."""

    def __init__(self, lifted: Lifted, run: Run) -> None:
        self.lifted, self.run = lifted, run
        self.layers, self.rows = split_rows(lifted)

    @cached_property
    def counts(self) -> tuple[Counts, list[Layer]]:
        """Nested layers, and the layers left out. Those that must be filled come first, then the tightest."""
        chain, rest = nest(sorted(self.layers, key=lambda layer: (-np.count_nonzero(layer.least), layer.room)))
        return Counts(self.lifted, chain), rest

    @cached_property
    def members(self) -> Members | None:
        """The first family that rows do not describe and that has an algorithm, on the union if there is one."""
        found = [each for each in self.lifted.constraints if not each.family.linear and Members.can_keep(each.family)]
        return Members(self.lifted, min(found, key=lambda each: each.scope is Scope.AGENT), self.run) if found else None

    def limits(self, kept: Subproblem) -> list[RowLimits]:
        """All the linear constraints that the subproblem may break."""
        lifted, layers = self.lifted, self.counts[1]
        if not kept.keeps_counts:
            forced = np.full(lifted.size, len(lifted.forced))
            forced[lifted.forced] = np.arange(len(lifted.forced))
            layers = [*self.layers, Layer(forced, np.ones(len(lifted.forced)), np.ones(len(lifted.forced)))]
        limits = [RowLimits.of_layer(layer) for layer in layers if len(layer.binding)]
        return limits + [RowLimits.strongest(lifted, *pair) for pair in self.rows if pair[0] not in kept.obeyed]

    def comparisons(self, kept: Subproblem) -> list[Constraint]:
        """Those that have no rows, and that the subproblem may break."""
        others = (each for each in self.lifted.constraints if not each.family.linear and each not in kept.obeyed)
        return [each for each in others if each.family.slice_limits is not None]


def slice_range(limits: SliceLimits) -> tuple[Floats, Floats]:
    """The least and greatest values of each slice that the checker may accept."""
    lower = limits.lower - limits.tolerance.slack(slice(None), SLACK_SHARE, limits.lower)
    upper = limits.upper + limits.tolerance.slack(slice(None), SLACK_SHARE, limits.upper)
    return (np.ceil(lower), np.floor(upper)) if limits.slices.whole else (lower, upper)


def _priced_slices(terms: TermBounds, limits: SliceLimits, worth: Floats, typical: float) -> list[Planes]:
    if is_oversized(terms.lifted, [piece.term for piece in limits.slices.pieces]):
        return []
    lower, upper = slice_range(limits)
    sides = [(sign, floor) for sign, floor in ((1, lower), (-1, -upper)) if np.isfinite(floor).any()]
    found = [SlicePrices(terms, limits.slices, sign, floor) for sign, floor in sides]
    return [planes for planes in found if planes.start_against(worth, typical)]


class Lagrangian:
    """For any multipliers, the subproblem's maximum of their plane is a bound. The objective's come first."""

    def __init__(
        self,
        terms: TermBounds,
        objective: PlaneSum,
        kept: Subproblem,
        limits: list[RowLimits],
        comparisons: list[Constraint],
    ) -> None:
        lifted, best = terms.lifted, terms.incumbent
        self.subproblem, self.size = kept, lifted.size
        slope, typical = objective.base.slope, 1.0
        if limits or comparisons:
            x = mask_of(lifted.forced if best is None else best, lifted.size).astype(np.float64)
            slope = objective.plane(objective.guess(x), 0.0).slope
            typical = _typical(slope, best)
        self.prices = [priced(lifted, part, slope, typical) for part in limits]
        parts: list[Planes] = [part for part, _ in objective.parts] + [prices for prices in self.prices if prices]
        for constraint in comparisons:
            assert constraint.family.slice_limits is not None
            parts += _priced_slices(terms, constraint.family.slice_limits, slope, typical)
        self.planes = PlaneSum(objective.base, parts)
        self.work = self.planes.work + kept.work + 15 * len(self.planes.metric) + 3 * self.size + 5 * CALL_WORK

    def obeys(self, x: Floats) -> bool:
        """Whether x breaks none of the priced rows."""
        return all(prices.holds(x) for prices in self.prices if prices)

    def evaluate(self, theta: Floats) -> tuple[float, Floats]:
        plane = self.planes.plane(theta, 0.0)
        value, x = self.subproblem.best(plane.slope)
        return value + float(plane.constants.sum()), x

    def certify(self, theta: Floats, error: float) -> tuple[float, Floats]:
        """The bound, safe against rounding, and reduced weights."""
        return maximum(self.planes.plane(theta, error), self.subproblem, error)


def maximum(plane: Plane, subproblem: Subproblem, error: float) -> tuple[float, Floats]:
    value, reduced = subproblem.reduce(plane.slope, error)
    return value + float(raised(plane.constants, error).sum()), reduced


def _typical(slope: Floats, best: Ids | None) -> float:
    """About what one pair of a good answer is worth."""
    sizes = np.abs(slope[best] if best is not None and slope[best].any() else slope)
    return float(np.median(sizes[sizes > 0])) if sizes.any() else 1.0
