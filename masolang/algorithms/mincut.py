"""Minimum cuts with real capacities, exact up to floating point."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from masolang.ir import Floats, Ids, Mask
from masolang.kernels.maxflow import link_arcs, saturate


class Cut(NamedTuple):
    """`side` marks the source's nodes, as few as can be. It means nothing if `value` is infinite."""

    value: float
    side: Mask


def minimum_cut(
    order: int, tail: Ids, head: Ids, capacity: Floats, source: int, target: int, backward: Floats | float = 0.0
) -> Cut:
    """Arc a carries `capacity[a]` from its tail to its head, and `backward[a]` the other way.

    Capacities are nonnegative and may be infinite. Loops and parallel arcs are allowed.
    """
    if source == target:
        return Cut(math.inf, np.zeros(order, bool))
    size = len(tail)
    starts = np.concatenate([head, tail], dtype=np.int32, casting="unsafe")
    first = np.zeros(order + 1, np.int32)
    np.cumsum(np.bincount(starts, minlength=order), out=first[1:])
    place, ends, twin = np.empty((3, 2 * size), np.int32)
    link_arcs(starts, place, first.copy())
    along, against, room = place[:size], place[size:], np.empty(2 * size)
    ends[along], twin[along], room[along] = tail, against, capacity
    ends[against], twin[against], room[against] = head, along, backward
    # The arcs are reversed: the kernel finds the smallest side around its target, and that is our source.
    scratch = np.empty((3, order), np.int32)
    flow = saturate(first, ends, twin, room, int(target), int(source), scratch)
    return Cut(float(flow), scratch[0] >= 0)


def cheapest_side(
    linear: Floats, tail: Ids, head: Ids, capacity: Floats, backward: Floats | float = 0.0
) -> Mask | None:
    """The smallest set S that minimizes `linear` summed over S, plus the capacity of the arcs that leave S.

    `linear` has any sign: -inf holds a node in, and inf keeps it out. None if every S costs infinitely much.
    """
    order = len(linear)
    wanted, unwanted = np.flatnonzero(linear < 0), np.flatnonzero(linear > 0)
    cut = minimum_cut(
        order + 2,
        np.concatenate([tail, np.full(len(wanted), order), unwanted]),
        np.concatenate([head, wanted, np.full(len(unwanted), order + 1)]),
        np.concatenate([capacity, -linear[wanted], linear[unwanted]]),
        order,
        order + 1,
        np.concatenate([np.broadcast_to(backward, len(tail)), np.zeros(len(wanted) + len(unwanted))]),
    )
    return None if math.isinf(cut.value) else cut.side[:order]
