"""The algebra that families of edges share: degrees, forests and odd sets."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from masolang.algebra.expressions import Bounds, Expr, Ref, total
from masolang.algebra.set_cuts import SetCut, SetSeparator, set_rows
from masolang.algebra.site import Site
from masolang.algebra.tables import LazyTable, Tables, given, vector
from masolang.families.graphs.subtours import Subtours, edges_inside
from masolang.ir import Domain, Floats, Graph, Incidence
from masolang.runtime.run import Run


def graph_tables(ground: Domain, graph: Graph) -> Tables:
    def leaves() -> Incidence:
        edges, nodes = np.tile(np.arange(graph.size), 2), np.concatenate([graph.tail, graph.head])
        signs = np.repeat([1.0, -1.0], graph.size)
        return Incidence(sparse.csr_array((signs, (edges, nodes)), shape=(graph.size, graph.order)), graph.size)

    axes, ends = (ground, graph.nodes), graph.ends
    return {
        "ends": given(ends, *axes, meaning="how many of the edge's ends are at the node"),
        "touches": LazyTable(axes, False, lambda: Incidence(ends.csr.sign(), graph.size), pattern=ends),
        "leaves": LazyTable(axes, False, leaves, "1 at an edge's first node, -1 at its second", pattern=ends),
        "nodes": vector(graph.order, meaning="the number of nodes"),
    }


def supply_table(graph: Graph, source: int, target: int) -> LazyTable:
    supply = np.zeros(graph.order)
    np.add.at(supply, [source, target], [1, -1])
    return vector(supply, graph.nodes, meaning="1 at the source, -1 at the target")


def degree(site: Site) -> Expr:
    return site.load(site.data("ends", "matrix", "vw"))


def subtour_cuts(site: Site, graph: Graph, required: bool) -> None:
    rows = set_rows(site, "subtour_cuts", "⊆ S", "<=", "|S| - 1", "set S of nodes")
    site.separated(rows, lambda: Subtours(site, graph), required=required)


def no_cycles(site: Site, graph: Graph, nodes: Ref | None = None) -> None:
    """With integers, each node draws one unit from a root. As edges and roots number the nodes, no cycle fits."""
    subtour_cuts(site, graph, required=not site.integer)
    if not site.integer:
        return
    nodes, leaves = nodes or site.data("nodes", "limit"), site.data("leaves", "matrix", "vw")
    (v, w), room, most = leaves.indices, site.held.times(nodes - 1), graph.order - 1
    edges = site.support(site.held.indices, site.held)
    root = site.variable("root", (*site.own, w), "whether the node is the root of its tree", "binary")
    flow = site.variable("flow", edges, "each node draws one unit from its root", "free", lambda: Bounds(-most, most))
    site.rows("flow_forward", flow, "<=", room)
    site.rows("flow_backward", -flow, "<=", room)
    site.rows("node_is_fed", total((v,), flow, leaves, weighted=True) + 1, "<=", root.times(nodes))
    site.rows("no_cycle", site.size + total((w,), root), "==", nodes)


def odd_set_cuts(site: Site, graph: Graph, required: bool) -> None:
    """With the degree rows, these give the matching polytope."""
    rows = set_rows(site, "odd_set_cuts", "⊆ S", "<=", "(|S| - 1) / 2", "odd set S of nodes")
    site.separated(rows, lambda: _OddSets(site, graph), required=required)


class _OddSets(SetSeparator):
    def __init__(self, site: Site, graph: Graph) -> None:
        super().__init__(site)
        self.graph = graph

    def inequalities(self, agent: int, held: Floats, run: Run) -> Iterator[SetCut]:
        from masolang.algorithms.odd_sets import broken_odd_sets  # it loads Numba

        graph = self.graph
        for nodes in broken_odd_sets(graph.order, graph.tail, graph.head, held, run):
            yield SetCut(edges_inside(graph, nodes), nodes.sum() // 2)
