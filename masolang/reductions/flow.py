"""Counting constraints that form two laminar families, as a minimum-cost circulation."""

from __future__ import annotations

import math

import numpy as np

from ..ir import Floats, Ids
from ..runtime.run import Run
from .laminar import Groups
from .lifted import Lifted
from .structure import structure_of

_PIVOTS_BETWEEN_CHECKS = 5_000


def as_integers(weights: Floats, headroom: float) -> Ids:
    """The weights times a power of two, rounded, so that `headroom` of them add up within 64 bits."""
    exponent = math.frexp(float(np.abs(weights).max(initial=0)))[1] + math.frexp(headroom)[1]
    return np.rint(np.ldexp(weights, 61 - exponent)).astype(np.int64)


def best_flow(lifted: Lifted, weights: Floats, run: Run) -> Ids | None:
    """The heaviest feasible set, or None if there is none.

    Flow leaves the root through one family's groups, crosses on a pair, and returns through the other's.
    """
    structure = structure_of(lifted)
    assert structure.flow is not None
    out, back = (Groups(lifted, side) for side in [*structure.flow, (), ()][:2])
    root = out.count + back.count
    out_node, back_node = np.append(np.arange(out.count), root), np.arange(out.count, root + 1)
    tail = np.concatenate([out_node[out.chain[:, 0]], out_node[out.parent], back_node[:-1]])
    head = np.concatenate([back_node[back.chain[:, 0]], out_node[:-1], back_node[back.parent]])
    lower = np.concatenate([np.zeros(lifted.size), out.lower[:-1], back.lower[:-1]])
    lower[structure.forced] = 1
    upper = np.concatenate([lifted.most[lifted.element] > 0, out.upper[:-1], back.upper[:-1]])
    upper = np.minimum(upper, lifted.size)
    if np.any(lower > upper):
        return None
    cost = np.concatenate([-np.asarray(weights, np.float64), np.zeros(root)])
    flow = circulate(root + 1, tail, head, cost, lower.astype(np.int64), upper.astype(np.int64), run)
    return None if flow is None else np.flatnonzero(flow[: lifted.size])


def circulate(nodes: int, tail: Ids, head: Ids, cost: Floats, lower: Ids, upper: Ids, run: Run) -> Ids | None:
    """The cheapest circulation within the limits, or None if there is none. The last node roots the tree."""
    from ..kernels.flow import network_simplex

    root, rest = nodes - 1, np.arange(nodes - 1)
    supply = (np.bincount(head, lower, nodes) - np.bincount(tail, lower, nodes)).astype(np.int64)[:-1]
    # A fixed shuffle lets each block of the pivot search see all parts of the network.
    arcs = np.random.default_rng(0).permutation(np.flatnonzero(upper > lower))
    costs = as_integers(cost[arcs], 4 * nodes)
    penalty = int(np.abs(costs).max(initial=0)) * nodes + 1
    sends = supply >= 0
    flow = np.concatenate([np.zeros(len(arcs), np.int64), np.abs(supply)])
    network = (
        np.concatenate([tail[arcs], np.where(sends, rest, root)]).astype(np.int32),
        np.concatenate([head[arcs], np.where(sends, root, rest)]).astype(np.int32),
        np.concatenate([costs, np.full(root, penalty)]),
        np.concatenate([(upper - lower)[arcs], np.full(root, 2**60)]),
        flow,
        np.repeat(np.array([1, 0], np.int32), [len(arcs), root]),
        _star(nodes, len(arcs)),
        np.append(np.where(sends, -penalty, penalty), 0),
    )
    while not network_simplex(*network, _PIVOTS_BETWEEN_CHECKS):
        run.check()
    if flow[len(arcs) :].any():
        return None
    result = lower.copy()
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
