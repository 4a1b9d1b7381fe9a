"""Brings numbers to sizes that HiGHS handles, by powers of two and by relaxing: no answer is ever cut off."""

from __future__ import annotations

from typing import Any

import numpy as np

from masolang.algebra.entries import Entries
from masolang.ir import Floats

_EASY = 2.0**-4, 2.0**10  # sizes in this range are left alone, so that HiGHS sees whole numbers as whole


def unit_of(size: Floats) -> Floats:
    """The power of two to divide by."""
    easy = (size == 0) | ((size >= _EASY[0]) & (size <= _EASY[1]))
    return np.where(easy, 1.0, np.ldexp(1.0, np.frexp(size)[1] - 1))


class Scaling:
    """HiGHS sees column j in units of `unit[j]`."""

    def __init__(self, lower: Floats, upper: Floats) -> None:
        self.lower, self.upper = lower, upper
        self.unit = unit_of(np.maximum(np.abs(lower), np.abs(upper)))

    def rows(self, rows: Entries, lower: Floats, upper: Floats, negligible: float) -> tuple[tuple[Any, ...], Floats]:
        """The rows, which are in order, as HiGHS takes them, and the unit of each.

        A coefficient that is negligible beside its row's largest leaves, and the limits give way by all it could add.
        """
        (row, column, value), height = rows, len(lower)
        size = np.abs(value) * np.where(self.lower == self.upper, 0.0, self.unit)[column]
        largest = np.zeros(height)
        np.maximum.at(largest, row, size)
        unit, dropped = unit_of(largest), size <= negligible * np.maximum(largest, _EASY[0] * unit_of(largest))[row]
        if dropped.any():
            ends = value[dropped] * np.array([self.lower[column[dropped]], self.upper[column[dropped]]])
            lower = lower - np.bincount(row[dropped], ends.max(axis=0), height)
            upper = upper - np.bincount(row[dropped], ends.min(axis=0), height)
            row, column, value = row[~dropped], column[~dropped], value[~dropped]
        start = np.searchsorted(row, np.arange(height)).astype(np.int32)
        scaled = value * self.unit[column] / unit[row]
        return (lower / unit, upper / unit, start, column.astype(np.int32), scaled), unit
