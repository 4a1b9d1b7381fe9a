"""Planes: linear functions of the chosen pairs that lie above a term. A plane's maximum is a bound."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

import numpy as np

from masolang.ir.arrays import Floats, Ids

if TYPE_CHECKING:
    from masolang.ir.lifted import Lifted
    from masolang.ir.sums import Sum, Term


@dataclass(frozen=True, eq=False)
class Plane:
    """Σ constants + slope · x, with a constant for each agent and a slope for each pair.

    Where a term is a sum of the agents' own functions, each agent's part of the plane lies above its own.
    """

    constants: Floats
    slope: Floats

    @classmethod
    def flat(cls, lifted: Lifted) -> Plane:
        return cls(np.zeros(lifted.k), np.broadcast_to(0.0, lifted.size))

    def __add__(self, other: Plane) -> Plane:
        return Plane(self.constants + other.constants, self.slope + other.slope)


class Planes:
    """A plane for each value of some multipliers `theta`. Any multipliers that `project` returns give a valid one."""

    lower: Floats  # by multiplier
    upper: Floats
    metric: Floats  # how far each multiplier should move for one unit of its gradient
    owner: Ids  # the agent whose part of the plane each multiplier moves
    work: float  # of one plane and one gradient

    def guess(self, x: Floats) -> Floats:
        """Multipliers whose plane is low near x."""
        raise NotImplementedError

    def plane(self, theta: Floats, error: float) -> Plane:
        """Raised by `error` times the size of all that was summed, so that rounding cannot have lowered it."""
        raise NotImplementedError

    def gradient(self, theta: Floats, x: Floats) -> Floats:
        """Of the height at x. `plane` was last called with the same multipliers."""
        raise NotImplementedError

    def project(self, theta: Floats) -> Floats:
        return np.minimum(np.maximum(theta, self.lower), self.upper)

    def free(self, theta: Floats, gradient: Floats) -> Floats:
        """The part of a gradient that a small step can follow."""
        return gradient * ((gradient > 0) & (theta > self.lower) | (gradient < 0) & (theta < self.upper))

    def renew(self, theta: Floats, gradient: Floats, x: Floats) -> float:
        """Learn planes that are low at x, keep `theta`'s plane as it is, and mend both arrays. Returns the work."""
        return 0.0

    def remainder(self, term: Term, theta: Floats, error: float) -> Term:
        """A term whose first gains are valid slopes for the pairs that these planes were not built on."""
        return term


class PlaneSource(Protocol):
    """Makes single planes above a term, where they do not form a family in closed form."""

    work: float  # of one plane

    def plane(self, x: Floats | None) -> Plane:
        """One that is low near x, or in the middle of the answers."""


class PlaneContext(Protocol):
    """What a form may ask for while it builds its planes."""

    lifted: Lifted
    error: float  # a relative error that covers the longest sum in any bound
    incumbent: Ids | None

    def above(self, total: Sum) -> Planes:
        """Planes above a sum whose terms have any signs."""

    def from_gains(self, term: Term, direction: int, source: PlaneSource | None = None) -> Planes:
        """Mixtures of the planes that marginal gains give, and of the source's."""


def raised(numbers: Floats, error: float) -> Floats:
    return numbers + error * np.abs(numbers) if error else numbers
