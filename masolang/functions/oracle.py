"""A set function that the user supplies from Python."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from masolang.ir.arrays import NO_IDS, Ids
from masolang.ir.function import Function, Shape
from masolang.ir.oracles import CachedOracle


@dataclass(frozen=True, eq=False)
class OracleFunction(Function):
    """A user's SetFunction: one for all agents, or one each. None stands for f = 0."""

    oracles: Sequence[CachedOracle | None]

    @cached_property
    def shape(self) -> Shape:
        def holds(fact: str) -> Any:
            return np.array([oracle is None or getattr(oracle.declared, fact) for oracle in self.oracles])

        monotone, symmetric = holds("monotone"), holds("symmetric")
        starts_nonnegative = np.array([oracle is None or oracle(NO_IDS) >= 0 for oracle in self.oracles])
        return Shape(monotone, symmetric, False, holds("nonnegative") | ((monotone | symmetric) & starts_nonnegative))

    def value(self, agent: int, members: Ids) -> float:
        oracle = self.oracles[agent if len(self.oracles) > 1 else 0]
        return 0.0 if oracle is None else float(oracle(members))
