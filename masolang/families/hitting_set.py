"""`hitting_set`: enough members of every target."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from masolang.ir.arrays import Incidence, PerAgent
from masolang.ir.domain import Domain
from masolang.ir.family import Covering
from masolang.ir.rows import Rows


@dataclass(frozen=True, eq=False)
class HittingSet(Covering):
    member: Incidence  # 0/1, with no stored zeros
    demand: PerAgent
    targets: Domain

    @cached_property
    def rows(self) -> tuple[Rows, ...]:
        return (Rows.between(self.member, lower=self.demand, index=self.targets),)
