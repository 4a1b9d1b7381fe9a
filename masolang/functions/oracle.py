"""A set function that the user supplies from Python."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from masolang.ir.arrays import NO_IDS, Ids
from masolang.ir.function import Function
from masolang.ir.oracles import CachedOracle
from masolang.ir.shape import Shape


@dataclass(frozen=True, eq=False)
class OracleFunction(Function):
    """A user's SetFunction: one for all agents, or one each. None stands for f = 0."""

    oracles: Sequence[CachedOracle | None]

    @cached_property
    def shape(self) -> Shape:
        def holds(fact: str) -> Any:
            return np.array([oracle is None or getattr(oracle.declared, fact) for oracle in self.oracles])

        monotone, symmetric = holds("monotone"), holds("symmetric")
        at_empty = np.array([0.0 if oracle is None else oracle(NO_IDS) for oracle in self.oracles])
        return Shape(
            monotone=monotone,
            symmetric=symmetric,
            nonnegative=holds("nonnegative") | ((monotone | symmetric) & (at_empty >= 0)),
            submodular=True,
            normalized=at_empty == 0,
        )

    def value(self, agent: int, members: Ids) -> float:
        oracle = self.oracles[agent if len(self.oracles) > 1 else 0]
        return 0.0 if oracle is None else float(oracle(members))

    @property
    def callbacks(self) -> Sequence[CachedOracle]:
        return [oracle for oracle in self.oracles if oracle is not None]

    @property
    def same_for_all(self) -> bool:
        declared = [oracle and oracle.declared for oracle in self.oracles]
        return all(one == declared[0] for one in declared)
