"""`linear`: linearly independent vectors."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from masolang.algorithms.echelon import Array, Span, prepare
from masolang.calls.builtin import builtin
from masolang.calls.operands import Operands
from masolang.ir.arrays import Ids, Incidence, Mask, densify
from masolang.ir.domain import Domain
from masolang.ir.matroid import Builder, Matroid


@dataclass(frozen=True, eq=False)
class Linear(Matroid):
    vectors: Incidence
    coordinates: Domain

    @cached_property
    def _prepared(self) -> list[Array]:
        owners = 1 if self.vectors.shared else self.vectors.values.shape[0] // self.n
        return [prepare(densify(self.vectors.of(agent))) for agent in range(owners)]

    def _vectors_of(self, agent: int) -> Array:
        return self._prepared[0 if self.vectors.shared else agent]

    def builder(self, agent: int) -> Builder:
        vectors = self._vectors_of(agent)
        span = Span(vectors)
        return lambda element: span.take(vectors[element])

    def rank(self, agent: int, members: Ids) -> int:
        # In one fixed order, so that even numbers at the edge of their uncertainty give a set one rank.
        return len(self.basis(agent, np.sort(members)))

    def circuits(self, agent: int, inside: Ids, outside: Ids) -> tuple[Mask, Mask]:
        vectors = self._vectors_of(agent)
        span = Span(vectors)
        taken = np.array([span.take(vectors[member]) for member in inside], bool)
        circuit = np.zeros((len(outside), len(inside)), bool)
        free, circuit[:, taken] = span.circuits(vectors[outside])
        return free, circuit


@builtin("matroid", "linear(vectors)", "the rows of vectors[v, t] in S are linearly independent", local=True)
def linear(operands: Operands) -> Matroid:
    """Vectors of which none follows from the others."""
    coordinates = operands.target("vectors")
    return Linear("linear", operands.n, operands.incidence("vectors", coordinates), coordinates)
