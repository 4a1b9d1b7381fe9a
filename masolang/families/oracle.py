"""An independence system that the user supplies from Python."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from masolang.ir.arrays import Ids
from masolang.ir.family import Packing
from masolang.ir.oracles import CachedOracle


@dataclass(frozen=True, eq=False)
class OracleFamily(Packing):
    """A user's IndependenceSystem: one for all agents, or one each. None accepts every set."""

    oracles: Sequence[CachedOracle | None]

    def _oracle(self, agent: int) -> CachedOracle | None:
        return self.oracles[agent if len(self.oracles) > 1 else 0]

    @property
    def linear(self) -> bool:
        return False

    def p(self, agent: int) -> float:
        oracle = self._oracle(agent)
        return 1 if oracle is None else oracle.declared.p

    def violations(self, agent: int, members: Ids) -> list[str]:
        oracle = self._oracle(agent)
        return [] if oracle is None or oracle(members) else [f"the oracle rejects {{{self.ground.list(members)}}}"]

    @property
    def callbacks(self) -> Sequence[CachedOracle]:
        return [oracle for oracle in self.oracles if oracle is not None]

    @property
    def opaque(self) -> bool:
        return True
