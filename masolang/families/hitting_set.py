"""`hitting_set`: enough members of every target."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from masolang.algebra.site import Site
from masolang.algebra.tables import Tables, given
from masolang.calls.builtin import builtin
from masolang.calls.operands import Operands
from masolang.ir.arrays import Incidence, PerAgent
from masolang.ir.domain import Domain
from masolang.ir.family import Covering, Family
from masolang.ir.rows import Rows


@dataclass(frozen=True, eq=False)
class HittingSet(Covering):
    member: Incidence  # 0/1, with no stored zeros
    demand: PerAgent
    targets: Domain

    @cached_property
    def rows(self) -> tuple[Rows, ...]:
        return (Rows.between(self.member, lower=self.demand, index=self.targets),)

    @property
    def adjustable(self) -> bool:
        """A demand of 1 is the very meaning of the family."""
        return bool(np.any(self.demand.dense > 1))

    def tables(self) -> Tables:
        return {"member": given(self.member, self.ground, self.targets), "demand": given(self.demand, self.targets)}

    def formulate(self, site: Site) -> None:
        hits = site.load(site.data("member", "matrix", "vt"), weighted=False)
        site.limit(hits, ">=", site.data("demand", "limit", "t"), self.rows[0])


@builtin("family", "hitting_set(member, demand = 1)", "S has at least demand[t] members of every t", "upward closed")
def hitting_set(operands: Operands) -> Family:
    """Every target is covered, as in set cover."""
    operands.counts("demand")
    targets = operands.target("member", "demand")
    members = operands.incidence("member", targets, as_relation=True)
    return HittingSet("hitting_set", operands.ground, members, operands.by_target("demand", targets), targets)
