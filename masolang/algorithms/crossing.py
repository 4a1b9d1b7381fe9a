"""Section 2.5: a crossing family as a union of ring families."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from masolang.algorithms.grid import NO_SET, Cheapest
from masolang.algorithms.mincut import cheapest_nodes
from masolang.algorithms.roundoff import sum_below
from masolang.ir.arrays import Floats, Ids, Mask
from masolang.runtime.run import Run


def proper_rings(n: int) -> Iterator[tuple[Mask, Mask]]:
    """2(n - 1) choices of elements held in and kept out. Each set but ∅ and V obeys exactly one.

    They are the paper's F_uv, with u or v the first element, and the other the first that is on the other side.
    """
    positions = np.arange(n)
    for differs in range(1, n):
        yield positions < differs, positions == differs
        yield positions == differs, positions < differs


def cheapest_closed_set(cost: Floats, required: Mask, tail: Ids, head: Ids, proper: bool, run: Run) -> Cheapest:
    """The cheapest set that holds `required`, and each arc's head if it holds its tail. If `proper`, not ∅ or V."""

    def within(inside: Mask, outside: Mask) -> Cheapest:
        run.check()
        if (inside & outside).any():
            return NO_SET
        linear = np.where(inside, -np.inf, np.where(outside, np.inf, cost))
        members, bound = cheapest_nodes(linear, tail, head, np.full(len(tail), np.inf), run=run)
        return Cheapest(members, sum_below(np.append(cost[inside], bound)))

    absent = cost == np.inf
    best = within(required, absent)
    if best.members is None or not proper or 0 < len(best.members) < len(cost):
        return best
    rings = (within(required | inside, absent | outside) for inside, outside in proper_rings(len(cost)))
    found = [ring for ring in rings if ring.members is not None]
    cheapest = min(found, key=lambda ring: cost[ring.members].sum(), default=NO_SET)
    return Cheapest(cheapest.members, min((ring.bound for ring in found), default=np.inf))
