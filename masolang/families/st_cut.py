"""`st_cut`: edges whose removal parts two nodes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from masolang.algebra.expressions import Total, total
from masolang.algebra.site import Site
from masolang.algebra.tables import Tables
from masolang.algorithms.cheapest_edges import cheapest_cut
from masolang.algorithms.grid import Cheapest, beside
from masolang.calls.builtin import builtin
from masolang.calls.operands import Operands
from masolang.families.graphs.formulation import graph_tables, supply_table
from masolang.ir.arrays import Floats, Ids, Mask, mask_of
from masolang.ir.family import Algorithm, Covering, Family
from masolang.ir.graph import Graph
from masolang.runtime.run import Run


@dataclass(frozen=True, eq=False)
class StCut(Covering):
    graph: Graph
    source: int
    target: int
    directed: bool = False

    @property
    def linear(self) -> bool:
        return False

    def blocker(self, agent: int) -> int:
        return max(1, min(self.graph.order - 1, self.graph.size))

    def violations(self, agent: int, members: Ids) -> list[str]:
        left = np.flatnonzero(~mask_of(members, self.graph.size))
        if self.graph.reachable(left, self.source, self.directed)[self.target]:
            return [f"a path from {self.graph.nodes.show(self.source)} to {self.graph.nodes.show(self.target)} is left"]
        return []

    def tables(self) -> Tables:
        return graph_tables(self.ground, self.graph) | {"supply": supply_table(self.graph, self.source, self.target)}

    def formulate(self, site: Site) -> None:
        """A potential falls from 1 at the source to 0 at the target, on chosen edges only."""
        leaves, supply = site.data("leaves", "matrix", "vw"), site.data("supply", "limit", "w")
        w = leaves.indices[-1]
        side = site.variable("side", (*site.own, w), "1 on the source's side, 0 on the target's")
        crossing = Total((w,), side, leaves, weighted=True)
        site.rows("ends_apart", total((w,), side.times(supply)), ">=", 1)
        site.rows("cut_if_crossing", site.held, ">=", crossing)
        if not self.directed:
            site.rows("cut_if_crossing_back", site.held, ">=", -crossing)

    @property
    def algorithm(self) -> Algorithm:
        return Algorithm.near_linear(len(self.ground))

    def cheapest(self, agent: int, cost: Floats, required: Mask, run: Run) -> Cheapest:
        """Whatever pays or is required is taken, and is free from then on."""
        taken = required | (cost < 0)
        rest = cheapest_cut(self.graph, np.where(taken, 0.0, cost), self.source, self.target, self.directed, run)
        return beside(np.flatnonzero(taken), cost, rest)


@builtin(
    "family",
    "st_cut(source, target, directed = false)",
    "removing S leaves no path from source to target",
    "upward closed",
    members=("source", "target"),
)
def st_cut(operands: Operands) -> Family:
    """Edges that block every route between two nodes."""
    source, target = operands.node("source"), operands.node("target")
    return StCut("st_cut", operands.ground, operands.graph, source, target, operands.call.flag("directed"))
