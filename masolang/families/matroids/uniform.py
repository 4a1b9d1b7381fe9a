"""`uniform`: at most so many elements."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from masolang.algebra.site import Site
from masolang.algebra.tables import Tables, given
from masolang.calls.builtin import builtin
from masolang.calls.operands import Operands
from masolang.ir.arrays import Ids, PerAgent
from masolang.ir.domain import Domain
from masolang.ir.matroid import Builder, Matroid, counting_builder
from masolang.ir.rows import Rows


@dataclass(frozen=True, eq=False)
class Uniform(Matroid):
    limit: PerAgent  # of width 1

    @cached_property
    def rows(self) -> Rows:
        return Rows.size(self.n, upper=self.limit)

    @property
    def size_limit(self) -> PerAgent:
        return self.limit

    def builder(self, agent: int) -> Builder:
        return counting_builder(self.rows, agent)

    def basis(self, agent: int, order: Ids) -> Ids:
        return np.asarray(order[: int(self.limit.of(agent)[0])], np.int64)

    def tables(self, ground: Domain) -> Tables:
        return {"r": given(self.limit)}

    def formulate(self, site: Site) -> None:
        site.limit(site.size, "<=", site.data("r", "limit", default="max_count"), self.rows)


@builtin("matroid", "uniform(r)", "|S| ≤ r", local=True)
def uniform(operands: Operands) -> Matroid:
    """A limit on the number of elements."""
    operands.counts("r")
    return Uniform("uniform", operands.n, operands.scalars("r"))
