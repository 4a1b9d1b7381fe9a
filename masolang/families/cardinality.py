"""`cardinality`: limits on the size of a set."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from masolang.algebra.site import Site
from masolang.algebra.tables import Tables, given
from masolang.algorithms.grid import NO_SET, Cheapest, by_order, order_of_cost
from masolang.calls.builtin import builtin
from masolang.calls.operands import Operands
from masolang.families.counts import BetweenCounts
from masolang.ir.arrays import Floats, Ids, Mask, PerAgent
from masolang.ir.family import Algorithm, Family, row_blocker
from masolang.ir.rows import Rows
from masolang.runtime.run import Run


@dataclass(frozen=True, eq=False)
class Cardinality(BetweenCounts):
    """There is one count, the size of the set."""

    @cached_property
    def rows(self) -> tuple[Rows, ...]:
        return (Rows.size(len(self.ground), self.lower, self.most),)

    def violations(self, agent: int, members: Ids) -> list[str]:
        is_within = self.least.of(agent)[0] <= len(members) <= self.most.of(agent)[0]
        return [] if is_within else super().violations(agent, members)

    @property
    def size_limit(self) -> PerAgent:
        return self.most

    def p(self, agent: int) -> float | None:
        return 1 if self.least.of(agent)[0] <= 0 else None

    def blocker(self, agent: int) -> int:
        return row_blocker(self.rows[0], agent)

    def tables(self) -> Tables:
        return {"min": given(self.least), "max": given(self.most)}

    def formulate(self, site: Site) -> None:
        self.formulate_limits(site, site.size)

    def largest_minimal(self, required: int) -> int:
        return max(int(self.least.dense.max()), required)

    @property
    def algorithm(self) -> Algorithm:
        return Algorithm.near_linear(len(self.ground))

    def cheapest(self, agent: int, cost: Floats, required: Mask, run: Run) -> Cheapest:
        least, most = self.least.of(agent)[0], self.most.of(agent)[0]
        count = int(min(max(np.count_nonzero(required | (cost < 0)), least), most, len(cost)))
        return by_order(order_of_cost(cost, required)[:count], cost, required) if count >= max(least, 0) else NO_SET


@builtin(
    "family", "cardinality(*, min = 0, max?)", "min ≤ |S| ≤ max", "a matroid if min = 0", counts_copies=True, local=True
)
def cardinality(operands: Operands) -> Family:
    """Limits on the number of elements."""
    operands.counts("min", "max")
    return Cardinality("cardinality", operands.ground, operands.scalars("min"), operands.scalars("max"))
