"""`knapsack`: limits on total size."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from masolang.algebra.site import Site
from masolang.algebra.tables import LazyTable, Tables, given, single_column
from masolang.calls.builtin import builtin
from masolang.calls.operands import NO_TARGET, Operands
from masolang.ir.arrays import Incidence, Mask, PerAgent, row_entries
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

    @cached_property
    def fits(self) -> PerAgent:
        """Whether each element fits by itself."""
        size, n = self.size, len(self.ground)
        agent, element = np.divmod(np.arange(max(size.values.shape[0], len(self.limit.dense) * n)), n)
        place, resource, amount = row_entries(size.csr, size.row_ids(agent, element))
        over = amount > self.rows[0].ceiling(self.limit.at(agent[place], resource), resource)
        return PerAgent((np.bincount(place, over, len(agent)) == 0).reshape(-1, n).astype(np.float64))

    def tables(self) -> Tables:
        resources = () if self.resources is None else (self.resources,)
        by_agent = not (self.size.shared and self.limit.shared)
        return {
            "size": given(self.size, self.ground, *resources) if resources else single_column(self.size, self.ground),
            "limit": given(self.limit, *resources),
            "fits": LazyTable((self.ground,), by_agent, lambda: self.fits, "whether it fits by itself"),
        }

    def formulate(self, site: Site) -> None:
        letter = "" if self.resources is None else "t"
        load = site.load(site.data("size", "matrix" if letter else "weight", f"v{letter}"))
        site.limit(load, "<=", site.data("limit", "limit", letter), self.rows[0])
        site.exclude("not_oversize", site.data("fits", "weight", "v"))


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
