"""`modular`: a weight for each element."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from masolang.algebra.expressions import Expr
from masolang.algebra.site import Site
from masolang.algebra.tables import LazyTable, Tables, given
from masolang.calls.builtin import builtin
from masolang.calls.operands import Operands
from masolang.data.table import Table, scalar
from masolang.ir.arrays import Floats, Ids, Mask, PerAgent, Sets, is_whole, pairs_of
from masolang.ir.clipping import clipped_matrix
from masolang.ir.domain import Domain
from masolang.ir.function import Function
from masolang.ir.shape import Shape, modular_shape


@dataclass(frozen=True, eq=False)
class Modular(Function):
    weight: PerAgent  # by element, any sign

    @cached_property
    def shape(self) -> Shape:
        return modular_shape(self.weight.values)

    @property
    def modular_weights(self) -> PerAgent:
        return self.weight

    @cached_property
    def whole(self) -> bool:
        return is_whole(self.weight.values)

    def negated(self, agents: Mask) -> Modular:
        weights, signs = self.weight.values, np.where(agents, -1.0, 1.0)
        if agents.all():
            weights = -weights if sparse.issparse(weights) else 0.0 - weights
        elif sparse.issparse(weights):
            weights = sparse.csr_array(sparse.diags_array(signs) @ weights)
        else:
            weights = signs[:, None] * weights + 0.0
        return replace(self, weight=PerAgent(weights))

    def clipped(self, least: float, most: float) -> Modular:
        weights = clipped_matrix(self.weight.values, least, most)
        return self if weights is self.weight.values else replace(self, weight=PerAgent(weights))

    def singletons(self, agent: int, n: int) -> Floats:
        return self.weight.of(agent)

    def value(self, agent: int, members: Ids) -> float:
        return float(self.weight.of(agent)[members].sum())

    def tables(self, ground: Domain) -> Tables:
        negated = LazyTable((ground,), not self.weight.shared, lambda: PerAgent(-self.weight.values))
        return {"w": given(self.weight, ground), "-w": negated}

    def formulate(self, site: Site) -> Expr:
        if site.written("w") == "1" and np.all(self.weight.dense == 1):
            return site.size
        if site.written("w").startswith("-"):
            return -site.load(site.data("-w", "weight", "v", named="w", default="weight"))
        return site.load(site.data("w", "weight", "v", default="weight"))

    def values(self, sets: Sets, wanted: Mask) -> Floats:
        if len(sets) == 1:
            return super().values(sets, wanted)
        agents, members = pairs_of(sets)
        starts, totals = np.flatnonzero(np.diff(agents, prepend=-1)), np.zeros(len(sets))
        totals[agents[starts]] = np.add.reduceat(self.weight.at(agents, members), starts)
        return totals


def _weights(operands: Operands) -> Table:
    return operands.table("w")


def unit_weights(operands: Operands) -> Table:
    operands.texts["w"] = "1"
    return scalar(1.0)


@builtin(
    "function",
    "modular(w)",
    "Σ_v w[v]",
    "modular; w may have any sign, and an infinite w[v] forbids v",
    element_weights=_weights,
    forbidding={"w": (np.inf, -np.inf)},
    local=True,
)
def modular(operands: Operands) -> Function:
    """A price, profit or score for each element."""
    return Modular("modular", operands.by_element("w"))


@builtin("function", "size()", "|S|", "modular", element_weights=unit_weights, local=True)
def size(operands: Operands) -> Function:
    """The number of elements."""
    operands.texts["w"] = "1"
    return Modular("modular", PerAgent.constant(1, operands.n))
