"""What the coverage-like functions share: a weighted sum over targets."""

from __future__ import annotations

from dataclasses import dataclass

from masolang.ir.arrays import Floats, Ids, Incidence, PerAgent
from masolang.ir.domain import Domain
from masolang.ir.function import Function


@dataclass(frozen=True, eq=False)
class OverTargets(Function):
    """Σ_t weight[t] · g_t(column t of the chosen rows of `matrix`)."""

    matrix: Incidence
    weight: PerAgent
    targets: Domain

    def by_target(self, agents: Ids | int, members: Ids) -> Floats:
        """Each g_t. `agents` is an array, one for each member, under `joint`."""
        raise NotImplementedError

    def value(self, agent: int, members: Ids) -> float:
        return float((self.weight.of(agent) * self.by_target(agent, members)).sum()) if len(members) else 0.0

    def joint_value(self, agents: Ids, members: Ids) -> float:
        return float((self.weight.of(0) * self.by_target(agents, members)).sum())
