"""Minimum cuts, each with the flow that proves it."""

from __future__ import annotations

import numpy as np

from masolang.algorithms.grid import INTEGER_BITS, NO_SET, Cheapest, exact_sum, solve_on_grid
from masolang.ir.arrays import Floats, Ids, Mask, mask_of
from masolang.runtime.run import Run

_INFINITE = 2**INTEGER_BITS  # on the grid, more than twice all finite costs together
_SCANS_BETWEEN_CHECKS = 3_000_000  # arcs


def cheapest_nodes(
    linear: Floats, tail: Ids, head: Ids, capacity: Floats, backward: Floats | float = 0.0, run: Run | None = None
) -> Cheapest:
    """The smallest set S that minimizes `linear` summed over S, plus the capacity of the arcs that leave S.

    `linear` has any sign: -inf holds a node in, at no cost, and inf keeps it out. Arc a has `capacity[a]` from its
    tail to its head and `backward[a]` the other way. Capacities are nonnegative, and may be infinite.
    """
    order, size = len(linear), len(tail)
    tail, head = np.ascontiguousarray(tail, np.int32), np.ascontiguousarray(head, np.int32)
    cost = np.concatenate([linear, capacity, np.broadcast_to(backward, size)], dtype=np.float64)
    infinite = np.flatnonzero(np.isinf(cost))
    held = cost[infinite] < 0
    cost[infinite] = 0.0

    def solve(whole: Ids) -> Cheapest:
        whole[infinite] = np.where(held, -_INFINITE, _INFINITE)
        own, forward, back = np.split(whole, [order, order + size])
        side, flow = _maximum_flow(own, tail, head, forward, back, run)
        bound = _flow_bound(own, tail, head, np.clip(flow, -back, forward)) + _INFINITE * int(held.sum())
        if bound > _INFINITE // 2:
            return NO_SET
        leaves, enters = side[tail], side[head]
        return Cheapest(np.flatnonzero(np.concatenate([side, leaves & ~enters, enters & ~leaves])), bound)

    paid, bound = solve_on_grid(cost, solve, 2 * len(cost))
    return Cheapest(None if paid is None else paid[paid < order], bound)


def _maximum_flow(linear: Ids, tail: Ids, head: Ids, forward: Ids, backward: Ids, run: Run | None) -> tuple[Mask, Ids]:
    """The nodes that unused supply can reach, and each arc's flow. A node supplies what its `linear` would gain."""
    from masolang.kernels.maxflow import SOURCE_TREE, SearchTrees, augment, link_arcs

    trees, place = SearchTrees.over(-linear, len(tail)), np.empty(len(tail), np.int32)
    link_arcs(trees, tail, head, forward, backward, place)
    while not augment(trees, _SCANS_BETWEEN_CHECKS):
        if run is not None:
            run.check()
    return trees.tree == SOURCE_TREE, forward - trees.room[place]


def _flow_bound(linear: Ids, tail: Ids, head: Ids, flow: Ids) -> int:
    """The arcs that leave a set have room for its net outflow, so it costs at least Σ (linear + outflow) over it."""
    net = linear.copy()
    np.add.at(net, tail, flow)
    np.subtract.at(net, head, flow)
    return exact_sum(np.minimum(net, 0))


def cheapest_side(
    linear: Floats, tail: Ids, head: Ids, capacity: Floats, backward: Floats | float = 0.0, run: Run | None = None
) -> Mask | None:
    """The set of `cheapest_nodes` as a mask. None if every set costs infinitely much."""
    members = cheapest_nodes(linear, tail, head, capacity, backward, run).members
    return None if members is None else mask_of(members, len(linear))


def terminals(order: int, source: int, target: int) -> Floats:
    """The `linear` that holds the source in and keeps the target out."""
    linear = np.zeros(order)
    linear[source], linear[target] = -np.inf, np.inf
    return linear
