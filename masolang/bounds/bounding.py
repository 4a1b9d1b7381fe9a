"""What the ways to bound share during one solve: posting on the board, and counting the work spent."""

from __future__ import annotations

import math
import time
from functools import cached_property

import numpy as np

from masolang.algorithms.roundoff import EPSILON
from masolang.bounds.lagrangian import Constraints, maximum
from masolang.bounds.terms import TermBounds, rounding_error
from masolang.ir import Floats
from masolang.ir.arrays import is_whole
from masolang.ir.planes import Plane
from masolang.runtime import effort
from masolang.runtime.board import Board, Guide, relative_gap
from masolang.runtime.run import Run

_NOTABLE = 0.02  # share of the gap that a bound must close to be worth a line of the board's history


class Bounding:
    """Values and bounds are those of sign · f, so larger values and smaller bounds are better."""

    def __init__(self, board: Board, run: Run, thorough: bool) -> None:
        self.lifted, self.board, self.run, self.thorough = board.lifted, board, run, thorough
        self.constraints, self.error = Constraints(board.lifted, run), rounding_error(board.lifted)
        self.source = "a bound"  # the name of the method that is running
        self.spent = 0.0
        self.allowance = effort.THOROUGH_BOUND_WORK if thorough else effort.PLAIN_BOUND_WORK
        self._deadline = time.monotonic() + effort.BOUND_TIME_SHARE * run.remaining if thorough else math.inf

    @property
    def terms(self) -> TermBounds:
        return TermBounds(self.lifted, self.error, self.board.best, self.run.threads)

    @property
    def value(self) -> float:
        return -math.inf if self.board.value is None else self.lifted.sign * self.board.value

    @property
    def bound(self) -> float:
        return math.inf if self.board.bound is None else self.lifted.sign * self.board.bound

    @property
    def over(self) -> bool:
        had_its_share = time.monotonic() > self._deadline and self.spent > effort.PLAIN_BOUND_WORK
        return self.board.closed or self.run.stopped or had_its_share

    @property
    def satisfied(self) -> bool:
        """Whether the gap of a plain solve is too small to be worth more passes over a great many pairs."""
        return not self.thorough and self.lifted.size > effort.MANY_PAIRS and self.board.gap < effort.SMALL_GAP

    @cached_property
    def _whole(self) -> bool:
        return all(is_whole(term.scale) and term.function.whole for term in self.lifted.problem.objective.stated.terms)

    def _rounded(self, bound: float) -> float:
        return float(math.floor(bound)) if math.isfinite(bound) and self._whole else bound

    def would_close(self, bound: float) -> bool:
        bound = self._rounded(bound + self.error * abs(bound))
        return bound <= self.value or relative_gap(self.value, bound) < self.board.target_gap

    def pays(self, bounds: list[float], work: float) -> bool:
        """Whether a descent through these bounds, at this cost, is worth going on with.

        It is while the gap is closing fast, or the bound is falling fast for the work.
        """
        progress, gap = bounds[0] - bounds[-1], bounds[-1] - self.value
        if self.thorough:
            return progress > effort.THOROUGH_PROGRESS * gap
        return progress > effort.CLOSING_PROGRESS * gap or progress > effort.PROGRESS_PER_WORK * abs(bounds[-1]) * work

    def is_notable(self, bound: float) -> bool:
        return not self.bound - bound < _NOTABLE * (self.bound - self.value) or self.would_close(bound)

    def prove(self, bound: float) -> None:
        self.board.prove(self.lifted.sign * self._rounded(bound) + 0.0, self.source)

    def steer(self, x: Floats, reduced: Floats, bound: float) -> None:
        """Post the bound, with a guide. Each reduced weight is a rounded difference, so it is shrunk by that much."""
        self.prove(bound)
        if math.isfinite(bound) and np.isfinite(reduced).all():
            self.board.steer(
                Guide(np.clip(x, 0, 1), reduced * (1 - 4 * EPSILON), self.lifted.sign * bound, self.source)
            )

    def post(self, plane: Plane, steering: bool = True) -> None:
        """Post the plane's maximum over the counting constraints."""
        counts = self.constraints.counts[0]
        bound, reduced = maximum(plane, counts, self.error)
        if steering and (bound <= self.bound or self.board.guide is None):
            self.steer(counts.best(plane.slope)[1], reduced, bound)
        else:
            self.prove(bound)
