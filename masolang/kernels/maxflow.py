"""Dinic's maximum flow on real capacities. SciPy's takes 32-bit integers only."""

from __future__ import annotations

from .jit import kernel
from .structs import F64, I32, I32Matrix


@kernel
def link_arcs(tail: I32, place: I32, cursor: I32) -> None:
    """Give each arc its place among its tail's. `cursor` holds each node's first place, and is used up."""
    for arc in range(len(tail)):
        place[arc] = cursor[tail[arc]]
        cursor[tail[arc]] += 1


@kernel
def saturate(first: I32, head: I32, twin: I32, room: F64, source: int, target: int, scratch: I32Matrix) -> float:
    """Push flow until `room` leaves no path. Then `scratch[0]` is negative at the nodes that can't reach the target.

    A push empties its tightest arc exactly, so the usual bound on pushes holds in floating point.
    """
    distance, cursor, trail = scratch[0], scratch[1], scratch[2]
    flow = 0.0
    while True:
        for node in range(len(distance)):
            distance[node], cursor[node] = -1, first[node]
        distance[target], trail[0] = 0, target
        read, written = 0, 1
        while read < written:
            node = trail[read]
            read += 1
            for arc in range(first[node], first[node + 1]):
                if distance[head[arc]] < 0 and room[twin[arc]] > 0:
                    distance[head[arc]] = distance[node] + 1
                    if head[arc] != source:
                        trail[written] = head[arc]
                        written += 1
        if distance[source] < 0:
            return flow
        node, depth = source, 0
        while True:
            if node == target:
                tightest = 0
                for step in range(depth):
                    if room[trail[step]] < room[trail[tightest]]:
                        tightest = step
                amount = room[trail[tightest]]
                flow += amount
                if amount > 1.7e308:
                    return flow
                for step in range(depth):
                    room[trail[step]] -= amount
                    room[twin[trail[step]]] += amount
                depth = tightest
                node = head[twin[trail[depth]]]
            arc = cursor[node]
            # The source may start down a longer way too, which saves most phases when it has many arcs.
            while arc < first[node + 1] and not (
                room[arc] > 0
                and distance[head[arc]] >= 0
                and head[arc] != source
                and (depth == 0 or distance[head[arc]] == distance[node] - 1)
            ):
                arc += 1
            cursor[node] = arc
            if arc < first[node + 1]:
                trail[depth] = arc
                node, depth = head[arc], depth + 1
            elif depth == 0:
                break
            else:
                distance[node], depth = -1, depth - 1
                node = head[twin[trail[depth]]]
