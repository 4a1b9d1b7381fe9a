"""Boykov and Kolmogorov's maximum flow, on 64-bit capacities. SciPy's takes 32 bits only.

Two forests grow through the arcs with room: one from the nodes with supply, one into the nodes with demand. Where
they touch, flow is pushed. The nodes that it cuts off, the orphans, look for another parent.
"""

from __future__ import annotations

import numpy as np

from .jit import inner, kernel
from .structs import I32, I64, U8, Struct

FREE, SOURCE_TREE, SINK_TREE = 0, 1, 2
_ROOT, _ORPHAN = -1, -2  # in place of the arc to a parent
_FAR = 2**30


class SearchTrees(Struct):
    order: int
    first: I32  # node u has the arcs first[u]:first[u + 1]
    head: I32
    twin: I32
    room: I64
    supply: I64  # by node; a demand is negative
    tree: U8
    parent: I32  # the arc from a node to its parent
    depth: I32  # true as of the node's `stamp`
    stamp: I64
    clock: int
    waiting: U8  # whether a node is in `active`
    active: I32  # a ring of the nodes that may have a neighbour to grow to
    active_start: int
    active_count: int
    orphans: I32  # a ring too
    orphan_start: int
    orphan_count: int

    @classmethod
    def over(cls, supply: I64, arcs: int) -> SearchTrees:
        order = len(supply)
        trees = cls(order=order, supply=supply, first=np.zeros(order + 2, np.int32), room=np.empty(2 * arcs, np.int64))
        trees.head, trees.twin = np.empty((2, 2 * arcs), np.int32)
        trees.parent, trees.depth, trees.active, trees.orphans = np.zeros((4, order), np.int32)
        trees.tree, trees.waiting = np.zeros((2, order), np.uint8)
        trees.stamp = np.zeros(order, np.int64)
        return trees


@inner
def _activate(trees: SearchTrees, node: int) -> None:
    if not trees.waiting[node]:
        place = trees.active_start + trees.active_count
        trees.active[place if place < trees.order else place - trees.order] = node
        trees.waiting[node] = 1
        trees.active_count += 1


@inner
def _orphan(trees: SearchTrees, node: int) -> None:
    place = trees.orphan_start + trees.orphan_count
    trees.orphans[place if place < trees.order else place - trees.order] = node
    trees.parent[node] = _ORPHAN
    trees.orphan_count += 1


@kernel
def link_arcs(trees: SearchTrees, tail: I32, head: I32, forward: I64, backward: I64, place: I32) -> None:
    """Sort the arcs by node, note each one's place, push flow along single arcs, and plant the trees."""
    first, supply = trees.first, trees.supply
    for arc in range(len(tail)):
        first[tail[arc] + 2] += 1
        first[head[arc] + 2] += 1
    for node in range(trees.order):
        first[node + 2] += first[node + 1]
    for arc in range(len(tail)):
        start, end = tail[arc], head[arc]
        along = first[start + 1]
        first[start + 1] += 1
        against = first[end + 1]
        first[end + 1] += 1
        amount = max(min(supply[start], -supply[end], forward[arc]), 0)
        amount -= max(min(supply[end], -supply[start], backward[arc]), 0)
        supply[start] -= amount
        supply[end] += amount
        trees.head[along], trees.twin[along], trees.room[along] = end, against, forward[arc] - amount
        trees.head[against], trees.twin[against], trees.room[against] = start, along, backward[arc] + amount
        place[arc] = along
    for node in range(trees.order):
        if supply[node]:
            trees.tree[node] = SOURCE_TREE if supply[node] > 0 else SINK_TREE
            trees.parent[node] = _ROOT
            _activate(trees, node)


