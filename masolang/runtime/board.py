"""The best answer and bound so far, shared by every part of a solve and safe across threads."""

from __future__ import annotations

import math
import threading
import time
from dataclasses import dataclass

import numpy as np

from masolang.ir import Floats, Ids
from masolang.ir.lifted import Lifted

OPTIMAL_GAP = 1e-6


def relative_gap(value: float, bound: float) -> float:
    scale = max(abs(value), abs(bound))
    return abs(bound - value) / scale if scale else 0.0


@dataclass(frozen=True, eq=False)
class Guide:
    """What a relaxation says about each pair, to steer search.

    `x` is a fractional answer, not always feasible. Any answer that takes pair p is worse than `bound` by at
    least max(0, -reduced[p]), and any that leaves it out by at least max(0, reduced[p]), in either sense.
    """

    x: Floats
    reduced: Floats
    bound: float


class Board:
    def __init__(self, lifted: Lifted, target_gap: float = OPTIMAL_GAP) -> None:
        self.lifted, self.target_gap = lifted, max(target_gap, OPTIMAL_GAP)
        self.best: Ids | None = None
        self.value: float | None = None
        self.bound: float | None = None
        self.infeasible = lifted.impossible is not None
        self.guide: Guide | None = None
        self.history: list[tuple[float, float | None, float | None]] = []  # seconds, value, bound
        self._started = time.monotonic()
        self._lock = threading.Lock()

    def offer(self, chosen: Ids | None) -> bool:
        """Keep an answer if the model's own checker finds it feasible and the best yet."""
        if chosen is None:
            return False
        chosen = np.unique(np.asarray(chosen, np.int64))
        value = self.lifted.value(chosen)
        if not self.beats(value) or not self.lifted.feasible(chosen):
            return False
        with self._lock:
            if not self.beats(value):
                return False
            self.best, self.value = chosen, value
            self._record()
        return True

    def beats(self, value: float) -> bool:
        return self.value is None or self.lifted.sign * (value - self.value) > 1e-13 * abs(self.value)

    def prove(self, bound: float | None) -> None:
        """Keep a proven bound on the optimum if it is the tightest yet."""
        if bound is None or not math.isfinite(bound):
            return
        with self._lock:
            if self.bound is None or self.lifted.sign * (bound - self.bound) < 0:
                self.bound = float(bound)
                self._record()

    def steer(self, guide: Guide) -> None:
        if self.guide is None or self.lifted.sign * (guide.bound - self.guide.bound) <= 0:
            self.guide = guide

    def snapshot(self) -> tuple[Ids | None, float | None, float | None, list[tuple[float, float | None, float | None]]]:
        """The answer, its value, the bound and the history at one instant."""
        with self._lock:
            return self.best, self.value, self.bound, list(self.history)

    def _record(self) -> None:
        self.history.append((time.monotonic() - self._started, self.value, self.bound))

    @property
    def gap(self) -> float:
        if self.value is None or self.bound is None:
            return math.inf
        return 0.0 if self.lifted.sign * (self.bound - self.value) <= 0 else relative_gap(self.value, self.bound)

    @property
    def closed(self) -> bool:
        """Whether nothing more is asked for."""
        return self.infeasible or self.gap <= self.target_gap
