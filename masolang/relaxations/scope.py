"""The sets that a family constrains, as sums of columns: the union, or one set for each of some agents."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from masolang.ir import NO_IDS, Constraint, Floats, Ids, Incidence, Mask, Origin
from masolang.relaxations.builder import Builder, Entries, entries, nonzeros, summed, taken
from masolang.relaxations.formulation import Axis, Cuts, Separator
from masolang.runtime.run import Run


@dataclass(frozen=True, eq=False)
class Scope:
    """Set number `owner[j]` holds `element[j]` to the extent of `column[j]`. Set o uses the data of `agents[o]`."""

    origin: Origin
    n: int
    agents: Ids
    axes: tuple[Axis, ...]
    owner: Ids
    element: Ids
    column: Ids
    text: str  # whether a set holds an element

    @classmethod
    def of(cls, builder: Builder, constraint: Constraint) -> Scope:
        if constraint.agents is not None:
            return cls.of_agents(builder, constraint.origin, constraint.agents)
        lifted, text = builder.lifted, summed(builder.agent_axes(NO_IDS)) + builder.x
        owner, pairs = np.zeros(lifted.size, np.int64), np.arange(lifted.size)
        return cls(constraint.origin, lifted.n, np.zeros(1, np.int64), (), owner, lifted.element, pairs, text)

    @classmethod
    def of_agents(cls, builder: Builder, origin: Origin, marked: Mask) -> Scope:
        lifted, agents = builder.lifted, np.flatnonzero(marked)
        pairs = np.flatnonzero(marked[lifted.agent])
        owner, axes = np.searchsorted(agents, lifted.agent[pairs]), builder.agent_axes(agents)
        return cls(origin, lifted.n, agents, axes, owner, lifted.element[pairs], pairs, builder.x)

    @property
    def count(self) -> int:
        return len(self.agents)

    @cached_property
    def holds(self) -> Entries:
        """Expression o · n + v says whether set o holds v."""
        return entries(self.owner * self.n + self.element, self.column)

    def by(self, axis: Axis) -> tuple[tuple[Axis, ...], int]:
        """The axes and size of a block with an entry for each set and each entry of the axis."""
        width = len(axis.ids)
        owners = np.repeat(np.arange(self.count), width)
        return (*taken(self.axes, owners), axis._replace(ids=np.tile(axis.ids, self.count))), len(owners)

    def repeated(self, places: Ids, width: int) -> Ids:
        """These places in each set's band of a block, where a band is `width` wide."""
        return (np.arange(self.count)[:, None] * width + places).ravel()

    def data(self, matrix: Incidence) -> Entries:
        """The matrix's entries for each set: its row o · n + v, its target and its value."""
        rows = matrix.row_ids(np.repeat(self.agents, self.n), np.tile(np.arange(self.n), self.count))
        return nonzeros(sparse.csr_array(matrix.csr[rows]))

    def totals(self, matrix: Incidence) -> Entries:
        """Expression o · width + t is the sum of the matrix's column t over set o."""
        rows = sparse.csr_array(matrix.csr[matrix.row_ids(self.agents[self.owner], self.element)])
        place, target, value = nonzeros(rows)
        return Entries(self.owner[place] * matrix.width + target, self.column[place], value)


class SetCut(NamedTuple):
    """`sign` times the number of `members` in the set is at most `limit`."""

    members: Ids
    limit: float
    sign: float = 1.0


@dataclass(eq=False)
class FamilySeparator(Separator):
    scope: Scope

    def inequalities(self, agent: int, held: Floats, run: Run) -> Iterator[SetCut]:
        """Valid inequalities for one set, which holds each element to this extent."""
        raise NotImplementedError

    def candidates(self, point: Floats, run: Run) -> Cuts | None:
        scope = self.scope
        held = np.bincount(scope.holds.row, point[scope.column], scope.count * scope.n).reshape(-1, scope.n)
        found = {
            (owner, cut.sign, cut.members.tobytes()): (owner, cut)
            for owner, agent in enumerate(scope.agents.tolist())
            for cut in self.inequalities(agent, held[owner].astype(np.float64), run)
        }.values()
        if not found:
            return None
        sizes = [len(cut.members) for _, cut in found]
        members = np.concatenate([owner * scope.n + cut.members for owner, cut in found])
        signs = np.repeat([cut.sign for _, cut in found], sizes)
        by_element = Entries(np.repeat(np.arange(len(found)), sizes), members, signs).matrix(len(found), held.size)
        limits = np.array([cut.limit for _, cut in found], np.float64)
        return Cuts(by_element @ scope.holds.matrix(held.size, len(point)), limits)
