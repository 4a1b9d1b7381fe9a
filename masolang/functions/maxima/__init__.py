"""`coverage` and `facility_location`: each target counts its best member."""

from __future__ import annotations

from dataclasses import dataclass

from masolang.functions.targets import OverTargets
from masolang.ir.arrays import Floats, Ids
from masolang.ir.shape import MONOTONE_SUBMODULAR, Shape


@dataclass(frozen=True, eq=False)
class SumOfMaxima(OverTargets):
    """`coverage` (a 0/1 matrix) and `facility_location`."""

    @property
    def shape(self) -> Shape:
        return MONOTONE_SUBMODULAR

    def by_target(self, agents: Ids | int, members: Ids) -> Floats:
        return self.matrix.maxima(agents, members)
