"""The network simplex method for minimum-cost flow, with integer costs and a strongly feasible tree."""

from __future__ import annotations

import numpy as np

from .jit import kernel
from .structs import I32, I64, I32Matrix


@kernel
def network_simplex(
    tail: I32,
    head: I32,
    cost: I64,
    capacity: I64,
    flow: I64,
    side: I32,
    tree: I32Matrix,
    price: I64,
    arc: int,
    pivots: int,
) -> int:
    """Go on for that many pivots, searching from `arc`. Returns the arc to go on from, or -1 if the flow is optimal.

    `side` is 1 for an empty arc outside the tree, -1 for a full one and 0 for a tree arc. The rows of `tree` give
    each node's parent, arc to it, subtree size, first child, and next and previous sibling; -1 stands for none.
    """
    parent, link, size, child, after, before = tree[0], tree[1], tree[2], tree[3], tree[4], tree[5]
    arcs = len(tail)
    block = int(np.sqrt(arcs)) // 4 + 16
    for _ in range(pivots):
        entering, steepest, left = -1, 0, block
        for _ in range(arcs):
            slope = side[arc] * (cost[arc] + price[tail[arc]] - price[head[arc]])
            if slope < steepest:
                entering, steepest = arc, slope
            arc = arc + 1 if arc + 1 < arcs else 0
            left -= 1
            if left <= 0 and entering >= 0:
                break
        if entering < 0:
            return -1

        # Flow goes down the tree to `source`, along the entering arc, and up from `target`.
        source = tail[entering] if side[entering] > 0 else head[entering]
        target = head[entering] if side[entering] > 0 else tail[entering]
        down, up = source, target
        down_room = up_room = capacity[entering] + 1
        down_cut = up_cut = source
        while down != up:
            if size[down] < size[up]:
                edge = link[down]
                room = flow[edge] if tail[edge] == down else capacity[edge] - flow[edge]
                if room < down_room:
                    down_room, down_cut = room, down
                down = parent[down]
            else:
                edge = link[up]
                room = capacity[edge] - flow[edge] if tail[edge] == up else flow[edge]
                if room <= up_room:
                    up_room, up_cut = room, up
                up = parent[up]
        apex, amount = up, min(capacity[entering], down_room, up_room)
        flow[entering] += side[entering] * amount
        for direction in range(-1, 2 if amount else -1, 2):
            node = target if direction > 0 else source
            while node != apex:
                flow[link[node]] += direction * amount if tail[link[node]] == node else -direction * amount
                node = parent[node]

        # The last blocking arc in the cycle's direction leaves, which rules out cycling.
        if up_room == amount:
            cut, inside, outside = up_cut, target, source
        elif capacity[entering] == amount:
            side[entering] = -side[entering]
            continue
        else:
            cut, inside, outside = down_cut, source, target
        shift = cost[entering] + price[tail[entering]] - price[head[entering]]
        shift = shift if inside == head[entering] else -shift
        side[link[cut]], side[entering] = 1 if flow[link[cut]] == 0 else -1, 0
        moved = size[cut]
        for direction in range(-1, 2, 2):
            node = outside if direction > 0 else parent[cut]
            while node != apex:
                size[node] += direction * moved
                node = parent[node]

        # Hang the cut subtree from the entering arc, reversing the path from `inside` to `cut`.
        node, above, edge, below = inside, outside, entering, 0
        while above != cut:
            old_parent, old_edge, old_size = parent[node], link[node], size[node]
            if before[node] >= 0:
                after[before[node]] = after[node]
            else:
                child[old_parent] = after[node]
            if after[node] >= 0:
                before[after[node]] = before[node]
            parent[node], link[node], size[node] = above, edge, moved - below
            before[node], after[node] = -1, child[above]
            if child[above] >= 0:
                before[child[above]] = node
            child[above] = node
            node, above, edge, below = old_parent, node, old_edge, old_size
        node = inside
        for remaining in range(moved - 1, -1, -1):
            price[node] += shift
            if child[node] >= 0:
                node = child[node]
            elif remaining:
                while after[node] < 0:
                    node = parent[node]
                node = after[node]
    return arc
