"""`quota`: least and most members from each of some groups, which may overlap."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from masolang.algebra.site import Site
from masolang.algebra.tables import Tables, given
from masolang.calls.builtin import builtin
from masolang.calls.operands import NO_TARGET, Operands
from masolang.families.cardinality import Cardinality
from masolang.families.counts import BetweenCounts
from masolang.families.hitting_set import HittingSet
from masolang.families.independent import Independent
from masolang.families.knapsack import Knapsack
from masolang.families.matroids.laminar import Laminar, overlap
from masolang.ir.arrays import Incidence, PerAgent
from masolang.ir.domain import Domain
from masolang.ir.family import Family, row_blocker
from masolang.ir.rows import Rows
from masolang.ir.scope import Scope


@dataclass(frozen=True, eq=False)
class Quota(BetweenCounts):
    group: Incidence  # 0/1, with no stored zeros
    groups: Domain

    @cached_property
    def rows(self) -> tuple[Rows, ...]:
        return (Rows(self.group, self.lower, self.most, self.groups),)

    def tables(self) -> Tables:
        limits = {"min": given(self.least, self.groups), "max": given(self.most, self.groups)}
        return {"group": given(self.group, self.ground, self.groups), **limits}

    def formulate(self, site: Site) -> None:
        self.formulate_limits(site, site.load(site.data("group", "matrix", "vt"), weighted=False), "t")

    def blocker(self, agent: int) -> int | None:
        return row_blocker(self.rows[0], agent) if self.upward_closed else super().blocker(agent)


def counting(
    ground: Domain, group: Incidence, least: PerAgent, most: PerAgent, groups: Domain | None, scope: Scope
) -> Family:
    """The family with between `least` and `most` members of each group."""
    n, index = len(ground), groups or NO_TARGET
    if group.width == 1 and group.entries == group.values.shape[0] and scope is not Scope.TOTAL:
        return Cardinality("cardinality", ground, least, most)
    if np.isinf(most.dense).all():
        return HittingSet("hitting_set", ground, group, least, index)
    if least.dense.any():
        return Quota("quota", ground, least, most, group, index)
    if scope is not Scope.TOTAL and np.all(np.diff(group.values.indptr) <= 1):
        return Independent("matroid", ground, Laminar("partition", n, group, most, index))
    if scope is not Scope.TOTAL and overlap(group) is None:
        return Independent("matroid", ground, Laminar("laminar", n, group, most, index))
    return Knapsack("knapsack", ground, group, most, groups)


@builtin(
    "family",
    "quota(group, *, min = 0, max?)",
    "S has between min[t] and max[t] members of every group t",
    "groups may overlap",
    counts_copies=True,
)
def quota(operands: Operands) -> Family:
    """The least and the most from each group."""
    operands.counts("min", "max")
    groups = operands.target("group", "min", "max")
    least, most = (operands.by_target(key, groups) for key in ("min", "max"))
    member = operands.incidence("group", groups, as_relation=True)
    text = operands.texts
    text |= {
        "member": text["group"],
        "size": text["group"],
        "demand": text.get("min", "0"),
        "limit": text.get("max", ""),
    }
    return counting(operands.ground, member, least, most, groups, Scope.AGENT if operands.per_agent else Scope.UNION)
