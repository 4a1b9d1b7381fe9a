"""`partition` and `laminar`: limits on nested or disjoint groups."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from masolang.algebra.site import Site
from masolang.algebra.tables import Tables, given
from masolang.calls.builtin import builtin
from masolang.calls.operands import Operands
from masolang.errors import listing, printable
from masolang.ir.arrays import Incidence, PerAgent
from masolang.ir.domain import Domain
from masolang.ir.matroid import Builder, Matroid, counting_builder
from masolang.ir.rows import Rows

_OVERLAP_HINT = "for groups that overlap, write quota(group, max = limit) in place of the whole matroid(...)"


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
        return counting_builder(self.rows, agent)

    def tables(self, ground: Domain) -> Tables:
        return {"group": given(self.group, ground, self.groups), "limit": given(self.limit, self.groups)}

    def formulate(self, site: Site) -> None:
        members = site.load(site.data("group", "matrix", "vt"), weighted=False)
        site.limit(members, "<=", site.data("limit", "limit", "t", default="group_limit"), self.rows)


def overlap(member: Incidence) -> tuple[int, int, int] | None:
    """Two groups that only partly overlap, and an element of both; or None if all are nested or disjoint.

    List each element's groups from the largest down. They nest exactly if a group always follows the same one.
    """
    cells, width = member.values.tocoo(), member.width
    group = (cells.row // member.n).astype(np.int64) * width + cells.col  # each agent has groups of its own
    ids, group, sizes = np.unique(group, return_inverse=True, return_counts=True)
    order = np.lexsort((group, -sizes[group], cells.row))
    row, group = cells.row[order], group[order]
    parent = np.where(np.diff(row, prepend=-1) == 0, np.roll(group, 1), -1)
    usual = np.empty(len(ids), np.int64)
    usual[group] = parent
    if not len(odd := np.flatnonzero(parent != usual[group])):
        return None
    inner = group[odd[0]]
    inside = row[group == inner]
    parents = np.unique(parent[group == inner])
    outer = next(each for each in parents[parents >= 0] if not np.isin(inside, row[group == each]).all())
    first, second = (int(ids[each] % width) for each in sorted((outer, inner)))
    return first, second, int(np.intersect1d(inside, row[group == outer])[0] % member.n)


def _with_limits(operands: Operands) -> Laminar:
    operands.counts("limit")
    groups = operands.target("group", "limit")
    member = operands.incidence("group", groups, as_relation=True)
    return Laminar(operands.name, operands.n, member, operands.by_target("limit", groups), groups)


@builtin(
    "matroid",
    "partition(group, limit = 1)",
    "S has at most limit[t] members of each group t",
    "an element is in one group or none",
    local=True,
)
def partition(operands: Operands) -> Matroid:
    """A limit for each of some separate groups."""
    matroid = _with_limits(operands)
    groups, starts, columns = matroid.groups, matroid.group.values.indptr, matroid.group.values.indices
    if len(rows := np.flatnonzero(np.diff(starts) > 1)):
        cases = (
            f"{operands.ground.show(int(row) % operands.n)} is in {groups.list(columns[starts[row] : starts[row + 1]])}"
            for row in rows
        )
        message = f"may put an element in one group or none, but {printable(listing(cases, len(rows), separator='; '))}"
        raise operands.error("group", message, _OVERLAP_HINT)
    return matroid


@builtin(
    "matroid",
    "laminar(group, limit)",
    "S has at most limit[t] members of each group t",
    "the groups are nested or disjoint",
)
def laminar(operands: Operands) -> Matroid:
    """Limits for groups within groups."""
    matroid = _with_limits(operands)
    if found := overlap(matroid.group):
        first, second, shared = (
            matroid.groups.show(found[0]),
            matroid.groups.show(found[1]),
            operands.ground.show(found[2]),
        )
        message = f"must have nested or disjoint groups, but {first} and {second} only partly overlap, in {shared}"
        raise operands.error("group", printable(message), _OVERLAP_HINT)
    return matroid
