"""Allowances for rounding, so that a sum computed in doubles still bounds the true sum."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

EPSILON = 2.0**-52  # twice the relative error of one operation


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


def add_down(first: Any, second: Any) -> Any:
    """first + second, entry by entry, rounded down. Knuth's two-sum tells which way the nearest double lies."""
    with np.errstate(invalid="ignore", over="ignore"):
        total = first + second
        share = total - first
        error = (first - (total - share)) + (second - share)
        return np.where(error < 0, np.nextafter(total, -np.inf), total)


def multiply_down(factor: Any, numbers: Any) -> Any:
    """factor · numbers, entry by entry, rounded down. Dekker's product tells which way the nearest double lies."""
    if np.all(factor == 1):
        return numbers
    with np.errstate(invalid="ignore", over="ignore"):
        product = factor * numbers
        (high, low), (other_high, other_low) = _halves(factor), _halves(numbers)
        error = ((high * other_high - product) + high * other_low + low * other_high) + low * other_low
        return np.where(error >= 0, product, np.nextafter(product, -np.inf))


def _halves(numbers: Any) -> tuple[Any, Any]:
    """Two parts of 26 bits each, whose products are exact."""
    spread = numbers * (2.0**27 + 1)
    high = spread - (spread - numbers)
    return high, numbers - high
