"""`matching`: edges with no end in common."""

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
from masolang.ir.arrays import Floats, Mask
from masolang.ir.family import Algorithm, Family, Packing
from masolang.ir.graph import Graph
from masolang.ir.rows import Rows
from masolang.runtime.run import Run


@dataclass(frozen=True, eq=False)
class Matching(Packing):
    graph: Graph

    @cached_property
    def rows(self) -> tuple[Rows, ...]:
        return (Rows.between(self.graph.ends, upper=1, index=self.graph.nodes, noun="degree"),)

    def p(self, agent: int) -> float:
        return 2

    def tables(self) -> Tables:
        return graph_tables(self.ground, self.graph)

    def formulate(self, site: Site) -> None:
        site.rows("one_edge_at_most", degree(site), "<=", 1)
        odd_set_cuts(site, self.graph, required=False)

    @property
    def matched_graph(self) -> Graph:
        return self.graph

    @property
    def network(self) -> str:
        return "matchings"

    @property
    def algorithm(self) -> Algorithm:
        return Algorithm(3e4 * self.graph.size**1.5)

    def cheapest(self, agent: int, cost: Floats, required: Mask, run: Run) -> Cheapest:
        return cheapest_matching(self.graph, cost, required, False, run)


@builtin("family", "matching", "no two edges in S share a node", "a 2-system", is_system=True, local=True)
def matching(operands: Operands) -> Family:
    """Pairs of nodes."""
    return Matching("matching", operands.ground, operands.graph)
