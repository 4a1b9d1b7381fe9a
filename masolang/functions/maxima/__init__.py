"""`coverage` and `facility_location`: each target counts its best member."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from masolang.algebra.expressions import Expr
from masolang.algebra.site import Site
from masolang.algebra.tables import Tables
from masolang.calls.builtin import Targets, builtin
from masolang.calls.operands import Operands
from masolang.functions.maxima.formulation import covered, served, shared_levels
from masolang.functions.maxima.planes import is_read_in_place, maxima_planes
from masolang.functions.targets import OverTargets, target_data
from masolang.functions.targets.expectations import Columns, expected_maximum
from masolang.ir.arrays import Floats, Ids, Incidence, PerAgent, is_whole
from masolang.ir.domain import Domain
from masolang.ir.function import Extension, Function
from masolang.ir.lifted import Lifted
from masolang.ir.planes import PlaneContext, Planes
from masolang.ir.shape import MONOTONE_SUBMODULAR, Shape
from masolang.ir.sums import Term


@dataclass(frozen=True, eq=False)
class SumOfMaxima(OverTargets):
    """`coverage` (a 0/1 matrix) and `facility_location`."""

    @property
    def shape(self) -> Shape:
        return MONOTONE_SUBMODULAR

    @cached_property
    def whole(self) -> bool:
        return is_whole(self.weight.values) and is_whole(self.matrix.values)

    def singletons(self, agent: int, n: int) -> Floats:
        return self.matrix.of(agent) @ self.weight.of(agent)

    def by_target(self, agents: Ids | int, members: Ids) -> Floats:
        return self.matrix.maxima(agents, members)

    @property
    def maxima(self) -> tuple[Incidence, PerAgent]:
        return self.matrix, self.weight

    def multilinear(self, lifted: Lifted, term: Term) -> Callable[[], Extension]:
        return lambda: expected_maximum(Columns.of(lifted, term, self.matrix, self.weight))

    def planes(self, context: PlaneContext, term: Term, direction: int) -> Planes | None:
        """Below entries that differ, greedy vectors prove more than a plane for each target."""
        return self.target_planes(context, term, direction) if direction > 0 or self.name == "coverage" else None

    def target_planes(self, context: PlaneContext, term: Term, direction: int) -> Planes:
        return maxima_planes(context, term, self.matrix, self.weight, direction)

    @property
    def plane_entries(self) -> float:
        return 0.0 if is_read_in_place(self.matrix) else super().plane_entries

    @property
    def compiled(self) -> bool:
        return True

    def lower(self, k: int, pooled: bool) -> Any:
        from masolang.functions.maxima.kernel import lower

        return lower(self.matrix, self.weight, k, pooled, all_ones=self.name == "coverage")

    def tables(self, ground: Domain) -> Tables:
        return super().tables(ground) | shared_levels(ground, self.matrix, self.weight, self.targets)

    def formulate_targets(self, site: Site, wanted: PerAgent) -> Expr:
        if self.name in ("coverage", "influence"):
            return covered(site, self.targets, wanted)
        return served(site, self.matrix, self.targets, wanted)


_FARTHEST = (
    "minimizing `facility_location` charges each target for the farthest member that is chosen, not for the nearest",
    "for the distance to the nearest one, as in p-median, write nearest(...)",
)


@builtin(
    "function",
    "coverage(covers, weight = 1)",
    "Σ_t weight[t] · [some v covers t]",
    "monotone, submodular",
    targets=Targets("covers"),
    joins=True,
    local=True,
)
def coverage(operands: Operands) -> Function:
    """The weight of the targets that are reached, each counted once."""
    return SumOfMaxima("coverage", *target_data(operands, "covers", as_relation=True))


@builtin(
    "function",
    "facility_location(sim, weight = 1)",
    "Σ_t weight[t] · max_v sim[v,t], or 0 if S is empty",
    "monotone, submodular",
    targets=Targets("sim"),
    joins=True,
    if_minimized=_FARTHEST,
    local=True,
)
def facility_location(operands: Operands) -> Function:
    """How well each target is represented by its most similar element."""
    if operands.table("sim").extent.ceiling == 0:
        operands.nonnegative("sim", hint="for distances, write `minimize objective nearest(...)` with no minus sign")
    return SumOfMaxima("facility_location", *target_data(operands, "sim"))
