"""`log` around a whole expression, for Nash welfare."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from masolang.functions.constant import Constant
from masolang.functions.wrappers import Concave
from masolang.ir.arrays import NO_IDS, Ids, Incidence, PerAgent, pairs_of
from masolang.ir.curves import Curve
from masolang.ir.function import Function
from masolang.ir.rows import Rows
from masolang.ir.shape import Shape
from masolang.ir.sums import Sum, Term


@dataclass(frozen=True, eq=False)
class Logarithm(Function):
    """ln of a monotone, nonnegative, submodular sum, which is at least `floor` wherever it is not 0."""

    inner: Sum
    floor: PerAgent  # of width 1, positive
    positive: Rows  # the sum is above 0 on the sets that meet this row

    @property
    def shape(self) -> Shape:
        return Shape(monotone=True, submodular=True)

    @property
    def inner_terms(self) -> tuple[Term, ...]:
        return self.inner.terms

    def value(self, agent: int, members: Ids) -> float:
        inside = self.inner.value(agent, members)
        return math.log(inside) if inside > 0 else -math.inf

    def finite_if(self, k: int, n: int) -> Rows | None:
        return self.positive if self.positive.lower.dense.any() else None

    def expanded(self, term: Term) -> tuple[Term, ...]:
        """No feasible set lies below the floor, so there the curve is its tangent, which is finite at 0."""
        curve = Concave("log", self.inner, Curve.LOG, self.floor)
        at_zero = Constant("constant", PerAgent(np.log(self.floor.dense) - 1))
        return replace(term, function=at_zero), replace(term, function=curve)


def wrap(inner: Sum, parameter: PerAgent, n: int) -> Function:
    """A monotone submodular sum that is 0 on the empty set is above 0 exactly if one of its members is, alone."""
    floors, demands, useful = [], [], []
    for agent in range(len(inner.terms[0].scale)):
        at_empty, alone = inner.value(agent, NO_IDS), inner.singletons(agent, n)
        members = np.flatnonzero(alone > 0)
        floors.append(at_empty if at_empty > 0 else alone[members].min() if len(members) else 1.0)
        demands.append(float(at_empty <= 0))
        useful.append(members)
    if all(np.array_equal(members, useful[0]) for members in useful):
        useful = useful[:1]
    blocks, elements = pairs_of(useful)
    cells = blocks * n + elements, np.zeros(len(elements), np.int64)
    matrix = Incidence(sparse.csr_array((np.ones(len(elements)), cells), shape=(len(useful) * n, 1)), n)
    demand = np.array(demands if len(set(demands)) > 1 else demands[:1])[:, None]
    return Logarithm("log", inner, PerAgent(np.array(floors)[:, None]), Rows.between(matrix, lower=PerAgent(demand)))
