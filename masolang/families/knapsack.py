"""`knapsack`: limits on total size."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from masolang.ir.arrays import Incidence, PerAgent
from masolang.ir.domain import Domain
from masolang.ir.family import Packing
from masolang.ir.rows import Rows


@dataclass(frozen=True, eq=False)
class Knapsack(Packing):
    size: Incidence  # one column for each resource
    limit: PerAgent
    resources: Domain | None = None

    @cached_property
    def rows(self) -> tuple[Rows, ...]:
        return (Rows.between(self.size, upper=self.limit, index=self.resources, noun="total size"),)
