"""What the coverage-like functions share: a weighted sum over targets."""

from __future__ import annotations

from dataclasses import dataclass, replace

from masolang.ir.arrays import Floats, Ids, Incidence, PerAgent
from masolang.ir.domain import Domain
from masolang.ir.function import Function


@dataclass(frozen=True, eq=False)
class OverTargets(Function):
    """Σ_t weight[t] · g_t(column t of the chosen rows of `matrix`)."""

    matrix: Incidence
    weight: PerAgent
    targets: Domain

    def total(self, weight: Floats, parts: Floats) -> float:
        return float((weight * parts).sum())

    def value(self, agent: int, members: Ids) -> float:
        if not len(members) and self.shape.normalized:
            return 0.0
        return self.total(self.weight.of(agent), self.by_target(agent, members))

    def joint_value(self, agents: Ids, members: Ids) -> float:
        return self.total(self.weight.of(0), self.by_target(agents, members))

    def weighted(self, weight: PerAgent) -> Function:
        return replace(self, weight=weight)
