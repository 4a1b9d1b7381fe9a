"""`linear`: linearly independent vectors."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from masolang.ir.arrays import Ids, Incidence, Mask, densify
from masolang.ir.domain import Domain
from masolang.ir.matroid import Builder, Matroid

_SPANNED = 1e-9  # a unit vector this close to a subspace lies in it


@dataclass(frozen=True, eq=False)
class Linear(Matroid):
    vectors: Incidence
    coordinates: Domain

    @cached_property
    def directions(self) -> Incidence:
        """The vectors with columns, then rows, brought to one size, so that independence does not hang on units."""
        scaled = np.array(densify(self.vectors.values), np.float64)
        scaled /= np.maximum(np.abs(scaled).max(axis=0, initial=0), 1e-300)
        scaled /= np.maximum(np.linalg.norm(scaled, axis=1, keepdims=True), 1e-300)
        return Incidence(scaled, self.n)

    def builder(self, agent: int) -> Builder:
        vectors = self.directions.of(agent)
        span = np.empty((0, vectors.shape[1]))

        def take(element: int) -> bool:
            nonlocal span
            rest = vectors[element] - (span @ vectors[element]) @ span
            rest -= (span @ rest) @ span  # a second pass removes the first one's rounding
            length = float(np.linalg.norm(rest))
            if length > _SPANNED:
                span = np.vstack([span, rest / length])
            return length > _SPANNED

        return take

    def circuits(self, agent: int, inside: Ids, outside: Ids) -> tuple[Mask, Mask]:
        """A member is on the circuit if the new vector sticks out of the span of the other members."""
        vectors = self.directions.of(agent)
        span, triangle = np.linalg.qr(vectors[inside].T)
        projected, inverse = vectors[outside] @ span, np.linalg.inv(triangle)
        free = np.linalg.norm(vectors[outside] - projected @ span.T, axis=1) > _SPANNED
        return free, np.abs(projected @ inverse.T) > _SPANNED * np.linalg.norm(inverse, axis=1)
