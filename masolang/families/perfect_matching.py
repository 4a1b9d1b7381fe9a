"""`perfect_matching`: one edge at every node."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from masolang.algebra.site import Site
from masolang.algebra.tables import Tables
from masolang.algorithms.grid import Cheapest
from masolang.algorithms.matching import cheapest_matching
from masolang.calls.builtin import builtin
from masolang.calls.operands import Operands
from masolang.families.graphs.formulation import degree, graph_tables, odd_set_cuts
from masolang.ir.arrays import Floats, Ids, Mask
from masolang.ir.family import Algorithm, Family
from masolang.ir.graph import Graph
from masolang.ir.rows import Rows
from masolang.runtime.run import Run


@dataclass(frozen=True, eq=False)
class PerfectMatching(Family):
    graph: Graph

    @cached_property
    def rows(self) -> tuple[Rows, ...]:
        return (Rows.between(self.graph.ends, 1, 1, self.graph.nodes, "degree"),)

    def blocker(self, agent: int) -> int:
        # Some perfect matching meets a minimal blocker only once.
        return max(1, self.graph.size - max(self.graph.order // 2 - 1, 0))

    def obstacle(self, usable: Ids) -> tuple[str, str] | None:
        order = self.graph.order
        return ("a perfect matching", f"pairs off the nodes, but there are {order:,}") if order % 2 else None

    def tables(self) -> Tables:
        return graph_tables(self.ground, self.graph)

    def formulate(self, site: Site) -> None:
        site.rows("one_edge_each", degree(site), "==", 1)
        odd_set_cuts(site, self.graph, required=not site.integer)

    @property
    def network(self) -> str:
        return "perfect matchings"

    def largest_minimal(self, required: int) -> int:
        return self.graph.order // 2

    @property
    def algorithm(self) -> Algorithm:
        return Algorithm(3e4 * self.graph.size**1.5)

    def cheapest(self, agent: int, cost: Floats, required: Mask, run: Run) -> Cheapest:
        return cheapest_matching(self.graph, cost, required, True, run)


@builtin("family", "perfect_matching", "every node is on exactly one edge in S")
def perfect_matching(operands: Operands) -> Family:
    """Pairs of nodes that leave none out."""
    return PerfectMatching("perfect_matching", operands.ground, operands.graph)
