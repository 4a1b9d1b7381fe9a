"""Posts bounds on the board, with the rounding that whole values allow, and counts the effort spent."""

from __future__ import annotations

import math
import time

import numpy as np
from scipy import sparse

from masolang.functions.concave import SumOfConcave
from masolang.functions.fixed_cost import FixedCost
from masolang.functions.maxima import SumOfMaxima
from masolang.functions.modular import Modular
from masolang.functions.pairwise import Pairwise
from masolang.functions.rank import Rank
from masolang.functions.wrappers import Concave
from masolang.ir import Curve, Floats, Function, Sum
from masolang.ir.arrays import Matrix
from masolang.ir.lifted import Lifted
from masolang.runtime.board import Board, Guide, relative_gap
from masolang.runtime.run import Run

_PLAIN_WORK = 6e8
_THOROUGH_WORK = 6e10
_MANY_PAIRS, _SMALL_GAP = 300_000, 0.01
_SHARE_OF_TIME = 0.4  # of a thorough run, once it has done as much as a plain one; exact search gets the rest


def rounding_error(lifted: Lifted) -> float:
    """A relative error that covers the longest sum in any bound."""
    widths = (
        term.function.matrix.width for term in lifted.problem.objective.walk() if hasattr(term.function, "matrix")
    )
    return 2.0**-52 * (1000 + 2 * lifted.size + sum(widths))


class Ledger:
    """Values and bounds are those of sign · f, so larger values and smaller bounds are better."""

    def __init__(self, board: Board, run: Run, thorough: bool) -> None:
        lifted = board.lifted
        self.lifted, self.board, self.run, self.thorough = lifted, board, run, thorough
        self.error = rounding_error(lifted)
        self.whole = _whole_sum(lifted.problem.objective)
        self.spent = 0.0  # in numbers read, about a nanosecond each
        self.allowance = _THOROUGH_WORK if thorough else _PLAIN_WORK  # for each method
        self._deadline = time.monotonic() + _SHARE_OF_TIME * run.remaining if thorough else math.inf

    @property
    def value(self) -> float:
        return -math.inf if self.board.value is None else self.lifted.sign * self.board.value

    @property
    def bound(self) -> float:
        return math.inf if self.board.bound is None else self.lifted.sign * self.board.bound

    @property
    def over(self) -> bool:
        had_its_share = time.monotonic() > self._deadline and self.spent > _PLAIN_WORK
        return self.board.closed or self.run.stopped or had_its_share

    @property
    def satisfied(self) -> bool:
        """Whether the gap of a plain solve is too small to be worth more passes over a great many pairs."""
        return not self.thorough and self.lifted.size > _MANY_PAIRS and self.board.gap < _SMALL_GAP

    def rounded(self, bound: float) -> float:
        return float(math.floor(bound)) if self.whole and math.isfinite(bound) else bound

    def would_close(self, bound: float) -> bool:
        bound = self.rounded(bound + self.error * abs(bound))
        return bound <= self.value or relative_gap(self.value, bound) < self.board.target_gap

    def prove(self, bound: float, quietly: bool = False) -> None:
        """If `quietly`, only progress that is worth a line of the board's history is posted."""
        if quietly and self.bound - bound < 0.02 * (self.bound - self.value) and not self.would_close(bound):
            return
        self.board.prove(self.lifted.sign * self.rounded(bound) + 0.0)

    def steer(self, x: Floats, reduced: Floats, bound: float) -> None:
        if math.isfinite(bound) and np.isfinite(reduced).all():
            self.prove(bound)
            self.board.steer(Guide(np.clip(x, 0, 1), reduced, self.lifted.sign * bound))


def _whole_sum(total: Sum) -> bool:
    return all(_whole(term.scale) and _whole_function(term.function) for term in total.terms)


def _whole_function(function: Function) -> bool:
    match function:
        case Modular():
            return _whole(function.weight.values)
        case FixedCost():
            return _whole(function.cost.values)
        case Pairwise():
            return _whole(function.weights.values)
        case SumOfMaxima():
            return _whole(function.weight.values) and _whole(function.matrix.values)
        case SumOfConcave(curve=Curve.MIN | Curve.SPLIT):
            return all(_whole(part.values) for part in (function.weight, function.parameter, function.matrix))
        case Concave(curve=Curve.MIN):
            return _whole(function.parameter.values) and _whole_sum(function.inner)
    return isinstance(function, Rank)


def _whole(matrix: Matrix) -> bool:
    numbers = matrix.data if sparse.issparse(matrix) else matrix
    blocks = np.array_split(numbers, 1 + numbers.size // 1_000_000)
    return all(np.array_equal(block, np.rint(block)) for block in blocks)
