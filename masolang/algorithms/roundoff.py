"""Allowances for rounding, so that a sum computed in doubles still bounds the true sum."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

EPSILON = 2.0**-52  # twice the relative error of one operation
EXACT_BELOW = 2.0**53  # whole numbers add without error while their sums stay below this


def allowance(magnitude: Any, operations: Any) -> Any:
    """The most that a chain of so many operations can be off, where `magnitude` sums the sizes of all its terms."""
    return EPSILON * operations * magnitude


def sum_above(terms: Any) -> float:
    """The least double that is at least the exact sum of these doubles. An exact sum comes back as it is."""
    numbers = np.asarray(terms, np.float64).ravel()
    if not np.isfinite(numbers).all():
        return float(numbers.sum())
    listed = numbers[numbers != 0].tolist()
    try:
        nearest = math.fsum(listed)
        return math.nextafter(nearest, math.inf) if math.fsum([*listed, -nearest]) > 0 else nearest
    except OverflowError:
        return math.inf


def sum_below(terms: Any) -> float:
    """The greatest double that is at most the exact sum of these doubles."""
    return 0.0 - sum_above(-np.asarray(terms, np.float64))
