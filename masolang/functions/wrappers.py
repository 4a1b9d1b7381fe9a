"""The concave curves that wrap a whole expression."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from masolang.ir.arrays import Ids, PerAgent
from masolang.ir.clipping import clipped_sum
from masolang.ir.curves import Curve
from masolang.ir.function import Function
from masolang.ir.shape import Shape
from masolang.ir.sums import Sum, Term


@dataclass(frozen=True, eq=False)
class Concave(Function):
    """`sqrt`, `log1p`, `pow` or `min` of a monotone, nonnegative, submodular sum."""

    inner: Sum
    curve: Curve
    parameter: PerAgent  # of width 1

    @property
    def shape(self) -> Shape:
        return Shape(monotone=True, nonnegative=True, submodular=True, normalized=self.inner.shape.holds("normalized"))

    @property
    def inner_terms(self) -> tuple[Term, ...]:
        return self.inner.terms

    def clipped(self, least: float, most: float) -> Concave:
        if not all(term.shape.holds("monotone") for term in self.inner.terms):
            return self  # to cut back one of two terms that cancel would leave a sum that falls
        inner = clipped_sum(self.inner, -np.inf, float(self.curve.reaching(most, self.parameter.dense).max()))
        return self if inner is self.inner else replace(self, inner=inner)

    def value(self, agent: int, members: Ids) -> float:
        return float(self.curve(self.inner.value(agent, members), self.parameter.of(agent)[0]))
