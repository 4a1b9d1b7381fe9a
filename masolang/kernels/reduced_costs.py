"""Passes over all the arcs of a network at given prices. An arc's reduced cost is cost + price[tail] - price[head]."""

from __future__ import annotations

from .jit import kernel
from .structs import I32, I64, U8, I32Matrix, I64Matrix


@kernel
def leading_arcs(
    tail: I32, head: I32, cost: I64, price: I64, held: U8, ceiling: int, keys: I64Matrix, arcs: I32Matrix
) -> None:
    """Fill each node's row of `arcs` with its arcs of least reduced cost below `ceiling`, of those not `held`.

    `keys` starts out large. Ties are broken by a hash, or all nodes would pick the same few neighbours.
    """
    last = keys.shape[1] - 1
    worst = keys[:, last].copy()
    for arc in range(len(held)):
        reduced = cost[arc] + price[tail[arc]] - price[head[arc]]
        if reduced >= min(ceiling, max(worst[tail[arc]], worst[head[arc]])) or held[arc]:
            continue
        key = reduced + ((arc * 2654435761 >> 13) * (arc | 1) >> 7 & 1023)
        for end in range(2):
            node, place = head[arc] if end else tail[arc], last
            if key >= worst[node]:
                continue
            while place and keys[node, place - 1] > key:
                keys[node, place], arcs[node, place] = keys[node, place - 1], arcs[node, place - 1]
                place -= 1
            keys[node, place], arcs[node, place] = key, arc
            worst[node] = keys[node, last]


@kernel
def charged_arcs(tail: I32, head: I32, cost: I64, lower: I32, price: I64, charged: U8) -> None:
    """Mark the arcs that count in the dual bound: those that would gain by carrying flow, or must carry some."""
    for arc in range(len(tail)):
        charged[arc] = (cost[arc] + price[tail[arc]] - price[head[arc]] < 0) | (lower[arc] > 0)
