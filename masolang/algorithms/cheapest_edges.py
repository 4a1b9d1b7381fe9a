"""The cheapest set of edges of each kind. An edge of infinite cost is absent, and None means that there is no set."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from masolang.algorithms.mincut import minimum_cut
from masolang.ir import NO_IDS, Floats, Graph, Ids, Mask
from masolang.ir.arrays import mask_of

_LARGEST_ASSIGNMENT = 5000  # nodes; the matrix is dense
_QUICK_BLOSSOMS = 50  # nodes
_MOST_BRANCHES = 500


class _Simple:
    """The cheapest of each class of parallel edges, without loops. An undirected edge starts at its lower end."""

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
        return self.edges[np.searchsorted(self.codes, self._code(tail, head))]

    def matrix(self, weights: Floats) -> sparse.csr_array:
        starts = np.searchsorted(self.tail, np.arange(self.order + 1)).astype(np.int32)
        return sparse.csr_array((weights, self.head.astype(np.int32), starts), (self.order, self.order))


def cheapest_forest(graph: Graph, cost: Floats) -> Ids:
    """A maximal forest. Edges that cost -inf come first."""
    from scipy.sparse.csgraph import minimum_spanning_tree

    simple = _Simple(graph, cost)
    forest = minimum_spanning_tree(simple.matrix(simple.rank)).tocoo()  # ranks, since SciPy drops zero weights
    return simple.between(forest.row, forest.col)


def cheapest_path(graph: Graph, cost: Floats, source: int, target: int, directed: bool) -> Ids | None:
    """Negative costs count as 0."""
    from scipy.sparse.csgraph import dijkstra

    simple = _Simple(graph, cost, directed)
    lengths = simple.matrix(np.maximum(cost[simple.edges], 0.0))
    distance, before = dijkstra(lengths, directed, source, return_predecessors=True)
    if math.isinf(distance[target]):
        return None
    nodes = [target]
    while nodes[-1] != source:
        nodes.append(before[nodes[-1]])
    return simple.between(np.array(nodes[1:], np.int64), np.array(nodes[:-1], np.int64))


def cheapest_cut(graph: Graph, cost: Floats, source: int, target: int, directed: bool) -> Ids | None:
    """Costs are nonnegative."""
    cut = minimum_cut(graph.order, graph.tail, graph.head, cost, source, target, 0.0 if directed else cost)
    leaves, enters = cut.side[graph.tail], cut.side[graph.head]
    return None if math.isinf(cut.value) else np.flatnonzero(leaves & ~enters if directed else leaves != enters)


def cheapest_matching(graph: Graph, cost: Floats, covered: Mask, perfect: bool) -> Ids | None:
    """A matching that avoids the `covered` nodes and, if `perfect`, meets all others."""
    useful = ~covered[graph.tail] & ~covered[graph.head] & (perfect | (cost < 0))
    simple = _Simple(graph, np.where(useful, cost, np.inf))
    weights, optional = cost[simple.edges], covered | (not perfect)
    mates = _mates_by_assignment(simple, weights, optional) if graph.order <= _LARGEST_ASSIGNMENT else None
    if mates is None and graph.order > _QUICK_BLOSSOMS and len(weights):
        mates = _mates_by_branching(simple, weights, optional)
    if mates is None:
        mates = _mates_by_blossoms(simple, weights, perfect)
    return simple.between(*mates) if not perfect or 2 * mates.shape[1] == (~covered).sum() else None


def _mates_by_assignment(simple: _Simple, weights: Floats, optional: Mask) -> Ids | None:
    """Assigning each node to a neighbour relaxes matching. Without odd cycles, every other step of it is optimal."""
    from scipy.optimize import linear_sum_assignment

    table = np.full((simple.order, simple.order), np.inf)
    table[simple.tail, simple.head] = table[simple.head, simple.tail] = weights
    table[optional, optional] = 0.0
    try:
        after = linear_sum_assignment(table)[1].tolist()
    except ValueError:  # no assignment, so no perfect matching: the empty one says so
        return np.empty((2, 0), np.int64)
    mates, seen = [], [node == other for node, other in enumerate(after)]
    for node in range(simple.order):
        while not seen[node]:
            if seen[after[node]]:
                return None
            mates.append((node, after[node]))
            seen[node] = seen[after[node]] = True
            node = after[after[node]]
    return np.array(mates, np.int64).reshape(-1, 2).T


def _mates_by_branching(simple: _Simple, weights: Floats, optional: Mask) -> Ids | None:
    """The degree rows are nearly integral, so HiGHS is far quicker than blossoms in Python. None if it gives up."""
    from scipy.optimize import LinearConstraint, milp

    ends = np.array([simple.tail, simple.head])
    places = ends.ravel(), np.tile(np.arange(len(weights)), 2)
    degrees = sparse.csr_array((np.ones(ends.size), places), (simple.order, len(weights)))
    scaled = weights * (1e7 / (np.abs(weights).max() or 1.0))  # puts its tolerances at the level of rounding errors
    rows, options = LinearConstraint(degrees, 1.0 * ~optional, 1.0), {"mip_rel_gap": 0, "node_limit": _MOST_BRANCHES}
    found = milp(scaled, integrality=1, bounds=(0, 1), constraints=rows, options=options)
    return ends[:, found.x > 0.5] if found.status == 0 else None


def _mates_by_blossoms(simple: _Simple, weights: Floats, perfect: bool) -> Ids:
    import networkx as nx

    network = nx.Graph()
    gains = weights.max(initial=0) * perfect - weights
    network.add_weighted_edges_from(zip(simple.tail.tolist(), simple.head.tolist(), gains.tolist(), strict=True))
    return np.array(sorted(nx.max_weight_matching(network, maxcardinality=perfect)), np.int64).reshape(-1, 2).T


def cheapest_edge_cover(graph: Graph, cost: Floats) -> Ids | None:
    """Costs are nonnegative. Each node takes its cheapest edge, except where a matching saves by serving two."""
    if not graph.size:
        return None if graph.order else NO_IDS
    ends, edges = np.concatenate([graph.tail, graph.head]), np.tile(np.arange(graph.size), 2)
    order = np.lexsort((cost[edges], ends))
    own = edges[order[np.unique(ends[order], return_index=True)[1]]]
    if len(own) < graph.order or np.isinf(cost[own]).any():
        return None
    extra = cost - cost[own][graph.tail] - cost[own][graph.head]
    shared = cheapest_matching(graph, extra, np.zeros(graph.order, bool), perfect=False)
    assert shared is not None
    return np.union1d(shared, own[~touched(graph, shared)])


def touched(graph: Graph, edges: Ids) -> Mask:
    return mask_of(np.concatenate([graph.tail[edges], graph.head[edges]]), graph.order)
