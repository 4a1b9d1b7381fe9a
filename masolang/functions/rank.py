"""`rank`: the rank function of a matroid."""

from __future__ import annotations

from dataclasses import dataclass

from masolang.ir.arrays import Ids
from masolang.ir.function import Function
from masolang.ir.matroid import Matroid
from masolang.ir.shape import MONOTONE_SUBMODULAR, Shape


@dataclass(frozen=True, eq=False)
class Rank(Function):
    matroid: Matroid

    @property
    def shape(self) -> Shape:
        return MONOTONE_SUBMODULAR

    @property
    def whole(self) -> bool:
        return True

    def value(self, agent: int, members: Ids) -> float:
        return float(self.matroid.rank(agent, members))
