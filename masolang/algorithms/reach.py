"""What following the arcs of a directed graph leads to."""

from __future__ import annotations

import numpy as np

from masolang.ir.arrays import Ids, Mask


class Reach:
    def __init__(self, order: int, tail: Ids, head: Ids) -> None:
        self.order, self.heads = order, dict[int, list[int]]()
        for start, end in zip(tail.tolist(), head.tolist(), strict=True):
            self.heads.setdefault(start, []).append(end)

    def first(self, starts: Ids) -> Ids:
        """For each node, the position of the first start that leads to it, or -1."""
        found = np.full(self.order, -1)
        if not self.heads:
            found[starts] = np.arange(len(starts))
            return found
        for place, start in enumerate(starts.tolist()):
            stack = [start]
            while stack:
                if found[node := stack.pop()] < 0:
                    found[node] = place
                    stack += self.heads.get(node, ())
        return found

    def closure(self, marked: Mask) -> Mask:
        return self.first(np.flatnonzero(marked)) >= 0
