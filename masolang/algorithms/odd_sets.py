"""Edmonds' odd sets: a matching has at most (|S| - 1) / 2 edges inside an odd set S of nodes."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from masolang.algorithms.mincut import cheapest_side, terminals
from masolang.ir.arrays import Floats, Ids, Mask
from masolang.runtime.run import Run

_WHOLE = 1e-9  # an edge's share this close to 0 or 1 is not fractional
_BROKEN = 1e-7  # by how much a set must pass its limit


def broken_odd_sets(order: int, tail: Ids, head: Ids, share: Floats, run: Run) -> list[Mask]:
    """Odd sets that hold too much, for shares by edge that sum to at most 1 at each node. Empty only if none does."""
    from scipy.sparse.csgraph import connected_components

    fractional = (share > _WHOLE) & (share < 1 - _WHOLE)
    tail, head, share = tail[fractional], head[fractional], share[fractional]
    support = sparse.csr_array((share, (tail.astype(np.int32), head.astype(np.int32))), (order, order))
    label = connected_components(support, directed=False)[1]

    def is_broken(nodes: Mask) -> bool:
        return bool(nodes.sum() % 2 and share[nodes[tail] & nodes[head]].sum() > nodes.sum() // 2 + _BROKEN)

    broken: list[Mask] = []
    for part in np.unique(label[tail]).tolist():
        nodes, inside = label == part, label[tail] == part
        sides = (
            [nodes] if is_broken(nodes) else _sides_of_cut_tree(nodes, tail[inside], head[inside], share[inside], run)
        )
        broken += filter(is_broken, sides)
    return broken


def _sides_of_cut_tree(part: Mask, tail: Ids, head: Ids, share: Floats, run: Run) -> list[Mask]:
    """Padberg and Rao: the lightest odd cut is in the Gomory-Hu tree. An extra node 0 takes each node's slack."""
    nodes, local = np.flatnonzero(part), np.cumsum(part)
    order, tail, head = len(nodes) + 1, local[tail], local[head]
    slack = np.maximum(1 - np.bincount(tail, share, order) - np.bincount(head, share, order), 0)[1:]
    tail, head = np.append(tail, np.zeros(len(nodes), np.int64)), np.append(head, np.arange(1, order))
    weight, parent = np.append(share, slack), np.zeros(order, np.int64)
    for node in range(1, order):  # Gusfield's construction
        run.check()
        other = parent[node]
        side = cheapest_side(terminals(order, node, other), tail, head, weight, weight)
        assert side is not None
        parent[side & (parent == other) & (np.arange(order) != node)] = node
        if other and side[parent[other]]:
            parent[node], parent[other] = parent[other], node
    below, ancestors = np.zeros((order, len(part)), bool), np.arange(1, order)
    while ancestors.any():
        below[ancestors, nodes] = True
        ancestors = parent[ancestors]
    return list(below[1:])