@inner
def _push(trees: SearchTrees, bridge: int) -> int:
    """Fill the path through an arc from the source's tree to the sink's. Returns the path's length."""
    head, twin, room, parent, supply = trees.head, trees.twin, trees.room, trees.parent, trees.supply
    amount, length = room[bridge], 1
    for sinking in range(2):
        node = head[bridge] if sinking else head[twin[bridge]]
        while parent[node] != _ROOT:
            amount = min(amount, room[parent[node] if sinking else twin[parent[node]]])
            node = head[parent[node]]
            length += 1
        amount = min(amount, abs(supply[node]))
    room[bridge] -= amount
    room[twin[bridge]] += amount
    for sinking in range(2):
        node = head[bridge] if sinking else head[twin[bridge]]
        while parent[node] != _ROOT:
            above, arc = head[parent[node]], parent[node] if sinking else twin[parent[node]]
            room[arc] -= amount
            room[twin[arc]] += amount
            if room[arc] == 0:
                _orphan(trees, node + 0)
            node = above
        supply[node] += amount if sinking else -amount
        if supply[node] == 0:
            _orphan(trees, node + 0)
    return length


@inner
def _adopt(trees: SearchTrees, node: int) -> int:
    """Hang an orphan from its neighbour nearest to a root, or set it free. Returns the arcs scanned."""
    head, twin, room, parent, stamp, depth = trees.head, trees.twin, trees.room, trees.parent, trees.stamp, trees.depth
    own, best, least, scanned = trees.tree[node], -1, _FAR, 0
    for arc in range(trees.first[node], trees.first[node + 1]):
        scanned += 1
        if trees.tree[head[arc]] != own or room[arc if own == SINK_TREE else twin[arc]] == 0:
            continue
        above, steps = head[arc], 0
        while stamp[above] != trees.clock and parent[above] >= 0:
            above = head[parent[above]]
            steps += 1
        scanned += steps
        if parent[above] == _ORPHAN:
            continue
        if stamp[above] != trees.clock:
            stamp[above], depth[above] = trees.clock, 0
        steps += depth[above]
        if steps < least:
            best, least = arc, steps
        above = head[arc]
        while stamp[above] != trees.clock:
            stamp[above], depth[above] = trees.clock, steps
            above = head[parent[above]]
            steps -= 1
    if best >= 0:
        parent[node], stamp[node], depth[node] = best, trees.clock, least + 1
        return scanned
    trees.tree[node] = FREE
    for arc in range(trees.first[node], trees.first[node + 1]):
        other = head[arc] + 0
        if trees.tree[other] == own:
            if room[arc if own == SINK_TREE else twin[arc]]:
                _activate(trees, other)
            if parent[other] >= 0 and head[parent[other]] == node:
                _orphan(trees, other)
    return scanned


@kernel
def augment(trees: SearchTrees, scans: int) -> bool:
    """Go on until about that many arcs are scanned. Returns whether the flow is at its maximum."""
    head, twin, room, tree, stamp, depth = trees.head, trees.twin, trees.room, trees.tree, trees.stamp, trees.depth
    while trees.active_count and scans > 0:
        node, bridge = trees.active[trees.active_start], -1
        own = tree[node]
        for arc in range(trees.first[node], trees.first[node + 1] if own != FREE else 0):
            scans -= 1
            onward, other = arc if own == SOURCE_TREE else twin[arc], head[arc] + 0
            if room[onward] == 0:
                continue
            if tree[other] == FREE:
                _activate(trees, other)
            elif tree[other] != own:
                bridge = onward
                break
            elif stamp[other] > stamp[node] or depth[other] <= depth[node]:
                continue
            tree[other], trees.parent[other] = own, twin[arc]
            stamp[other], depth[other] = stamp[node], depth[node] + 1
        if bridge < 0:
            trees.waiting[node] = 0
            trees.active_start = trees.active_start + 1 if trees.active_start + 1 < trees.order else 0
            trees.active_count -= 1
            continue
        trees.clock += 1
        scans -= _push(trees, bridge)
        while trees.orphan_count:
            orphan = trees.orphans[trees.orphan_start] + 0
            trees.orphan_start = trees.orphan_start + 1 if trees.orphan_start + 1 < trees.order else 0
            trees.orphan_count -= 1
            scans -= _adopt(trees, orphan)
    return trees.active_count == 0
