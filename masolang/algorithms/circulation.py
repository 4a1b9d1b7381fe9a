"""Minimum-cost circulations: by shortest paths while those stay local, and by network simplex otherwise."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from masolang.ir import Floats, Ids
from masolang.runtime.run import Run

_PIVOTS_BETWEEN_CHECKS, _SCANS_BETWEEN_CHECKS = 3_000, 3_000_000
_PASSES = 500  # over the arcs: about what network simplex needs


class TooSlow(Exception):
    """Shortest paths keep crossing the whole network, as they do where most flow meets at one node."""


@dataclass(frozen=True, eq=False)
class Network:
    """The last node is the root. Costs come from `as_integers`, with headroom for four times the nodes."""

    nodes: int
    tail: Ids
    head: Ids
    cost: Ids
    lower: Ids
    upper: Ids

    def excess(self, flow: Ids) -> Ids:
        return (np.bincount(self.head, flow, self.nodes) - np.bincount(self.tail, flow, self.nodes)).astype(np.int64)


def as_integers(weights: Floats, headroom: float) -> Ids:
    """The weights times a power of two, rounded, so that `headroom` of them add up within 64 bits."""
    exponent = math.frexp(float(np.abs(weights).max(initial=0)))[1] + math.frexp(headroom)[1]
    return np.rint(np.ldexp(weights, 61 - exponent)).astype(np.int64)


def circulate(network: Network, price: Ids, run: Run) -> Ids | None:
    """The cheapest circulation within the limits, or None if there is none. Any prices by node will do to start."""
    if np.any(network.lower > network.upper):
        return None
    try:
        return by_shortest_paths(network, price, run)
    except TooSlow:
        return by_simplex(network, run)


def by_shortest_paths(network: Network, price: Ids, run: Run) -> Ids | None:
    from masolang.kernels.paths import FAR, drain

    tail, head, arcs = network.tail, network.head, len(network.tail)
    flow = np.where(network.cost + price[tail] - price[head] < 0, network.upper, network.lower)
    by_arc = sparse.csc_array(
        (np.ones(2 * arcs, bool), np.append(tail, head), np.arange(2 * arcs + 1)), (network.nodes, 2 * arcs)
    )
    by_node = by_arc.tocsr()
    order, place = by_node.indices, np.empty(2 * arcs, np.int32)
    place[order] = np.arange(2 * arcs)
    room = np.append(network.upper - flow, flow - network.lower)[order]
    residual = (
        by_node.indptr.astype(np.int64),
        np.append(head, tail).astype(np.int32)[order],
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
        if scanned > _SCANS_BETWEEN_CHECKS + _PASSES * 2 * arcs * (0.02 + done**2):
            raise TooSlow
        source, more = drain(*residual, nodes, heap, source, _SCANS_BETWEEN_CHECKS)
        scanned += more
    return None if source < 0 else network.upper - room[place[:arcs]]


def by_simplex(network: Network, run: Run) -> Ids | None:
    from masolang.kernels.flow import network_simplex

    root, rest = network.nodes - 1, np.arange(network.nodes - 1)
    supply, span = network.excess(network.lower)[:-1], network.upper - network.lower
    # A fixed shuffle lets each block of the pivot search see all parts of the network.
    arcs = np.random.default_rng(0).permutation(np.flatnonzero(span))
    penalty = int(np.abs(network.cost).max(initial=0)) * network.nodes + 1
    sends = supply >= 0
    flow = np.concatenate([np.zeros(len(arcs), np.int64), np.abs(supply)])
    arrays = (
        np.concatenate([network.tail[arcs], np.where(sends, rest, root)]).astype(np.int32),
        np.concatenate([network.head[arcs], np.where(sends, root, rest)]).astype(np.int32),
        np.concatenate([network.cost[arcs], np.full(root, penalty)]),
        np.concatenate([span[arcs], np.full(root, 2**60)]),
        flow,
        np.repeat(np.array([1, 0], np.int32), [len(arcs), root]),
        _star(network.nodes, len(arcs)),
        np.append(np.where(sends, -penalty, penalty), 0),
    )
    while not network_simplex(*arrays, _PIVOTS_BETWEEN_CHECKS):
        run.check()
    if flow[len(arcs) :].any():
        return None
    result = network.lower.copy()
    result[arcs] += flow[: len(arcs)]
    return result


def _star(nodes: int, first_arc: int) -> Ids:
    """The tree in which every node hangs from the last by an artificial arc."""
    root, rest = nodes - 1, np.arange(nodes - 1)
    tree = np.full((6, nodes), -1, np.int32)
    tree[0, rest], tree[1, rest], tree[2, rest], tree[2, root] = root, first_arc + rest, 1, nodes
    tree[3, root] = 0 if root else -1
    tree[4, rest[:-1]], tree[5, rest[1:]] = rest[1:], rest[:-1]
    return tree
