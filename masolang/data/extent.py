"""The range of an array's values, found in one pass where that is possible."""

from __future__ import annotations

import math
import os
from typing import NamedTuple

import numpy as np

from masolang.ir import Floats

_WORTH_ONE_PASS = 4_000
_WORTH_THREADS = 8_000_000
_MOST_THREADS = 4


class Extent(NamedTuple):
    """`floor` is min(0, the least value), and `ceiling` is max(0, the greatest). Both are NaN if any value is."""

    floor: float
    ceiling: float

    @property
    def finite(self) -> bool:
        return -np.inf < self.floor and self.ceiling < np.inf


def extent_of(values: Floats) -> Extent:
    if values.size == 1 and math.isfinite(value := float(values.item())):
        return Extent(min(0.0, value), max(0.0, value))
    if values.dtype.kind == "f" and values.size > _WORTH_ONE_PASS and values.flat[0] >= 0:
        # Read as unsigned integers, nonnegative floats keep their order; infinity, NaN and negatives come after them.
        top = float(_largest(values.view(f"u{values.itemsize}")).view(values.dtype))
        if 0 < top < math.inf:
            return Extent(0.0, top)
    return Extent(float(values.min(initial=0)), float(values.max(initial=0)))


def _largest(bits: np.ndarray) -> np.generic:
    if bits.size < _WORTH_THREADS or not (bits.flags.c_contiguous or bits.flags.f_contiguous):
        return bits.max()
    from concurrent.futures import ThreadPoolExecutor

    parts = np.array_split(bits.ravel("K"), min(os.cpu_count() or 1, _MOST_THREADS))
    with ThreadPoolExecutor(len(parts)) as pool:
        return max(pool.map(np.max, parts))
