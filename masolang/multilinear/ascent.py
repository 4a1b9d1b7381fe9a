"""Continuous greedy for monotone objectives (Theorem 12), which certifies its own step size."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from masolang.ir import Floats, Ids
from masolang.multilinear.extension import Multilinear
from masolang.multilinear.polytope import Polytope

EPSILON = 0.01  # of the optimum: what steps of finite length may lose
FIRST_STEPS = 16  # of an ascent, before any doubling
_MOST_SAMPLED_STEPS = 128
_QUADRATURE_ERROR = 1e-7  # relative. It also covers the rounding in sums whose terms have one sign


@dataclass(frozen=True, eq=False)
class Ascent:
    """A point x with F(x) = `value` ≥ `factor` · optimum. If `sampled`, both rest on estimates.

    Over one matroid, x less the forced pairs is at most the mixture of `sets` by `shares`.
    """

    x: Floats
    value: float
    factor: float
    bound: float | None
    sampled: bool
    sets: list[Ids]
    shares: Floats


def ratio(value: float, ceiling: float) -> float:
    return max(value, 0.0) / ceiling if ceiling > 1e-300 else 1.0


def is_futile(steps: int, extension: Multilinear) -> bool:
    """Whether more steps cannot help. Beyond the count that the worst case needs, all that is left is noise."""
    return steps >= (_MOST_SAMPLED_STEPS if extension.sampled else 2 * (extension.lifted.room[0] + 1) / EPSILON)


def proven(ceiling: float, extension: Multilinear) -> float | None:
    return None if extension.sampled else ceiling * (1 + _QUADRATURE_ERROR)


def promised(time: float = 1.0) -> float:
    return -math.expm1(-time) - EPSILON * time


def continuous_greedy(extension: Multilinear, polytope: Polytope, time: float = 1.0) -> Ascent:
    """A point of `time` times the polytope. The number of steps doubles until the run proves `promised(time)`.

    At every x, optimum ≤ F(x) + the greatest feasible sum of marginals, and finding that sum is the step's own work.
    """
    steps, ceiling = math.ceil(FIRST_STEPS * time), math.inf
    while True:
        x, sets = polytope.start.copy(), []
        for _ in range(steps):
            value, gradient = extension.at(x)
            direction, gain = polytope.heaviest((1 - x) * gradient)
            ceiling = min(ceiling, value + gain)
            x = np.minimum(x + time / steps * direction, 1)
            sets.append(np.flatnonzero(direction))
        value = extension.at(x)[0]
        factor = min(ratio(value, ceiling), -math.expm1(-time))
        if factor >= promised(time) or is_futile(steps, extension):
            shares = np.full(steps, time / steps)
            return Ascent(x, value, factor, proven(ceiling, extension), extension.sampled, sets, shares)
        steps *= 2
