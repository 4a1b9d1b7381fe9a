"""`matroid` and `forest`: the independent sets of a matroid."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from masolang.algebra.site import Site
from masolang.algebra.statements import add_matroid
from masolang.algebra.tables import Tables
from masolang.algorithms.grid import Cheapest, by_order, order_of_cost
from masolang.calls.builtin import builtin
from masolang.calls.operands import Operands
from masolang.families.matroids.graphic import Graphic
from masolang.ir.arrays import Floats, Ids, Mask, PerAgent
from masolang.ir.family import Algorithm, Family, Packing
from masolang.ir.matroid import Builder, Matroid
from masolang.ir.rows import Rows
from masolang.runtime.run import Run


@dataclass(frozen=True, eq=False)
class Independent(Packing):
    """`matroid(...)`, and `forest`."""

    matroid: Matroid

    def may_take(self, agent: int) -> Mask:
        return self.rows[0].fits_alone(agent) if self.rows else super().may_take(agent)

    @cached_property
    def rows(self) -> tuple[Rows, ...]:
        return () if self.matroid.rows is None else (self.matroid.rows,)

    @property
    def linear(self) -> bool:
        return self.matroid.rows is not None

    @property
    def size_limit(self) -> PerAgent | None:
        return self.matroid.size_limit

    def p(self, agent: int) -> float:
        return 1

    def builder(self, agent: int) -> Builder:
        return self.matroid.builder(agent)

    def violations(self, agent: int, members: Ids) -> list[str]:
        if self.linear:
            return super().violations(agent, members)
        if self.matroid.independent(agent, members):
            return []
        dependent = np.setdiff1d(members, self.matroid.basis(agent, members))
        fault = {"graphic": "closes a cycle", "transversal": "cannot be matched"}.get(self.matroid.name, "is dependent")
        return [f"beside the others, each of these {fault}: {self.ground.list(dependent)}"]

    @property
    def adjustable(self) -> bool:
        return self.linear

    def tables(self) -> Tables:
        return self.matroid.tables(self.ground)

    def formulate(self, site: Site) -> None:
        add_matroid(site, self.matroid)

    @property
    def network(self) -> str | None:
        return "forests" if self.name == "forest" else None

    def circuits(self, agent: int, inside: Ids, outside: Ids) -> tuple[Mask, Mask]:
        return self.matroid.circuits(agent, inside, outside)

    def greedy_set(self, agent: int, order: Ids, run: Run) -> Ids:
        quick = self.matroid.quick_basis(agent, order)
        return super().greedy_set(agent, order, run) if quick is None else quick

    @property
    def algorithm(self) -> Algorithm:
        return Algorithm.near_linear(len(self.ground))

    def cheapest(self, agent: int, cost: Floats, required: Mask, run: Run) -> Cheapest:
        order = order_of_cost(cost, required)
        return by_order(self.greedy_set(agent, order[(required | (cost < 0))[order]], run), cost, required)


@builtin("family", "matroid(matroid)", "S is independent", "a matroid", counts_copies=True, is_system=True, local=True)
def matroid(operands: Operands) -> Family:
    """The rule of one of the matroids below."""
    node = operands.call.given["matroid"]
    if (system := operands.context.system(node)) is None:
        return Independent("matroid", operands.ground, operands.matroid("matroid"))
    if any(system.p(agent) != 1 for agent in range(len(operands.agents))):
        raise operands.context.error(node.span, f"`{system.name}` is declared with p above 1, so it is not a matroid")
    return system


@builtin("family", "forest", "the edges in S hold no cycle", "a matroid", is_system=True, local=True)
def forest(operands: Operands) -> Family:
    """A network with no loops."""
    return Independent("forest", operands.ground, Graphic("graphic", operands.n, operands.graph))
