"""Minimum-cost flow by successive shortest paths, each from one node with excess to the nearest that lacks flow."""

from __future__ import annotations

from .jit import kernel
from .structs import I32, I64, I64Matrix

FAR = 2**62


@kernel
def drain(
    start: I64, head: I32, twin: I32, cost: I64, room: I64, nodes: I64Matrix, heap: I64Matrix, source: int, scans: int
) -> tuple[int, int]:
    """Empty the nodes from `source` on, until about that many arcs are scanned.

    Returns the next source, or -1 if some excess has nowhere to go, and the number of arcs scanned. Node u has the
    residual arcs `start[u]:start[u + 1]`. The rows of `nodes` are excess, price, distance (FAR) and two of scratch.
    """
    excess, price, distance, via, seen = nodes[0], nodes[1], nodes[2], nodes[3], nodes[4]
    keys, items, scanned = heap[0], heap[1], 0
    while source < len(excess) and scanned < scans:
        if excess[source] <= 0:
            source += 1
            continue
        distance[source], seen[0], keys[0], items[0] = 0, source, 0, source
        reached, length, target, nearest = 1, 1, -1, FAR
        while length and keys[0] < nearest:
            key, node, place = keys[0], items[0], 0
            length -= 1
            while 2 * place + 1 < length:
                child = 2 * place + 1
                child += child + 1 < length and keys[child + 1] < keys[child]
                if keys[child] >= keys[length]:
                    break
                keys[place], items[place], place = keys[child], items[child], child
            keys[place], items[place] = keys[length], items[length]
            if key > distance[node]:
                continue
            scanned += start[node + 1] - start[node] + 10
            for arc in range(start[node], start[node + 1]):
                if room[arc] == 0:
                    continue
                other = head[arc]
                label = key + cost[arc] + price[node] - price[other]
                if label >= nearest or label >= distance[other]:
                    continue
                if distance[other] == FAR:
                    seen[reached] = other
                    reached += 1
                distance[other], via[other] = label, arc
                if excess[other] < 0:
                    target, nearest = other, label
                    continue
                place = length
                length += 1
                while place and keys[(place - 1) // 2] > label:
                    above = (place - 1) // 2
                    keys[place], items[place], place = keys[above], items[above], above
                keys[place], items[place] = label, other
        if target < 0:
            return -1, scanned
        for place in range(reached):
            node = seen[place]
            price[node] += distance[node] - nearest if distance[node] < nearest else 0
            distance[node] = FAR
        amount, node = min(excess[source], -excess[target]), target
        while node != source:
            amount, node = min(amount, room[via[node]]), head[twin[via[node]]]
        excess[source] -= amount
        excess[target] += amount
        while target != source:
            room[via[target]] -= amount
            room[twin[via[target]]] += amount
            target = head[twin[via[target]]]
    return source, scanned
