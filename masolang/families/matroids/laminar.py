"""`partition` and `laminar`: limits on nested or disjoint groups."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from masolang.ir.arrays import Incidence, PerAgent
from masolang.ir.domain import Domain
from masolang.ir.matroid import Builder, Matroid, counting_builder
from masolang.ir.rows import Rows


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
