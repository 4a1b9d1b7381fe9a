"""Pieces of a Lagrangian. Each is a family of planes above one term of sign · f, or above 0 on feasible answers."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from masolang.bounds.columns import Columns, Grouping, sum_by
from masolang.ir import Floats, Ids
from masolang.ir.lifted import Lifted

CALL = 8_000  # the work of a few NumPy calls on short arrays


@dataclass(frozen=True, eq=False)
class Plane:
    """Σ constants + slope · x, with a constant for each agent and a slope for each pair."""

    constants: Floats
    slope: Floats


class Piece:
    """Any multipliers that `project` returns give a valid plane.

    `metric` says how far each multiplier should move for one unit of its gradient, and `owner` whose it is.
    """

    lower: Floats
    upper: Floats
    metric: Floats
    owner: Ids
    work: float

    def guess(self, x: Floats) -> Floats:
        """Multipliers whose plane is low near x."""
        raise NotImplementedError

    def plane(self, theta: Floats, error: float) -> Plane:
        """Raised by `error` times the size of all that was summed, so that rounding cannot have lowered it."""
        raise NotImplementedError

    def gradient(self, theta: Floats, x: Floats) -> Floats:
        """Of the plane's height at x."""
        raise NotImplementedError

    def project(self, theta: Floats) -> Floats:
        return np.minimum(np.maximum(theta, self.lower), self.upper)

    def free(self, theta: Floats, gradient: Floats) -> Floats:
        """The part of a gradient that a small step can follow."""
        return gradient * ((gradient > 0) & (theta > self.lower) | (gradient < 0) & (theta < self.upper))

    def renew(self, theta: Floats, gradient: Floats, x: Floats) -> float:
        """Learn planes that are low at x, keep `theta`'s plane as it is, and mend both arrays. Returns the work."""
        return 0.0


@dataclass(eq=False)
class Prices(Piece):
    """base + Σ_j theta_j · (offset_j - load_j(x)), where load j is `sign[j]` times the load of `column[j]`.

    Without `column`, multiplier j has column j. A guess is `start`, plus `rise` times the load up to 2.
    """

    columns: Columns
    base: Plane
    offset: Floats
    lower: Floats
    upper: Floats
    metric: Floats
    owner: Ids
    start: Floats
    rise: Floats | float = 0.0
    column: Ids | None = None
    sign: Floats | float = 1.0

    def __post_init__(self) -> None:
        self._owners = Grouping(self.owner, len(self.base.constants))
        self.work = self.columns.work + 3 * len(self.base.slope) + 3 * CALL

    def guess(self, x: Floats) -> Floats:
        return self.project(self.start + self.rise * np.clip(self._loads(x), 0, 2))

    def plane(self, theta: Floats, error: float) -> Plane:
        paid, constants = theta * self.offset, self.base.constants
        slope = self.base.slope - self.columns.charges(self._by_column(theta, self.sign))
        if error:
            slope += error * (
                np.abs(self.base.slope) + self.columns.absolute.charges(self._by_column(np.abs(theta), 1.0))
            )
            paid, constants = paid + error * np.abs(paid), constants + error * np.abs(constants)
        return Plane(constants + self._owners.sums(paid), slope)

    def gradient(self, theta: Floats, x: Floats) -> Floats:
        return self.offset - self._loads(x)

    def holds(self, x: Floats) -> bool:
        """Whether x obeys the rows that these are the prices of."""
        slack = self.offset - self._loads(x)
        return bool(np.all(np.where(self.lower < 0, slack == 0, slack >= 0)))

    def _by_column(self, prices: Floats, sign: Floats | float) -> Floats:
        return prices if self.column is None else sum_by(self.column, sign * prices, self.columns.width)

    def _loads(self, x: Floats) -> Floats:
        loads = self.columns.loads(x)
        return loads if self.column is None else self.sign * loads[self.column]


class Simplices(Piece):
    """The multipliers of each group are nonnegative and add up to its positive `total`."""

    group: Ids
    total: Floats

    def project(self, theta: Floats) -> Floats:
        """A few rounds of Michelot's method, then a scaling that makes the sums right in any case."""
        count, active = len(self.total), np.ones(len(theta))
        for _ in range(4):
            excess = sum_by(self.group, theta * active, count) - self.total
            shifted = theta - (excess / np.maximum(sum_by(self.group, active, count), 1))[self.group]
            if shifted.min(initial=0, where=active > 0) >= 0:
                break
            active = (shifted > 0).astype(np.float64)
        shifted = np.maximum(shifted, 0)
        shifted[(sum_by(self.group, shifted, count) <= 0)[self.group]] = 1.0
        return shifted * (self.total / sum_by(self.group, shifted, count))[self.group]

    def free(self, theta: Floats, gradient: Floats) -> Floats:
        centred = gradient - (sum_by(self.group, theta * gradient, len(self.total)) / self.total)[self.group]
        return centred * ((theta > 0) | (centred < 0))


class Stack(Piece):
    """A fixed plane, already raised against rounding, plus some pieces."""

    def __init__(self, base: Plane, pieces: list[Piece]) -> None:
        self.base, self.pieces = base, pieces
        ends = np.cumsum([0, *(len(piece.metric) for piece in pieces)]).tolist()
        self.parts = [(piece, slice(*span)) for piece, span in zip(pieces, pairwise(ends), strict=True)]
        self.metric = _joined([piece.metric for piece in pieces])
        self.work = sum(piece.work + len(base.slope) for piece in pieces)

    @cached_property
    def owner(self) -> Ids:  # type: ignore[override]
        return _joined([piece.owner for piece in self.pieces]).astype(np.int64)

    def guess(self, x: Floats) -> Floats:
        return _joined([piece.guess(x) for piece in self.pieces])

    def plane(self, theta: Floats, error: float) -> Plane:
        constants, slope = self.base.constants, self.base.slope
        for piece, span in self.parts:
            plane = piece.plane(theta[span], error)
            constants, slope = constants + plane.constants, slope + plane.slope
        return Plane(constants, slope)

    def gradient(self, theta: Floats, x: Floats) -> Floats:
        return _joined([piece.gradient(theta[span], x) for piece, span in self.parts])

    def project(self, theta: Floats) -> Floats:
        return _joined([piece.project(theta[span]) for piece, span in self.parts])

    def free(self, theta: Floats, gradient: Floats) -> Floats:
        return _joined([piece.free(theta[span], gradient[span]) for piece, span in self.parts])

    def renew(self, theta: Floats, gradient: Floats, x: Floats) -> float:
        return sum(piece.renew(theta[span], gradient[span], x) for piece, span in self.parts)


def _joined(parts: list[Floats]) -> Floats:
    return parts[0] if len(parts) == 1 else np.concatenate([np.zeros(0), *parts])


def raised(numbers: Floats, error: float) -> Floats:
    return numbers + error * np.abs(numbers) if error else numbers


def flat(lifted: Lifted) -> Plane:
    return Plane(np.zeros(lifted.k), np.broadcast_to(0.0, lifted.size))
