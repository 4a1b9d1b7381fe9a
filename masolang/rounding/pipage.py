"""Pipage rounding: moves along which the multilinear extension is convex, so that one of the two ends is no worse."""

from __future__ import annotations

import numpy as np

from masolang.ir import Floats, Ids
from masolang.ir.lifted import Lifted
from masolang.multilinear.extension import Multilinear, is_exact
from masolang.runtime.run import Run
from masolang.structure.laminar import Groups

NOISE = 1e-9


class Point:
    """A fractional point that is being rounded. Only pairs of its first support ever move.

    If `uphill` and the extension is exact, no move loses. Otherwise a coin chooses, and x keeps its expectation.
    """

    def __init__(self, lifted: Lifted, x: Floats, run: Run, uphill: bool = True) -> None:
        self.x, self.run = np.where(x < NOISE, 0.0, np.where(x > 1 - NOISE, 1.0, x)), run
        support = np.flatnonzero(self.x)
        part = lifted.restricted(support)
        self._extension = Multilinear(part, run) if uphill and is_exact(part) else None
        self._local, self._place = self.x[support], np.cumsum(self.x > 0) - 1

    @property
    def never_falls(self) -> bool:
        return self._extension is not None

    def fractional(self, pairs: Ids) -> Ids:
        return pairs[(self.x[pairs] > 0) & (self.x[pairs] < 1)]

    def move(self, pairs: Ids, direction: Floats, forward: float, backward: float) -> bool:
        """Go `forward` or `backward` along a direction on one or two pairs. Returns whether it went forward."""
        self.run.check()
        places = self._place[pairs]
        if self._extension is None:
            onward = self.run.rng.random() * (forward + backward) < backward
        else:
            onward = float(self._extension.slopes(self._local, places) @ direction) >= 0
        for pair, place, rate in zip(pairs.tolist(), places.tolist(), direction.tolist(), strict=True):
            moved = self.x[pair] + rate * (forward if onward else -backward)
            self.x[pair] = self._local[place] = 0.0 if moved < NOISE else 1.0 if moved > 1 - NOISE else moved
        return onward

    def concentrate(self, pairs: Ids, sizes: Floats | None = None) -> None:
        """Trade among the pairs at constant total size, until at most one is fractional."""
        x, held = self.x, -1
        for pair in self.fractional(pairs).tolist():
            if held >= 0:
                mine, its = (1.0, 1.0) if sizes is None else (sizes[pair], sizes[held])
                forward, backward = min((1 - x[pair]) * mine, x[held] * its), min(x[pair] * mine, (1 - x[held]) * its)
                self.move(np.array([pair, held]), np.array([1 / mine, -1 / its]), forward, backward)
            held = pair if 0 < x[pair] < 1 else held if held >= 0 and 0 < x[held] < 1 else -1

    def settle(self, pairs: Ids) -> None:
        """Round each pair by itself."""
        for pair in self.fractional(pairs).tolist():
            self.move(np.array([pair]), np.ones(1), 1 - self.x[pair], self.x[pair])


def pipage(point: Point, groups: Groups) -> None:
    """Round within each group from the innermost out. A group's total never passes the next integer."""
    support = point.fractional(np.arange(len(point.x)))
    members = groups.members[:, support]
    for group in np.flatnonzero(np.diff(members.indptr) > 1).tolist():
        point.concentrate(support[members.indices[members.indptr[group] : members.indptr[group + 1]]])
    point.settle(support)
