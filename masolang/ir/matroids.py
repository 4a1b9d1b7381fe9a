"""Matroids. Each supplies a builder, from which rank, bases and independence follow."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Ids, Incidence, PerAgent, densify
from .domain import Domain
from .graph import Graph
from .rows import Rows

# Takes an element into a growing independent set if it fits, and says whether it did.
Builder = Callable[[int], bool]


@dataclass(frozen=True, eq=False)
class Matroid:
    """A matroid on 0..n-1 for each agent. `name` is its name in the language."""

    name: str
    n: int

    @property
    def rows(self) -> Rows | None:
        """Nested 0/1 rows that describe the matroid exactly, if it only counts."""
        return None

    def builder(self, agent: int) -> Builder:
        raise NotImplementedError

    def basis(self, agent: int, order: Ids) -> Ids:
        """The elements that greedy keeps when it meets them in this order."""
        take = self.builder(agent)
        return np.array([element for element in np.asarray(order).tolist() if take(element)], np.int64)

    def rank(self, agent: int, members: Ids) -> int:
        return len(self.basis(agent, members))

    def independent(self, agent: int, members: Ids) -> bool:
        return self.rank(agent, members) == len(members)


@dataclass(frozen=True, eq=False)
class Uniform(Matroid):
    limit: PerAgent  # of width 1

    @cached_property
    def rows(self) -> Rows:
        return Rows.size(self.n, upper=self.limit)

    def builder(self, agent: int) -> Builder:
        return _counting_builder(self.rows, agent)

    def basis(self, agent: int, order: Ids) -> Ids:
        return np.asarray(order[: int(self.limit.of(agent)[0])], np.int64)


@dataclass(frozen=True, eq=False)
class Laminar(Matroid):
    """`partition` and `laminar`. The columns of `group` are nested or disjoint."""

    group: Incidence  # 0/1, with no stored zeros
    limit: PerAgent
    groups: Domain

    @cached_property
    def rows(self) -> Rows:
        return Rows.between(self.group, upper=self.limit, index=self.groups)

    def builder(self, agent: int) -> Builder:
        return _counting_builder(self.rows, agent)


def _counting_builder(rows: Rows, agent: int) -> Builder:
    matrix, room = rows.matrix.csr, rows.upper.of(agent).tolist()
    first = 0 if rows.matrix.shared else agent * rows.matrix.n

    def take(element: int) -> bool:
        groups = matrix.indices[matrix.indptr[first + element] : matrix.indptr[first + element + 1]].tolist()
        if any(room[group] < 1 for group in groups):
            return False
        for group in groups:
            room[group] -= 1
        return True

    return take


@dataclass(frozen=True, eq=False)
class Graphic(Matroid):
    graph: Graph

    def builder(self, agent: int) -> Builder:
        parent = list(range(self.graph.order))

        def root(node: int) -> int:
            while parent[node] != node:
                parent[node] = parent[parent[node]]
                node = parent[node]
            return node

        def take(edge: int) -> bool:
            tail, head = root(int(self.graph.tail[edge])), root(int(self.graph.head[edge]))
            parent[tail] = head
            return tail != head

        return take

    def rank(self, agent: int, members: Ids) -> int:
        if len(members) < 300:  # below this, SciPy's set-up costs more than the loop
            return super().rank(agent, members)
        return self.graph.order - self.graph.components(members)[0]


@dataclass(frozen=True, eq=False)
class Transversal(Matroid):
    fits: Incidence  # 0/1, with no stored zeros
    slots: Domain

    def builder(self, agent: int) -> Builder:
        matrix, first = self.fits.csr, 0 if self.fits.shared else agent * self.n
        holder: dict[int, int] = {}
        slot_of: dict[int, int] = {}

        def take(element: int) -> bool:
            reached_from: dict[int, int] = {}
            queue = [element]
            for mover in queue:
                for slot in matrix.indices[matrix.indptr[first + mover] : matrix.indptr[first + mover + 1]].tolist():
                    if slot in reached_from:
                        continue
                    reached_from[slot] = mover
                    if slot not in holder:
                        while slot >= 0:
                            holder[slot] = taker = reached_from[slot]
                            slot_of[taker], slot = slot, slot_of.get(taker, -1)
                        return True
                    queue.append(holder[slot])
            return False

        return take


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
            if length > 1e-9:
                span = np.vstack([span, rest / length])
            return length > 1e-9

        return take
