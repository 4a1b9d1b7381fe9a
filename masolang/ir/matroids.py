"""Matroids. Each supplies a builder, from which rank, bases and independence follow."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from masolang.ir.arrays import Floats, Ids, Incidence, Mask, PerAgent, densify
from masolang.ir.domain import Domain
from masolang.ir.graph import Graph
from masolang.ir.rows import Rows

# Takes an element into a growing independent set if it fits, and says whether it did.
Builder = Callable[[int], bool]

_SPANNED = 1e-9  # a unit vector this close to a subspace lies in it


def circuits_by_test(independent: Callable[[Ids], bool], inside: Ids, outside: Ids) -> tuple[Mask, Mask]:
    """`Matroid.circuits`, from an independence test alone."""
    free = np.array([independent(np.append(inside, element)) for element in outside], bool)
    circuit = np.zeros((len(outside), len(inside)), bool)
    for place in np.flatnonzero(~free):
        circuit[place] = [independent(np.where(inside == member, outside[place], inside)) for member in inside]
    return free, circuit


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

    def circuits(self, agent: int, inside: Ids, outside: Ids) -> tuple[Mask, Mask]:
        """Whether each outside element can join the independent set and, if not, the members of its circuit."""
        rows = self.rows
        assert rows is not None
        full = np.flatnonzero(rows.matrix.totals(agent, inside) >= rows.upper.of(agent))
        held, asked = (densify(rows.matrix.rows(agent, elements)[:, full]) for elements in (inside, outside))
        blocking = asked.sum(axis=1)
        return blocking == 0, asked @ held.T == blocking[:, None]

    def rank_changes(self, agent: int, members: Ids, elements: Ids) -> Floats:
        """The change in rank if each element alone is added or, if it is a member, removed."""
        basis = self.basis(agent, members)
        others = np.setdiff1d(np.union1d(members, elements), basis)
        free, circuit = self.circuits(agent, basis, others)
        change = np.zeros(self.n)
        change[others], change[basis] = free, circuit[np.isin(others, members)].any(axis=0) - 1.0
        return change[elements]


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

    def circuits(self, agent: int, inside: Ids, outside: Ids) -> tuple[Mask, Mask]:
        """A tree edge is on the circuit if exactly one end of the new edge lies below it."""
        tail, head = self.graph.tail, self.graph.head
        tree, first, last = self._tour(inside)
        lower = np.where(first[tail[inside]] > first[head[inside]], tail[inside], head[inside])
        ends = first[tail[outside], None], first[head[outside], None]
        below = [(first[lower] <= end) & (end <= last[lower]) for end in ends]
        return tree[tail[outside]] != tree[head[outside]], below[0] != below[1]

    def _tour(self, forest: Ids) -> tuple[Ids, Ids, Ids]:
        """Each node's tree, and the depth-first numbers of the node and of its last descendant."""
        tree, first, last = np.arange(self.graph.order), np.full(self.graph.order, -1), np.full(self.graph.order, -1)
        neighbours: dict[int, list[int]] = {}
        for tail, head in zip(self.graph.tail[forest].tolist(), self.graph.head[forest].tolist(), strict=True):
            neighbours.setdefault(tail, []).append(head)
            neighbours.setdefault(head, []).append(tail)
        clock = 0
        for root in list(neighbours):
            stack = [root]
            while stack:
                node = stack.pop()
                if node < 0:
                    last[~node] = clock
                elif node in neighbours:
                    clock += 1
                    tree[node], first[node] = root, clock
                    stack += [~node, *neighbours.pop(node)]
        return tree, first, last


@dataclass(frozen=True, eq=False)
class Transversal(Matroid):
    fits: Incidence  # 0/1, with no stored zeros
    slots: Domain

    def builder(self, agent: int) -> Builder:
        matrix, first = self.fits.csr, 0 if self.fits.shared else agent * self.n
        holder: dict[int, int] = {}
        slot_of: dict[int, int] = {}
        stuck: set[int] = set()  # no path from these ends at an empty slot, now or later

        def take(element: int) -> bool:
            reached_from: dict[int, int] = {}
            queue = [element]
            for mover in queue:
                for slot in matrix.indices[matrix.indptr[first + mover] : matrix.indptr[first + mover + 1]].tolist():
                    if slot in reached_from or slot in stuck:
                        continue
                    reached_from[slot] = mover
                    if slot not in holder:
                        while slot >= 0:
                            holder[slot] = taker = reached_from[slot]
                            slot_of[taker], slot = slot, slot_of.get(taker, -1)
                        return True
                    queue.append(holder[slot])
            stuck.update(reached_from)
            return False

        return take

    def circuits(self, agent: int, inside: Ids, outside: Ids) -> tuple[Mask, Mask]:
        """The circuit is the members that alternating paths reach, if no such path ends at an empty slot."""
        from scipy.sparse.csgraph import maximum_bipartite_matching

        held, asked = (self.fits.csr[self.fits.row_ids(agent, elements)] for elements in (inside, outside))
        slot_of = maximum_bipartite_matching(sparse.csr_array(held), perm_type="column")
        reached, onward = asked.toarray() != 0, held.T.tocsr()
        frontier = reached
        while frontier.any():
            frontier = (onward @ frontier[:, slot_of].T != 0).T & ~reached
            reached = reached | frontier
        circuit = reached[:, slot_of]
        return reached.sum(axis=1) > circuit.sum(axis=1), circuit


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
