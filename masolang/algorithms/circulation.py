"""Minimum-cost circulations, each with the prices that prove it.

Shortest paths serve a sparse network while they stay local. Network simplex serves the others, and is handed only
the few arcs of each node that the prices make attractive.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from masolang.ir.arrays import Ids, mask_of
from masolang.runtime.run import Run

HEADROOM = 4  # times the nodes: so many costs must add up within the grid
_PIVOTS_BETWEEN_CHECKS = 1_000
_SCANS_BETWEEN_CHECKS = 3_000_000  # arcs
_SIMPLEX_PASSES = 500  # over the arcs: about what network simplex needs
_DENSE = 50  # arcs for each node
_FIRST_ARCS = 6  # that each node of a dense network starts with
_MORE_ARCS = 3  # that each node may add in a round
_FAR = 2**62


@dataclass(frozen=True, eq=False)
class Network:
    """The last node is the root. Costs are 64-bit whole numbers, and the other arrays have 32 bits.

    The first `optional` arcs are the many, of which few will carry flow.
    """

    nodes: int
    tail: Ids
    head: Ids
    cost: Ids
    lower: Ids
    upper: Ids
    optional: int = 0

    def excess(self, flow: Ids) -> Ids:
        used = np.flatnonzero(flow != 0)
        entering, leaving = (np.bincount(ends[used], flow[used], self.nodes) for ends in (self.head, self.tail))
        return (entering - leaving).astype(np.int64)

    def dual_bound(self, price: Ids) -> int:
        """Prices cancel around a circulation. So none costs less than each arc's best at its reduced cost."""
        from masolang.kernels.reduced_costs import charged_arcs

        price = np.clip(price, -_FAR // 2, _FAR // 2)
        charged = np.empty(len(self.tail), np.uint8)
        charged_arcs(self.tail, self.head, self.cost, self.lower, price, charged)
        arcs = np.flatnonzero(charged.view(bool))
        reduced = self.cost[arcs] + price[self.tail[arcs]] - price[self.head[arcs]]
        amounts = np.where(reduced < 0, self.upper[arcs], self.lower[arcs])
        return sum(each * amount for each, amount in zip(reduced.tolist(), amounts.tolist(), strict=True))


class Flow(NamedTuple):
    """Amounts by arc within their limits, and prices by node. If the network has a circulation, this is one."""

    amount: Ids
    price: Ids


def circulate(network: Network, price: Ids, run: Run) -> tuple[Ids | None, float]:
    """The cheapest circulation and its dual bound, or None and infinity. Any prices by node will do to start."""
    if np.any(network.lower > network.upper):
        return None, math.inf
    flow = None if network.optional > _DENSE * network.nodes else by_shortest_paths(network, price, run)
    flow = flow or by_simplex(network, price, run)
    if network.excess(flow.amount).any():
        return None, math.inf if _is_overfull(network, flow.amount) else -math.inf
    return flow.amount, network.dual_bound(flow.price)


def _is_overfull(network: Network, amount: Ids) -> bool:
    """Hoffman's proof: more must enter some nodes than can leave. They are those that one stranded excess reaches."""
    from scipy.sparse.csgraph import breadth_first_order

    ahead, back = amount < network.upper, amount > network.lower
    ends = np.append(network.tail[ahead], network.head[back]), np.append(network.head[ahead], network.tail[back])
    residual = sparse.csr_array((np.ones(len(ends[0])), ends), (network.nodes, network.nodes))
    start = int(np.argmax(network.excess(amount) > 0))
    inside = mask_of(breadth_first_order(residual, start, return_predecessors=False), network.nodes)
    leaves, enters = inside[network.tail], inside[network.head]
    return bool(network.lower[enters & ~leaves].sum() > network.upper[leaves & ~enters].sum())


def by_shortest_paths(network: Network, price: Ids, run: Run) -> Flow | None:
    """None if the paths keep crossing the whole network, as they do where most flow meets at one node."""
    from masolang.kernels.paths import FAR, drain

    tail, head, arcs = network.tail, network.head, len(network.tail)
    flow = np.where(network.cost + price[tail] - price[head] < 0, network.upper, network.lower)
    by_arc = sparse.csc_array(
        (np.ones(2 * arcs, bool), np.append(tail, head), np.arange(2 * arcs + 1)), (network.nodes, 2 * arcs)
    )
    by_node = by_arc.tocsr()
    order, place = by_node.indices, np.empty(2 * arcs, np.int32)
    place[order] = np.arange(2 * arcs)
    run.check()
    room = np.append(network.upper - flow, flow - network.lower).astype(np.int64)[order]
    residual = (
        by_node.indptr.astype(np.int64),
        np.append(head, tail)[order],
        np.roll(place, arcs)[order],
        np.append(network.cost, -network.cost)[order],
        room,
    )
    nodes, heap = np.full((5, network.nodes), FAR), np.empty((2, 2 * arcs + 1), np.int64)
    nodes[0], nodes[1] = network.excess(flow), price
    source, scanned, total = 0, 0, np.maximum(nodes[0], 0).sum()
    while 0 <= source < network.nodes:
        run.check()
        done = 1 - np.maximum(nodes[0], 0).sum() / max(total, 1)
        if scanned > _SCANS_BETWEEN_CHECKS + _SIMPLEX_PASSES * 2 * arcs * (0.02 + done**2):
            return None
        source, more = drain(*residual, nodes, heap, source, _SCANS_BETWEEN_CHECKS)
        scanned += more
    return Flow(network.upper - room[place[:arcs]], nodes[1])


def by_simplex(network: Network, price: Ids, run: Run) -> Flow:
    """Solve on a few arcs, add those that would gain at the resulting prices, and go on until none would."""
    basis = _Basis(network)
    held = (network.lower == network.upper)[: network.optional].view(np.uint8)
    arcs = _leading(network, price, held, _FAR, _FIRST_ARCS)
    basis.add(np.append(arcs, np.arange(network.optional, len(network.tail))))
    basis.optimize(run)
    while len(arcs := _leading(network, basis.price, held, 0, _MORE_ARCS)):
        basis.add(arcs)
        basis.optimize(run)
    return Flow(basis.amounts(), basis.price)


def _leading(network: Network, price: Ids, held: Ids, ceiling: int, width: int) -> Ids:
    """Each node's best few optional arcs of reduced cost below the ceiling. They are held from now on."""
    from masolang.kernels.reduced_costs import leading_arcs

    keys, arcs = np.full((network.nodes, width), _FAR), np.full((network.nodes, width), -1, np.int32)
    leading_arcs(network.tail, network.head, network.cost, price, held, ceiling, keys, arcs)
    found = np.unique(arcs[arcs >= 0])
    held[found] = 1
    return found


class _Basis:
    """The spanning tree of network simplex. It starts as a star of artificial arcs, dearer than any path."""

    def __init__(self, network: Network) -> None:
        self.network = network
        root, rest = network.nodes - 1, np.arange(network.nodes - 1, dtype=np.int32)
        supply = network.excess(network.lower)[:-1]
        sends = supply >= 0
        penalty = max(int(network.cost.max(initial=0)), -int(network.cost.min(initial=0))) * network.nodes + 1
        self.arcs = np.empty(0, np.int64)  # of the network; they follow the artificial ones in the arrays below
        self.tail, self.head = np.where(sends, rest, root), np.where(sends, root, rest)
        self.cost, self.span = np.full(root, penalty), np.full(root, 2**60)
        self.flow, self.side = np.abs(supply), np.zeros(root, np.int32)
        self.price = np.append(np.where(sends, -penalty, penalty), 0)
        self.tree = np.full((6, network.nodes), -1, np.int32)
        parent, link, size, child, after, before = self.tree
        parent[rest], link[rest], size[rest], size[root] = root, rest, 1, network.nodes
        child[root] = 0 if root else -1
        after[rest[:-1]], before[rest[1:]] = rest[1:], rest[:-1]

    def add(self, arcs: Ids) -> None:
        network = self.network
        # A fixed shuffle lets each block of the pivot search see all parts of the network.
        arcs = np.random.default_rng(0).permutation(arcs[network.lower[arcs] < network.upper[arcs]])
        self.arcs = np.append(self.arcs, arcs)
        self.tail, self.head = np.append(self.tail, network.tail[arcs]), np.append(self.head, network.head[arcs])
        self.cost = np.append(self.cost, network.cost[arcs])
        self.span = np.append(self.span, network.upper[arcs] - network.lower[arcs])
        self.flow = np.append(self.flow, np.zeros(len(arcs), np.int64))
        self.side = np.append(self.side, np.ones(len(arcs), np.int32))

    def optimize(self, run: Run) -> None:
        from masolang.kernels.flow import network_simplex

        arrays = self.tail, self.head, self.cost, self.span, self.flow, self.side, self.tree, self.price
        arc = 0
        while arc >= 0:
            run.check()
            arc = network_simplex(*arrays, arc, _PIVOTS_BETWEEN_CHECKS)

    def amounts(self) -> Ids:
        result = self.network.lower.copy()
        result[self.arcs] += self.flow[self.network.nodes - 1 :]
        return result
