"""`edge_cover`: some edge at every node."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from masolang.algebra.site import Site
from masolang.algebra.tables import Tables
from masolang.algorithms.grid import Cheapest, beside
from masolang.algorithms.matching import cheapest_edge_cover
from masolang.calls.builtin import builtin
from masolang.calls.operands import Operands
from masolang.families.graphs.formulation import graph_tables
from masolang.ir.arrays import Floats, Incidence, Mask
from masolang.ir.family import Algorithm, Covering, Family
from masolang.ir.graph import Graph
from masolang.ir.rows import Rows
from masolang.runtime.run import Run


@dataclass(frozen=True, eq=False)
class EdgeCover(Covering):
    graph: Graph

    @cached_property
    def rows(self) -> tuple[Rows, ...]:
        touches = Incidence(self.graph.ends.csr.sign(), self.graph.size)
        return (Rows.between(touches, lower=1, index=self.graph.nodes, noun="degree"),)

    def tables(self) -> Tables:
        return graph_tables(self.ground, self.graph)

    def formulate(self, site: Site) -> None:
        site.rows("node_covered", site.load(site.data("touches", "matrix", "vw"), weighted=False), ">=", 1)

    def largest_minimal(self, required: int) -> int:
        return self.graph.order + required

    @property
    def algorithm(self) -> Algorithm:
        return Algorithm(3e4 * self.graph.size**1.5)

    def cheapest(self, agent: int, cost: Floats, required: Mask, run: Run) -> Cheapest:
        """Whatever pays or is required is taken, and is free from then on."""
        taken = required | (cost < 0)
        return beside(np.flatnonzero(taken), cost, cheapest_edge_cover(self.graph, np.where(taken, 0.0, cost), run))


@builtin("family", "edge_cover", "every node is on an edge in S", "upward closed")
def edge_cover(operands: Operands) -> Family:
    """Edges that touch every node."""
    return EdgeCover("edge_cover", operands.ground, operands.graph)
