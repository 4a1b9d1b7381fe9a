"""`knapsack`: limits on total size."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from masolang.calls.builtin import builtin
from masolang.calls.operands import NO_TARGET, Operands
from masolang.ir.arrays import Incidence, Mask, PerAgent
from masolang.ir.domain import Domain
from masolang.ir.family import Family, Packing
from masolang.ir.rows import Rows, Tolerance


@dataclass(frozen=True, eq=False)
class Knapsack(Packing):
    size: Incidence  # one column for each resource
    limit: PerAgent
    resources: Domain | None = None
    tolerance: Tolerance | None = None  # that of the comparison which it stands for

    def may_take(self, agent: int) -> Mask:
        return self.rows[0].fits_alone(agent)

    @cached_property
    def rows(self) -> tuple[Rows, ...]:
        lower = PerAgent.constant(-np.inf, self.size.width)
        return (Rows(self.size, lower, self.limit, self.resources, "total size", self.tolerance),)

    @property
    def adjustable(self) -> bool:
        return True


@builtin(
    "family",
    "knapsack(size, limit)",
    "Σ_v size[v] ≤ limit; with one more index on both, for every member of it",
    "downward closed; a size of inf forbids v",
    counts_copies=True,
    forbidding={"size": (np.inf,)},
)
def knapsack(operands: Operands) -> Family:
    """A budget, or one for each resource."""
    operands.nonnegative("size", "limit")
    resources = operands.target("size", "limit")
    size, limit = operands.incidence("size", resources), operands.by_target("limit", resources)
    return Knapsack("knapsack", operands.ground, size, limit, None if resources is NO_TARGET else resources)
