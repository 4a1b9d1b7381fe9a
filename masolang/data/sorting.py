"""Grouping large arrays of integers."""

from __future__ import annotations

import numpy as np

from masolang.ir import Ids, Mask


def index_type(largest: int) -> type:
    return np.int32 if largest < 2**31 else np.int64


def sort_with_order(keys: Ids) -> tuple[Ids, Ids]:
    """Nonnegative int64 keys in order, and the stable permutation that sorts them."""
    positions = np.arange(len(keys))
    if np.all(keys[1:] >= keys[:-1]):
        return keys, positions
    bits = len(keys).bit_length()
    if int(keys.max()).bit_length() + bits > 63:
        order = np.argsort(keys, kind="stable")
        return keys[order], order
    # NumPy's plain sort is vectorized and several times quicker than argsort, so the position rides in the low bits.
    packed = keys << bits
    packed |= positions
    packed.sort()
    np.bitwise_and(packed, (1 << bits) - 1, out=positions)
    packed >>= bits
    return packed, positions


def run_starts(ordered: Ids) -> Mask:
    starts = np.ones(len(ordered), bool)
    np.not_equal(ordered[1:], ordered[:-1], out=starts[1:])
    return starts


def first_rows(codes: Ids, count: int) -> Ids:
    """The first row of each code below `count`, or len(codes) for one that does not occur."""
    first: Ids = np.full(count, len(codes), index_type(len(codes)))
    np.minimum.at(first, codes, np.arange(len(codes), dtype=first.dtype))
    return first


def factorize(values: Ids) -> tuple[Ids, Ids]:
    """Number the distinct integers in order of appearance: each row's number, and each number's first row."""
    if not len(values):
        return np.empty(0, np.int32), np.empty(0, np.int32)
    low, high = int(values.min()), int(values.max())
    if low < 0 or high > 4 * len(values) + 1024:
        values, high = _ranks(values, low, high)
    first = first_rows(values, high + 1)
    present = np.flatnonzero(first < len(values))
    present = present[sort_with_order(first[present].astype(np.int64))[1]]
    numbering: Ids = np.empty(high + 1, index_type(len(values)))
    numbering[present] = np.arange(len(present))
    return numbering.take(values), first[present]


def _ranks(values: Ids, low: int, high: int) -> tuple[Ids, int]:
    if high - low >= 2**62 or high >= 2**63:
        found, ranks = np.unique(values, return_inverse=True)
        return ranks, len(found) - 1
    shifted = values.astype(np.int64) - low
    if high - low <= 4 * len(values):
        return shifted, high - low
    ordered, order = sort_with_order(shifted)
    shifted = np.empty(len(values), np.int64)
    shifted[order] = np.cumsum(run_starts(ordered)) - 1
    return shifted, int(shifted[order[-1]])
