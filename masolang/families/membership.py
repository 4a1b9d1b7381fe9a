"""`allow`, `require` and `all`."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from masolang.ir.arrays import Ids, PerAgent, mask_of
from masolang.ir.family import Covering, Packing


@dataclass(frozen=True, eq=False)
class Allow(Packing):
    members: PerAgent  # 0/1 by element

    @property
    def allowed(self) -> PerAgent:
        return self.members

    def violations(self, agent: int, members: Ids) -> list[str]:
        barred = members[self.members.of(agent)[members] == 0]
        return [f"not allowed: {self.ground.list(barred)}"] if len(barred) else []


@dataclass(frozen=True, eq=False)
class Require(Covering):
    """`require`, and `all`, which requires everything."""

    members: PerAgent  # 0/1 by element

    @property
    def required(self) -> PerAgent:
        return self.members

    def blocker(self, agent: int) -> int:
        return 1

    def violations(self, agent: int, members: Ids) -> list[str]:
        missing = np.flatnonzero((self.members.of(agent) != 0) & ~mask_of(members, len(self.ground)))
        return [f"missing: {self.ground.list(missing)}"] if len(missing) else []
