"""`independent_set`: no two members in conflict."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from masolang.families.pair_rows import pair_rows
from masolang.ir.arrays import Incidence
from masolang.ir.family import Packing
from masolang.ir.rows import Rows


@dataclass(frozen=True, eq=False)
class IndependentSet(Packing):
    conflict: Incidence  # symmetric 0/1 CSR with an empty diagonal

    @cached_property
    def rows(self) -> tuple[Rows, ...]:
        return (pair_rows(self.ground, self.conflict, -np.inf, 1),)

    def p(self, agent: int) -> float:
        return int(np.diff(self.conflict.of(agent).indptr).max(initial=1))
