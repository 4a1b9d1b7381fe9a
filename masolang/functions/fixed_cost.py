"""`fixed_cost`: a charge for having any element."""

from __future__ import annotations

from dataclasses import dataclass

from masolang.ir.arrays import Ids, PerAgent
from masolang.ir.function import Function
from masolang.ir.shape import MONOTONE_SUBMODULAR, Shape


@dataclass(frozen=True, eq=False)
class FixedCost(Function):
    cost: PerAgent  # of width 1

    @property
    def shape(self) -> Shape:
        return MONOTONE_SUBMODULAR

    def value(self, agent: int, members: Ids) -> float:
        return float(self.cost.of(agent)[0]) if len(members) else 0.0
