"""Draws reverse-reachable sets: the members whose activation would reach a given root, in one random outcome."""

from __future__ import annotations

from masolang.kernels.dice import Dice, uniform
from masolang.kernels.jit import inner, kernel
from masolang.kernels.structs import F64, I32, I64


@inner
def _chosen_edge(dice: Dice, running: F64, first: int, last: int) -> int:
    """One of a node's incoming edges, by their running sums of chances, or `last` for none."""
    draw = uniform(dice)
    while first < last:
        middle = (first + last) // 2
        if running[middle] <= draw:
            first = middle + 1
        else:
            last = middle
    return first


@kernel
def draw_sets(
    dice: Dice, starts: I64, sources: I32, chances: F64, one_edge: bool, roots: I32, seen: I64, members: I32, ends: I64
) -> int:
    """Write a set for each root into `members`, while the largest possible would fit. Returns how many were written.

    Node v's incoming edges are `starts[v]` to `starts[v + 1]`. Each is live by its chance or, if `one_edge`, at most
    one is, and `chances` holds their running sums. `seen` is scratch space, by node.
    """
    seen[:] = -1
    used = 0
    for sample in range(len(roots)):
        if used + len(seen) > len(members):
            return sample
        at = used
        members[used] = roots[sample]
        seen[roots[sample]] = sample
        used += 1
        while at < used:
            first, last = starts[members[at]], starts[members[at] + 1]
            at += 1
            if one_edge:
                first = _chosen_edge(dice, chances, first, last)
                last = min(first + 1, last)
            for edge in range(first, last):
                if seen[sources[edge]] != sample and (one_edge or uniform(dice) < chances[edge]):
                    seen[sources[edge]] = sample
                    members[used] = sources[edge]
                    used += 1
        ends[sample] = used
    return len(roots)
