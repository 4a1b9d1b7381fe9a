"""`modular`: a weight for each element."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from masolang.ir.arrays import Ids, PerAgent
from masolang.ir.function import Function
from masolang.ir.shape import Shape, modular_shape


@dataclass(frozen=True, eq=False)
class Modular(Function):
    weight: PerAgent  # by element, any sign

    @cached_property
    def shape(self) -> Shape:
        return modular_shape(self.weight.values)

    @property
    def modular_weights(self) -> PerAgent:
        return self.weight

    def value(self, agent: int, members: Ids) -> float:
        return float(self.weight.of(agent)[members].sum())
