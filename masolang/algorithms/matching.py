"""The cheapest matching and edge cover of a graph, proven by the duals of Edmonds' linear program."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import sparse

from masolang.algorithms.cheapest_edges import SimpleGraph
from masolang.algorithms.circulation import HEADROOM, Network, circulate
from masolang.algorithms.grid import DOUBLE_BITS, NO_SET, Cheapest, beside, exact_sum, solve_on_grid
from masolang.algorithms.odd_sets import broken_odd_sets
from masolang.ir.arrays import NO_IDS, Floats, Ids, Mask, mask_of
from masolang.ir.graph import Graph
from masolang.runtime.run import Run

_QUICK_BLOSSOMS = 50  # nodes
_MOST_ROUNDS = 200  # of adding odd sets
_LARGEST_LP_COST = 1e6  # puts HiGHS's absolute tolerance near the level of rounding errors


def cheapest_matching(graph: Graph, cost: Floats, required: Mask, perfect: bool, run: Run) -> Cheapest:
    """A matching that holds the `required` edges and, if `perfect`, meets every node. Infinite costs mark absence."""
    held = np.flatnonzero(required)
    covered = _touched(graph, held)
    if covered.sum() < 2 * len(held):
        return NO_SET
    useful = ~covered[graph.tail] & ~covered[graph.head] & (perfect | (cost < 0))
    simple, needy = SimpleGraph(graph, np.where(useful, cost, np.inf)), ~covered & perfect

    def solve(whole: Ids) -> Cheapest:
        found = _by_assignment(simple, whole, needy, run)
        if found is None and graph.order > _QUICK_BLOSSOMS:
            found = _by_odd_sets(simple, whole, needy, run)
        return _by_blossoms(simple, whole, needy, run) if found is None else found

    rest = solve_on_grid(cost[simple.edges], solve, HEADROOM * (2 * graph.order + 1))
    return beside(held, cost, simple.in_graph(rest))


def _by_assignment(simple: SimpleGraph, cost: Ids, needy: Mask, run: Run) -> Cheapest | None:
    """Each node picks a neighbour, or itself if it need not be met, and is picked once. That relaxes matching.

    If the picks form no odd cycle, every other one of them is an optimal matching. Otherwise this gives None.
    """
    order, alone = simple.order, np.flatnonzero(~needy)
    picker, picked = (
        np.concatenate([simple.tail, simple.head, alone]),
        np.concatenate([simple.head, simple.tail, alone]),
    )
    nodes, root, choices = np.arange(order), np.full(order, 2 * order), len(picker)
    network = Network(
        nodes=2 * order + 1,
        tail=np.concatenate([picker, root, order + nodes]).astype(np.int32),
        head=np.concatenate([order + picked, nodes, root]).astype(np.int32),
        cost=np.concatenate([cost, cost, np.zeros(len(alone) + 2 * order, np.int64)]),
        lower=np.repeat(np.array([0, 1], np.int32), [choices, 2 * order]),
        upper=np.ones(choices + 2 * order, np.int32),
        optional=choices,
    )
    flow, bound = circulate(network, np.zeros(network.nodes, np.int64), run)
    if flow is None:
        return Cheapest(None, bound)
    picks = np.flatnonzero(flow[:choices])
    after = picked[picks[np.argsort(picker[picks])]].tolist()
    mates, seen = [], [node == other for node, other in enumerate(after)]
    for node in range(order):
        while not seen[node]:
            if seen[after[node]]:
                return None
            mates.append((node, after[node]))
            seen[node] = seen[after[node]] = True
            node = after[after[node]]
    return Cheapest(simple.between(*np.array(mates, np.int64).reshape(-1, 2).T), bound // 2)


def _by_odd_sets(simple: SimpleGraph, cost: Ids, needy: Mask, run: Run) -> Cheapest | None:
    """The degree rows are nearly integral, so HiGHS is far quicker than blossoms in Python. None if it gives up."""
    from scipy.optimize import linprog

    size, unit = len(cost), max(float(np.abs(cost).max()), 1.0) / _LARGEST_LP_COST
    places = np.append(simple.tail, simple.head), np.tile(np.arange(size), 2)
    degrees = sparse.csr_array((np.ones(2 * size, np.int64), places), (simple.order, size))
    equal, limited, limit = degrees[needy], degrees[~needy], np.ones(int((~needy).sum()), np.int64)
    for _ in range(_MOST_ROUNDS):
        run.check()
        options = {"time_limit": min(max(run.remaining, 1e-3), 1e9)}
        solved = linprog(cost / unit, limited, limit, equal, np.ones(equal.shape[0]), options=options)
        if not solved.success:
            return None
        if not (sets := broken_odd_sets(simple.order, simple.tail, simple.head, solved.x, run)):
            break
        inside = sparse.csr_array(np.array([nodes[simple.tail] & nodes[simple.head] for nodes in sets]), dtype=np.int64)
        limited = sparse.vstack([limited, inside], format="csr")
        limit = np.append(limit, [nodes.sum() // 2 for nodes in sets])
    if np.abs(solved.x - np.rint(solved.x)).max() > 1e-6:
        return None
    # Any duals of the right signs give a bound, so they may be rounded to the grid and evaluated exactly.
    node_duals = np.rint(unit * solved.eqlin.marginals).astype(np.int64)
    set_duals = np.rint(unit * np.minimum(solved.ineqlin.marginals, 0)).astype(np.int64)
    reduced = cost - equal.T @ node_duals - limited.T @ set_duals
    bound = exact_sum(node_duals) + exact_sum(set_duals * limit) + exact_sum(np.minimum(reduced, 0))
    step = int(np.gcd.reduce(cost)) or 1  # every matching costs a multiple of this
    return Cheapest(np.flatnonzero(solved.x > 0.5), -(-bound // step) * step)


def _by_blossoms(simple: SimpleGraph, cost: Ids, needy: Mask, run: Run) -> Cheapest:
    """On whole numbers, NetworkX works exactly, and ends by verifying its matching against its duals."""
    import networkx as nx

    class Stoppable(nx.Graph):
        def neighbors(self, node: Any) -> Any:
            run.check()
            return super().neighbors(node)

    network, perfect = Stoppable(), bool(needy.any())
    gains = (cost.max(initial=0) if perfect else 0) - cost
    network.add_weighted_edges_from(zip(simple.tail.tolist(), simple.head.tolist(), gains.tolist(), strict=True))
    mates = sorted(nx.max_weight_matching(network, maxcardinality=perfect))
    edges = simple.between(*np.array(mates, np.int64).reshape(-1, 2).T)
    return NO_SET if 2 * len(edges) < needy.sum() else Cheapest(edges, exact_sum(cost[edges]))


def cheapest_edge_cover(graph: Graph, cost: Floats, run: Run) -> Cheapest:
    """Costs are nonnegative. Each node takes its cheapest edge, except where a matching saves by serving two."""
    present = np.flatnonzero(cost < np.inf)
    if not _touched(graph, present).all():
        return NO_SET
    if not graph.order:
        return Cheapest(NO_IDS, 0.0)
    ends, edges = np.append(graph.tail[present], graph.head[present]), np.tile(np.arange(len(present)), 2)
    part = Graph(graph.nodes, graph.tail[present], graph.head[present])

    def solve(whole: Ids) -> Cheapest:
        order = np.lexsort((whole[edges], ends))
        own = edges[order[np.unique(ends[order], return_index=True)[1]]]
        extra = (whole - whole[own][part.tail] - whole[own][part.head]).astype(np.float64)
        shared, saved = cheapest_matching(part, extra, np.zeros(part.size, bool), False, run)
        assert shared is not None
        return Cheapest(np.union1d(shared, own[~_touched(part, shared)]), exact_sum(whole[own]) + math.ceil(saved))

    members, bound = solve_on_grid(cost[present], solve, 2 * graph.order, DOUBLE_BITS)
    return Cheapest(present[members], bound)


def _touched(graph: Graph, edges: Ids) -> Mask:
    return mask_of(np.append(graph.tail[edges], graph.head[edges]), graph.order)
