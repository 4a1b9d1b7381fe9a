"""Coefficients of linear expressions, as three arrays."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from masolang.ir import NO_IDS, Floats, Ids

_DENOMINATORS = (1, 1_000, 1_000_000)
ROUNDING = 2.0**-44  # share of a sum's terms that covers the rounding in it


class Entries(NamedTuple):
    """`value` times `column`, in expression number `row`."""

    row: Ids
    column: Ids
    value: Floats

    def __neg__(self) -> Entries:
        return Entries(self.row, self.column, -self.value)

    def matrix(self, height: int, width: int) -> sparse.csr_array:
        return sparse.csr_array((self.value, (self.row, self.column)), shape=(height, width))


def each(columns: Ids, value: Floats | float = 1.0) -> Entries:
    """Column j of these in expression j."""
    return Entries(np.arange(len(columns)), columns, np.broadcast_to(np.asarray(value, np.float64), len(columns)))


def joined(*parts: Entries) -> Entries:
    return Entries(*map(np.concatenate, zip((NO_IDS, NO_IDS, np.zeros(0)), *parts, strict=True)))


def nonzeros(matrix: sparse.csr_array) -> Entries:
    return Entries(np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr)), matrix.indices, matrix.data)


def sums(group: Ids, values: Floats, count: int) -> Floats:
    return np.bincount(group, values, count).astype(np.float64, copy=False)


def running_sums(values: Floats, group: Ids) -> Floats:
    """Cumulative sums that start again with each group. Nothing is subtracted, so small groups stay exact."""
    totals, shift = values.copy(), 1
    while (same := group[shift:] == group[:-shift]).any():
        totals[shift:] += totals[:-shift] * same
        shift *= 2
    return totals


def counted_within(sizes: Ids) -> tuple[Ids, Ids]:
    """For runs of these sizes laid end to end, each place's run and its position in that run."""
    run = np.repeat(np.arange(len(sizes)), sizes)
    return run, np.arange(len(run)) - (np.cumsum(sizes) - sizes)[run]


def common_step(values: Floats) -> float:
    """The largest short decimal of which all the values are multiples, or 0."""
    values = np.abs(values[values != 0])
    for denominator in _DENOMINATORS:
        scaled = values * denominator
        whole = np.rint(scaled)
        if scaled.max(initial=0) < 1e14 and np.all(np.abs(scaled - whole) <= 2e-15 * scaled):
            return float(np.gcd.reduce(whole.astype(np.int64))) / denominator
    return 0.0


def raised(values: Floats, sizes: Floats) -> Floats:
    """At least the true values of sums of terms of these sizes. A whole number of ordinary size is taken as exact."""
    return np.where((values == np.rint(values)) & (sizes < 2.0**20), values, values + ROUNDING * sizes)
