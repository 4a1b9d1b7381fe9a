"""`coverage` and `facility_location`: each target counts its best member."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from masolang.functions.targets import OverTargets
from masolang.ir.arrays import Floats, Ids, Incidence, PerAgent, is_whole
from masolang.ir.shape import MONOTONE_SUBMODULAR, Shape


@dataclass(frozen=True, eq=False)
class SumOfMaxima(OverTargets):
    """`coverage` (a 0/1 matrix) and `facility_location`."""

    @property
    def shape(self) -> Shape:
        return MONOTONE_SUBMODULAR

    @cached_property
    def whole(self) -> bool:
        return is_whole(self.weight.values) and is_whole(self.matrix.values)

    def singletons(self, agent: int, n: int) -> Floats:
        return self.matrix.of(agent) @ self.weight.of(agent)

    def by_target(self, agents: Ids | int, members: Ids) -> Floats:
        return self.matrix.maxima(agents, members)

    @property
    def maxima(self) -> tuple[Incidence, PerAgent]:
        return self.matrix, self.weight

    @property
    def compiled(self) -> bool:
        return True

    def lower(self, k: int, pooled: bool) -> Any:
        from masolang.functions.maxima.kernel import lower

        return lower(self.matrix, self.weight, k, pooled, all_ones=self.name == "coverage")
