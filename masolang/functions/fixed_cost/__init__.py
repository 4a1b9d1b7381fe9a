"""`fixed_cost`: a charge for having any element."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from masolang.algebra.expressions import Expr
from masolang.algebra.site import Site
from masolang.algebra.tables import Tables, given
from masolang.calls.builtin import builtin
from masolang.calls.operands import Operands
from masolang.functions.fixed_cost.formulation import whether_used
from masolang.functions.modular import unit_weights
from masolang.functions.targets.expectations import Columns, expected_maximum
from masolang.ir.arrays import Floats, Ids, PerAgent, is_whole
from masolang.ir.clipping import clipped_matrix
from masolang.ir.domain import Domain
from masolang.ir.function import Extension, Function
from masolang.ir.lifted import Lifted
from masolang.ir.planes import PlaneContext, Planes
from masolang.ir.rows import Rows
from masolang.ir.shape import MONOTONE_SUBMODULAR, Shape
from masolang.ir.sums import Term
from masolang.planes.targets import Entries, Saturating, Shares, scaled_weights


@dataclass(frozen=True, eq=False)
class FixedCost(Function):
    cost: PerAgent  # of width 1

    @property
    def shape(self) -> Shape:
        return MONOTONE_SUBMODULAR

    @property
    def whole(self) -> bool:
        return is_whole(self.cost.values)

    def clipped(self, least: float, most: float) -> FixedCost:
        costs = clipped_matrix(self.cost.values, least, most)
        return self if costs is self.cost.values else replace(self, cost=PerAgent(costs))

    def singletons(self, agent: int, n: int) -> Floats:
        return np.full(n, self.cost.of(agent)[0])

    def value(self, agent: int, members: Ids) -> float:
        return float(self.cost.of(agent)[0]) if len(members) else 0.0

    @property
    def fixed_charge(self) -> PerAgent:
        return self.cost

    def multilinear(self, lifted: Lifted, term: Term) -> Callable[[], Extension]:
        return lambda: expected_maximum(Columns.of(lifted, term, Rows.size(lifted.n).matrix, self.cost))

    def planes(self, context: PlaneContext, term: Term, direction: int) -> Planes:
        """It is a coverage with one target for each agent."""
        lifted, weights = context.lifted, scaled_weights(term, self.cost)
        targets = Entries.listed(lifted, np.arange(lifted.size), lifted.agent, np.ones(lifted.size), weights)
        return Saturating.of(targets, targets.amount, targets.weight) if direction > 0 else Shares.below_maxima(targets)

    @property
    def compiled(self) -> bool:
        return True

    def lower(self, k: int, pooled: bool) -> Any:
        from masolang.functions.fixed_cost.kernel import lower

        return lower(self.cost, k)

    def tables(self, ground: Domain) -> Tables:
        return {"c": given(self.cost)}

    def formulate(self, site: Site) -> Expr:
        charged = site.written("c") not in ("", "1") or not np.all(self.cost.dense == 1)
        cost = site.data("c", "weight", default="fixed_cost") if charged else None
        return whether_used(site, self.cost).times(cost)


@builtin("function", "fixed_cost(c)", "c if S is not empty, else 0", "monotone, submodular", local=True)
def fixed_cost(operands: Operands) -> Function:
    """A charge for taking anything at all, such as opening a depot."""
    operands.nonnegative("c")
    return FixedCost("fixed_cost", operands.scalars("c"))


@builtin(
    "function",
    "used()",
    "1 if S is not empty, else 0",
    "monotone, submodular",
    element_weights=unit_weights,
    local=True,
)
def used(operands: Operands) -> Function:
    """Whether an agent takes anything, as for counting the depots that are open."""
    operands.texts["c"] = "1"
    return FixedCost("fixed_cost", PerAgent.constant(1))
