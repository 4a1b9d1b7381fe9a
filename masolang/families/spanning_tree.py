"""`spanning_tree`."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from masolang.algebra.site import Site
from masolang.algebra.tables import Tables
from masolang.algorithms.cheapest_edges import cheapest_forest
from masolang.algorithms.grid import NO_SET, Cheapest, by_order
from masolang.calls.builtin import builtin
from masolang.calls.operands import Operands
from masolang.families.graphs.formulation import graph_tables, no_cycles
from masolang.families.independent import Independent
from masolang.families.matroids.graphic import Graphic
from masolang.ir.arrays import Floats, Ids, Mask
from masolang.ir.family import Algorithm, Family, Packing
from masolang.ir.graph import Graph
from masolang.ir.rows import Rows
from masolang.runtime.run import Run


@dataclass(frozen=True, eq=False)
class SpanningTree(Family):
    graph: Graph

    @cached_property
    def rows(self) -> tuple[Rows, ...]:
        return (Rows.size(self.graph.size, self.graph.order - 1, self.graph.order - 1),)

    @property
    def linear(self) -> bool:
        return False

    @cached_property
    def packing(self) -> Packing:
        return Independent("forest", self.ground, Graphic("graphic", self.graph.size, self.graph))

    @property
    def maximal(self) -> bool:
        return True

    def blocker(self, agent: int) -> int:
        # A minimal cut leaves two connected sides, which hold order - 2 edges between them.
        return max(1, self.graph.size - self.graph.order + 2)

    def violations(self, agent: int, members: Ids) -> list[str]:
        parts = self.graph.components(members)[0]
        if parts > 1:
            return [f"the edges leave the graph in {parts} parts"]
        return ["the edges hold a cycle"] if len(members) >= self.graph.order else []

    def obstacle(self, usable: Ids) -> tuple[str, str] | None:
        missed = (~self.graph.reachable(usable, 0, directed=False)).nonzero()[0]
        return ("a spanning tree", self.graph.unjoined(0, missed)) if len(missed) else None

    def tables(self) -> Tables:
        return graph_tables(self.ground, self.graph)

    def formulate(self, site: Site) -> None:
        nodes = site.data("nodes", "limit")
        site.rows("tree_size", site.size, "==", nodes - 1)
        no_cycles(site, self.graph, nodes)

    @property
    def network(self) -> str:
        return "spanning trees"

    def largest_minimal(self, required: int) -> int:
        return self.graph.order - 1

    @property
    def algorithm(self) -> Algorithm:
        return Algorithm.near_linear(len(self.ground))

    def cheapest(self, agent: int, cost: Floats, required: Mask, run: Run) -> Cheapest:
        forest = cheapest_forest(self.graph, np.where(required, -np.inf, cost))
        return by_order(forest, cost, required) if len(forest) == self.graph.order - 1 else NO_SET


@builtin("family", "spanning_tree", "the edges in S are a tree on all the nodes", "the bases of a matroid")
def spanning_tree(operands: Operands) -> Family:
    """A network that connects all nodes, with no edge to spare."""
    return SpanningTree("spanning_tree", operands.ground, operands.graph)
