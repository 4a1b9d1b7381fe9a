"""`graphic`: the forests of a graph."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from masolang.algebra.site import Site
from masolang.algebra.tables import Tables
from masolang.algorithms.cheapest_edges import cheapest_forest
from masolang.calls.builtin import builtin
from masolang.calls.operands import Operands
from masolang.families.graphs.formulation import graph_tables, no_cycles
from masolang.ir.arrays import Ids, Mask
from masolang.ir.domain import Domain
from masolang.ir.graph import Graph
from masolang.ir.matroid import Builder, Matroid


@dataclass(frozen=True, eq=False)
class Graphic(Matroid):
    graph: Graph

    def builder(self, agent: int) -> Builder:
        parent = list(range(self.graph.order))

        def root(node: int) -> int:
            while parent[node] != node:
                parent[node] = parent[parent[node]]
                node = parent[node]
            return node

        def take(edge: int) -> bool:
            tail, head = root(int(self.graph.tail[edge])), root(int(self.graph.head[edge]))
            parent[tail] = head
            return tail != head

        return take

    def rank(self, agent: int, members: Ids) -> int:
        if len(members) < 300:  # below this, SciPy's set-up costs more than the loop
            return super().rank(agent, members)
        return self.graph.order - self.graph.components(members)[0]

    def circuits(self, agent: int, inside: Ids, outside: Ids) -> tuple[Mask, Mask]:
        """A tree edge is on the circuit if exactly one end of the new edge lies below it."""
        tail, head = self.graph.tail, self.graph.head
        tree, first, last = self._tour(inside)
        lower = np.where(first[tail[inside]] > first[head[inside]], tail[inside], head[inside])
        ends = first[tail[outside], None], first[head[outside], None]
        below = [(first[lower] <= end) & (end <= last[lower]) for end in ends]
        return tree[tail[outside]] != tree[head[outside]], below[0] != below[1]

    def _tour(self, forest: Ids) -> tuple[Ids, Ids, Ids]:
        """Each node's tree, and the depth-first numbers of the node and of its last descendant."""
        tree, first, last = np.arange(self.graph.order), np.full(self.graph.order, -1), np.full(self.graph.order, -1)
        neighbours: dict[int, list[int]] = {}
        for tail, head in zip(self.graph.tail[forest].tolist(), self.graph.head[forest].tolist(), strict=True):
            neighbours.setdefault(tail, []).append(head)
            neighbours.setdefault(head, []).append(tail)
        clock = 0
        for root in list(neighbours):
            stack = [root]
            while stack:
                node = stack.pop()
                if node < 0:
                    last[~node] = clock
                elif node in neighbours:
                    clock += 1
                    tree[node], first[node] = root, clock
                    stack += [~node, *neighbours.pop(node)]
        return tree, first, last

    def tables(self, ground: Domain) -> Tables:
        return graph_tables(ground, self.graph)

    def formulate(self, site: Site) -> None:
        no_cycles(site, self.graph)

    def quick_basis(self, agent: int, order: Ids) -> Ids:
        rank = np.full(self.n, np.inf)
        rank[order] = np.arange(len(order))
        return cheapest_forest(self.graph, rank)


@builtin("matroid", "graphic", "the edges in S are a forest", local=True)
def graphic(operands: Operands) -> Matroid:
    """Edges with no loop."""
    return Graphic("graphic", operands.n, operands.graph)
