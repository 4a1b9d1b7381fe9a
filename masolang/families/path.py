"""`path`: a simple path between two nodes."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from masolang.algebra.expressions import Bounds, Expr, total
from masolang.algebra.site import Site
from masolang.algebra.tables import Tables, given
from masolang.algorithms.cheapest_edges import cheapest_path
from masolang.algorithms.grid import Cheapest
from masolang.algorithms.roundoff import sum_below
from masolang.calls.builtin import builtin
from masolang.calls.operands import Operands
from masolang.families.graphs.formulation import degree, graph_tables, subtour_cuts, supply_table
from masolang.ir.arrays import Floats, Ids, Mask, PerAgent, mask_of
from masolang.ir.family import Algorithm, Family
from masolang.ir.graph import Graph
from masolang.ir.rows import Rows
from masolang.runtime.run import Run


@dataclass(frozen=True, eq=False)
class Path(Family):
    graph: Graph
    source: int
    target: int
    directed: bool = False

    @cached_property
    def rows(self) -> tuple[Rows, ...]:
        is_end = mask_of(np.array([self.source, self.target]), self.graph.order) & (self.source != self.target)
        limits = np.where(is_end, 1.0, -np.inf), np.where(is_end, 1.0, 2.0 * (self.source != self.target))
        lower, upper = (PerAgent(limit[None]) for limit in limits)
        return (Rows(self.graph.ends, lower, upper, self.graph.nodes, "degree"),)

    @property
    def linear(self) -> bool:
        return False

    def blocker(self, agent: int) -> int:
        if self.directed:
            return self.graph.size
        # A minimal cut splits one component in two, so a spanning forest needs only one of its edges.
        parts = self.graph.components(np.arange(self.graph.size))[0]
        return min(self.graph.size, self.graph.size - (self.graph.order - parts) + 1)

    def violations(self, agent: int, members: Ids) -> list[str]:
        reached = self.graph.reachable(members, self.source, self.directed)
        if not reached[self.target]:
            ends = self.graph.nodes.show(self.source), self.graph.nodes.show(self.target)
            return [f"the edges do not lead from {ends[0]} to {ends[1]}"]
        stray = ["some edges lie off the path"] if reached.sum() != len(members) + 1 else []
        return super().violations(agent, members) or stray

    def obstacle(self, usable: Ids) -> tuple[str, str] | None:
        if self.graph.reachable(usable, self.source, self.directed)[self.target]:
            return None
        return "the path", self.graph.unjoined(self.source, np.array([self.target]))

    def tables(self) -> Tables:
        return graph_tables(self.ground, self.graph) | {
            "supply": supply_table(self.graph, self.source, self.target),
            "degree": given(self.rows[0].upper, self.graph.nodes, meaning="1 at the two ends, 2 elsewhere"),
        }

    def formulate(self, site: Site) -> None:
        """One unit of flow, which crosses every cut. With integers, the nodes' positions rule out stray cycles."""
        leaves, edges = site.data("leaves", "matrix", "vw"), site.support(site.held.indices, site.held)
        (v, w), forward = leaves.indices, site.held
        net: Expr = forward
        if not self.directed:
            forward = site.variable("forward", edges, "whether the path runs along the edge", "binary")
            backward = site.variable("backward", edges, "whether it runs against it", "binary")
            site.rows("one_way", site.held, "==", forward + backward)
            net = forward - backward
        site.rows("conservation", total((v,), net, leaves, weighted=True), "==", site.data("supply", "limit", "w"))
        site.rows("within_degree", degree(site), "<=", site.data("degree", "limit", "w"))
        subtour_cuts(site, self.graph, required=False)
        if site.integer:
            nodes, last = site.data("nodes", "limit"), self.graph.order - 1
            meaning = "the node's place on the path"
            position = site.variable("position", (*site.own, w), meaning, "nonnegative", lambda: Bounds(0, last))
            fall = total((w,), position, leaves, weighted=True)
            site.rows("forward_in_order", fall + 1, "<=", (1 - forward).times(nodes), within=edges)
            if not self.directed:
                site.rows("backward_in_order", 1 - fall, "<=", (1 - backward).times(nodes), within=edges)

    @property
    def network(self) -> str:
        return "paths"

    def largest_minimal(self, required: int) -> int:
        return self.graph.order - 1

    @property
    def algorithm(self) -> Algorithm:
        return Algorithm.near_linear(len(self.ground), takes_any=False)

    def cheapest(self, agent: int, cost: Floats, required: Mask, run: Run) -> Cheapest:
        """Negative costs are left out of the search, though not out of the bound. `required` is only checked."""
        path, bound = cheapest_path(self.graph, np.maximum(cost, 0.0), self.source, self.target, self.directed)
        holds = path is not None and required[path].sum() == required.sum()
        return Cheapest(path if holds else None, sum_below(np.append(cost[cost < 0], bound)))


@builtin(
    "family",
    "path(source, target, directed = false)",
    "S is exactly a simple path from source to target",
    members=("source", "target"),
)
def path(operands: Operands) -> Family:
    """A route between two nodes."""
    source, target = operands.node("source"), operands.node("target")
    return Path("path", operands.ground, operands.graph, source, target, operands.call.flag("directed"))
