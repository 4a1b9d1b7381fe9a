"""`log` around a whole expression, for Nash welfare."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from masolang.functions.constant import Constant
from masolang.functions.wrappers import Concave
from masolang.ir.arrays import Ids, PerAgent
from masolang.ir.curves import Curve
from masolang.ir.function import Function
from masolang.ir.shape import Shape
from masolang.ir.sums import Sum, Term


@dataclass(frozen=True, eq=False)
class Logarithm(Function):
    """ln of a monotone, nonnegative, submodular sum, which is at least `floor` wherever it is not 0."""

    inner: Sum
    floor: PerAgent  # of width 1, positive

    @property
    def shape(self) -> Shape:
        return Shape(monotone=True, submodular=True)

    @property
    def inner_terms(self) -> tuple[Term, ...]:
        return self.inner.terms

    def value(self, agent: int, members: Ids) -> float:
        inside = self.inner.value(agent, members)
        return math.log(inside) if inside > 0 else -math.inf

    def expanded(self, term: Term) -> tuple[Term, ...]:
        """No feasible set lies below the floor, so there the curve is its tangent, which is finite at 0."""
        curve = Concave("log", self.inner, Curve.LOG, self.floor)
        at_zero = Constant("constant", PerAgent(np.log(self.floor.dense) - 1))
        return replace(term, function=at_zero), replace(term, function=curve)
