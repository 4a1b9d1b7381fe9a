"""A matroid supplies a builder, from which rank, bases and independence follow."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from masolang.ir.arrays import Floats, Ids, Mask, PerAgent, densify
from masolang.ir.domain import Domain
from masolang.ir.rows import Rows

# Takes an element into a growing independent set if it fits, and says whether it did.
Builder = Callable[[int], bool]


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

    @property
    def size_limit(self) -> PerAgent | None:
        """The rank, if size is all that the matroid limits."""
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

    def tables(self, ground: Domain) -> dict[str, Any]:
        """Its numbers, as algebra.tables.LazyTable. Emitted scripts ask for them by name, so none may be withdrawn."""
        return {}

    def formulate(self, site: Any) -> Any:
        """Write the algebra of its polytope at an algebra.site.Site. Without one, `rows` or rank cuts serve."""
        return NotImplemented

    def quick_basis(self, agent: int, order: Ids) -> Ids | None:
        """The set of `basis` in any order, if compiled code can find it."""
        return None


def counting_builder(rows: Rows, agent: int) -> Builder:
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
