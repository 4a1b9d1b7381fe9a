"""`matroid` and `forest`: the independent sets of a matroid."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from masolang.ir.arrays import Ids, PerAgent
from masolang.ir.family import Packing
from masolang.ir.matroid import Builder, Matroid
from masolang.ir.rows import Rows


@dataclass(frozen=True, eq=False)
class Independent(Packing):
    """`matroid(...)`, and `forest`."""

    matroid: Matroid

    @cached_property
    def rows(self) -> tuple[Rows, ...]:
        return () if self.matroid.rows is None else (self.matroid.rows,)

    @property
    def linear(self) -> bool:
        return self.matroid.rows is not None

    @property
    def size_limit(self) -> PerAgent | None:
        return self.matroid.size_limit

    def p(self, agent: int) -> float:
        return 1

    def builder(self, agent: int) -> Builder:
        return self.matroid.builder(agent)

    def violations(self, agent: int, members: Ids) -> list[str]:
        if self.linear:
            return super().violations(agent, members)
        if self.matroid.independent(agent, members):
            return []
        dependent = np.setdiff1d(members, self.matroid.basis(agent, members))
        fault = {"graphic": "closes a cycle", "transversal": "cannot be matched"}.get(self.matroid.name, "is dependent")
        return [f"beside the others, each of these {fault}: {self.ground.list(dependent)}"]
