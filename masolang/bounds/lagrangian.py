"""A model as a subproblem that is kept whole, and pieces for all its other terms and constraints."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from masolang.bounds.charges import agent_subproblem
from masolang.bounds.cliques import strengthened
from masolang.bounds.counting import Counts, Layer, nest, split_rows
from masolang.bounds.pieces import Plane, Prices, Stack
from masolang.bounds.rows import Limits, priced
from masolang.bounds.subproblems import Members, Subproblem
from masolang.bounds.terms import affordable_terms, stack_of
from masolang.families.path import Path
from masolang.ir import Floats, Ids, Sum
from masolang.ir.arrays import mask_of
from masolang.ir.lifted import Lifted


class Constraints:
    """The ways to keep some of a model's constraints whole."""

    def __init__(self, lifted: Lifted) -> None:
        self.lifted = lifted
        self.layers, self.rows = split_rows(lifted)

    @cached_property
    def counts(self) -> tuple[Counts, list[Layer]]:
        """Nested layers, and the layers left out. Those that must be filled come first, then the tightest."""
        chain, rest = nest(sorted(self.layers, key=lambda layer: (-np.count_nonzero(layer.least), layer.room)))
        return Counts(self.lifted, chain), rest

    @cached_property
    def members(self) -> Members | None:
        """The first family that rows do not describe, on the union if there is one."""
        found = [constraint for constraint in self.lifted.constraints if not constraint.family.linear]
        return Members(self.lifted, min(found, key=lambda c: c.agents is not None)) if found else None

    def limits(self, kept: Subproblem) -> list[Limits]:
        """All the linear constraints that the subproblem may break."""
        lifted, rows = self.lifted, self.rows
        if isinstance(kept, Counts):
            layers = self.counts[1]
        else:
            forced = np.full(lifted.size, len(lifted.forced))
            forced[lifted.forced] = np.arange(len(lifted.forced))
            layers = [*self.layers, Layer(forced, np.ones(len(lifted.forced)), np.ones(len(lifted.forced)))]
        if isinstance(kept, Members) and isinstance(kept.family, Path) and lifted.sign < 0 and lifted.monotone:
            rows = [(constraint, part) for constraint, part in rows if constraint.family is not kept.family]
        limits = [Limits.of_layer(layer) for layer in layers if len(layer.binding)]
        return limits + [strengthened(lifted, constraint, part) for constraint, part in rows]


class Lagrangian:
    """For any multipliers, the subproblem's maximum of the stack's plane is a bound. The objective's come first."""

    def __init__(
        self, lifted: Lifted, objective: Stack, limits: list[Limits], kept: Subproblem, best: Ids | None
    ) -> None:
        self.subproblem = kept
        self.prices: list[Prices | None] = []  # for each of the limits
        if limits:
            x = mask_of(lifted.forced if best is None else best, lifted.size).astype(np.float64)
            slope = objective.plane(objective.guess(x), 0.0).slope
            typical = _typical(slope, best)
            self.prices = [priced(lifted, part, slope, typical) for part in limits]
        self.stack = Stack(objective.base, [*objective.pieces, *filter(None, self.prices)])

    @classmethod
    def of(cls, constraints: Constraints, best: Ids | None, error: float) -> Lagrangian:
        lifted, terms = constraints.lifted, affordable_terms(constraints.lifted)
        kept: Subproblem | None = constraints.members
        if kept is None and lifted.sign < 0 and (found := agent_subproblem(lifted, terms)):
            kept, terms = found[0], tuple(term for term in terms if term not in found[1])
        kept = kept or constraints.counts[0]
        return cls(lifted, stack_of(lifted, Sum(terms), error), constraints.limits(kept), kept, best)

    def obeys(self, x: Floats) -> bool:
        """Whether x breaks none of the priced limits."""
        return all(piece.holds(x) for piece in self.prices if piece)

    @property
    def work(self) -> float:
        """Of one step."""
        return (
            self.stack.work
            + self.subproblem.work
            + 15 * len(self.stack.metric)
            + 3 * len(self.stack.base.slope)
            + 40_000
        )

    def evaluate(self, theta: Floats) -> tuple[float, Floats]:
        plane = self.stack.plane(theta, 0.0)
        value, x = self.subproblem.best(plane.slope)
        return value + float(plane.constants.sum()), x

    def certify(self, theta: Floats, error: float) -> tuple[float, Floats]:
        """The bound, safe against rounding, and reduced weights."""
        return maximum(self.stack.plane(theta, error), self.subproblem, error)


def maximum(plane: Plane, subproblem: Subproblem, error: float) -> tuple[float, Floats]:
    value, reduced = subproblem.reduce(plane.slope, error)
    return value + float(plane.constants.sum() + error * np.abs(plane.constants).sum()), reduced


def _typical(slope: Floats, best: Ids | None) -> float:
    """About what one pair of a good answer is worth."""
    sizes = np.abs(slope[best] if best is not None and slope[best].any() else slope)
    return float(np.median(sizes[sizes > 0])) if sizes.any() else 1.0
