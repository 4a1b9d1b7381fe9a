"""The cheapest forest, path and cut of a graph. An edge of infinite cost is absent."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from masolang.algorithms.grid import DOUBLE_BITS, NO_SET, Cheapest, solve_on_grid
from masolang.algorithms.mincut import cheapest_nodes, terminals
from masolang.ir.arrays import Floats, Ids, mask_of
from masolang.ir.graph import Graph
from masolang.runtime.run import Run


class SimpleGraph:
    """The cheapest of each class of parallel edges, without loops. An undirected edge starts at its lower end.

    Its edge j is the graph's `edges[j]`, and `rank[j]` is that edge's place in order of cost, from 1.
    """

    def __init__(self, graph: Graph, cost: Floats, directed: bool = False) -> None:
        self.order, self.directed = graph.order, directed
        edges = np.flatnonzero((cost < np.inf) & (graph.tail != graph.head))
        edges = edges[np.argsort(cost[edges], kind="stable")]
        self.codes, first = np.unique(self._code(graph.tail[edges], graph.head[edges]), return_index=True)
        self.edges, self.rank = edges[first], first + 1.0
        self.tail, self.head = np.divmod(self.codes, self.order)

    def _code(self, tail: Ids, head: Ids) -> Ids:
        if not self.directed:
            tail, head = np.minimum(tail, head), np.maximum(tail, head)
        return np.asarray(tail, np.int64) * self.order + head

    def between(self, tail: Ids, head: Ids) -> Ids:
        return np.searchsorted(self.codes, self._code(tail, head))

    def matrix(self, weights: Floats) -> sparse.csr_array:
        starts = np.searchsorted(self.tail, np.arange(self.order + 1)).astype(np.int32)
        return sparse.csr_array((weights, self.head.astype(np.int32), starts), (self.order, self.order))

    def in_graph(self, found: Cheapest) -> Cheapest:
        return found if found.members is None else Cheapest(self.edges[found.members], found.bound)


def cheapest_forest(graph: Graph, cost: Floats) -> Ids:
    """A maximal forest. Edges that cost -inf come first."""
    from scipy.sparse.csgraph import minimum_spanning_tree

    simple = SimpleGraph(graph, cost)
    forest = minimum_spanning_tree(simple.matrix(simple.rank)).tocoo()  # ranks, since SciPy drops zero weights
    return simple.edges[simple.between(forest.row, forest.col)]


def cheapest_path(graph: Graph, cost: Floats, source: int, target: int, directed: bool) -> Cheapest:
    """Costs are nonnegative. The distances from the source are the potentials that prove it."""
    from scipy.sparse.csgraph import dijkstra

    simple = SimpleGraph(graph, cost, directed)

    def solve(whole: Ids) -> Cheapest:
        distance, before = dijkstra(simple.matrix(whole.astype(np.float64)), directed, source, return_predecessors=True)
        if math.isinf(distance[target]):
            return NO_SET
        nodes = [target]
        while nodes[-1] != source:
            nodes.append(before[nodes[-1]])
        potential = np.minimum(distance, distance[target])
        rise = potential[simple.head] - potential[simple.tail]
        shortcuts = np.maximum((rise if directed else np.abs(rise)) - whole, 0).sum()
        path = simple.between(np.array(nodes[1:], np.int64), np.array(nodes[:-1], np.int64))
        return Cheapest(path, potential[target] - potential[source] - shortcuts)

    return simple.in_graph(solve_on_grid(cost[simple.edges], solve, graph.order, DOUBLE_BITS))


def cheapest_cut(graph: Graph, cost: Floats, source: int, target: int, directed: bool, run: Run) -> Cheapest:
    """Costs are nonnegative."""
    if source == target:
        return NO_SET
    ends = terminals(graph.order, source, target)
    nodes, bound = cheapest_nodes(ends, graph.tail, graph.head, cost, 0.0 if directed else cost, run)
    if nodes is None:
        return NO_SET
    side = mask_of(nodes, graph.order)
    leaves, enters = side[graph.tail], side[graph.head]
    return Cheapest(np.flatnonzero(leaves & ~enters if directed else leaves != enters), bound)
