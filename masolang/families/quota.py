"""`quota`: least and most members from each of some groups, which may overlap."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from masolang.ir.arrays import Incidence, PerAgent
from masolang.ir.domain import Domain
from masolang.ir.family import Family
from masolang.ir.rows import Rows


@dataclass(frozen=True, eq=False)
class Quota(Family):
    group: Incidence  # 0/1, with no stored zeros
    least: PerAgent
    most: PerAgent  # infinite if not given
    groups: Domain

    @cached_property
    def rows(self) -> tuple[Rows, ...]:
        lower = PerAgent(np.where(self.least.dense > 0, self.least.dense, -np.inf))
        return (Rows(self.group, lower, self.most, self.groups),)

    @property
    def downward_closed(self) -> bool:
        return bool(np.all(self.least.dense <= 0))

    @property
    def upward_closed(self) -> bool:
        return bool(np.all(np.isinf(self.most.dense)))
