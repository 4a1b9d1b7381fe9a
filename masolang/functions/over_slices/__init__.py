"""`min`, `max` and `sum` over an index. Their terms have TOTAL scope."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from masolang.algebra.expressions import Expr
from masolang.algebra.site import Site
from masolang.functions.constant import Constant
from masolang.functions.over_slices.formulation import worst_case
from masolang.ir.arrays import Ids, PerAgent, owned_by
from masolang.ir.clipping import clipped_term
from masolang.ir.function import Function
from masolang.ir.planes import PlaneContext, Planes
from masolang.ir.shape import Shape
from masolang.ir.slices import Slices
from masolang.ir.sums import Term
from masolang.planes.slices import WorstSlice


@dataclass(frozen=True, eq=False)
class OverSlices(Function):
    over: Slices

    @property
    def slices(self) -> Slices:
        return self.over

    @property
    def whole(self) -> bool:
        return self.over.whole

    def clipped(self, least: float, most: float) -> OverSlices:
        if not (self.over.shape.nonnegative or self.over.shape.nonpositive):
            return self  # what one piece takes, another may give back
        pieces = []
        for piece in self.over.pieces:
            shares = piece.shares.csr.data
            share = shares.min() if len(shares) else 1.0
            terms = clipped_term(piece.term, least / share, most / share)
            pieces += [piece if term is piece.term else replace(piece, term=term) for term in terms]
        if tuple(pieces) == self.over.pieces:
            return self
        return replace(self, over=replace(self.over, pieces=tuple(pieces)))

    def value(self, agent: int, members: Ids) -> float:
        """The value if no other agent has anything."""
        return self.joint_value(owned_by(agent, members), members)


@dataclass(frozen=True, eq=False)
class WorstCase(OverSlices):
    """The least slice, or the greatest. A least one stands only where more is better, and a greatest where less is."""

    least: bool

    @property
    def takes_least(self) -> bool:
        return self.least

    @cached_property
    def shape(self) -> Shape:
        kept = ("monotone", "decreasing", "nonnegative", "nonpositive", "normalized")
        return Shape(**{fact: getattr(self.over.shape, fact) for fact in kept})

    def joint_value(self, agents: Ids, members: Ids) -> float:
        values = self.over.measure(agents, members)[0]
        return float(values.min() if self.least else values.max())

    def planes(self, context: PlaneContext, term: Term, direction: int) -> Planes | None:
        """Minus the greatest slice is the least of the slices' negatives."""
        return WorstSlice(context, self.over, direction, term.scale[0]) if self.least == (direction > 0) else None

    @property
    def compiled(self) -> bool:
        return self.over.compiled

    def lower(self, k: int, pooled: bool) -> Any:
        from masolang.functions.over_slices.kernel import lower

        return lower(self.over.constant, self.least)

    def expanded(self, term: Term) -> tuple[Term, ...]:
        if len(self.over) == 1:
            return SliceSum("sum", self.over).expanded(term)
        core = self.over.expanded()
        return (term if core is self.over else replace(term, function=replace(self, over=core)),)

    @property
    def formulated_as_stated(self) -> bool:
        return len(self.over) > 1

    def formulate(self, site: Site) -> Expr:
        return worst_case(site, self.over, self.least) if site.under == self.least else NotImplemented


@dataclass(frozen=True, eq=False)
class SliceSum(OverSlices):
    """The sum of the slices. Stages see the ordinary terms that it comes to."""

    @property
    def shape(self) -> Shape:
        return replace(self.over.shape, modular=False)

    def joint_value(self, agents: Ids, members: Ids) -> float:
        return float(self.over.measure(agents, members)[0].sum())

    def expanded(self, term: Term) -> tuple[Term, ...]:
        core = self.over.expanded()
        summed = (inner for each in core.combined(np.ones(len(core))).terms for inner in each.expanded())
        terms = tuple(replace(each, scale=each.scale * term.scale[0]).with_signs_inside() for each in summed)
        if not (added := core.constant.sum()):
            return terms
        return *terms, replace(term, function=Constant("constant", PerAgent.constant(added)))
