"""The linear maps between pairs and the things that have a price."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from masolang.ir.arrays import Floats, Ids, Matrix, row_entries

_SMALL = 5_000  # entries below which no shortcut pays


def sum_by(groups: Ids, numbers: Floats, count: int) -> Floats:
    if count == 1:
        return numbers.sum(keepdims=True, dtype=np.float64)
    return np.bincount(groups, numbers, count).astype(np.float64, copy=False)


class Grouping:
    """A map from items to `count` groups. Ids that ascend, as agents do, or cycle, as elements do, need no gather."""

    def __init__(self, ids: Ids, count: int) -> None:
        self.ids, self.count = ids, count
        self.sizes: Ids | None = None
        self.period = 0
        if len(ids) < _SMALL:
            return
        period = int(ids[-1]) + 1
        if np.all(ids[1:] >= ids[:-1]):
            starts = np.searchsorted(ids, np.arange(count + 1, dtype=ids.dtype))
            self.sizes, self._filled = np.diff(starts), np.flatnonzero(np.diff(starts))
            self._starts = starts[self._filled]
        elif len(ids) % period == 0 and np.all(ids.reshape(-1, period) == np.arange(period, dtype=ids.dtype)):
            self.period = period
        else:
            self.ids = ids.astype(np.intp, copy=False)

    def sums(self, numbers: Floats) -> Floats:
        """By group."""
        if self.sizes is None and not self.period:
            return sum_by(self.ids, numbers, self.count)
        result = np.zeros(self.count)
        if self.period:
            result[: self.period] = numbers.reshape(-1, self.period).sum(axis=0)
        else:
            result[self._filled] = np.add.reduceat(numbers, self._starts, dtype=np.float64)
        return result

    def spread(self, values: Floats) -> Floats:
        """By item."""
        if self.period:
            return np.tile(values[: self.period], len(self.ids) // self.period)
        return values[self.ids] if self.sizes is None else np.repeat(values, self.sizes)


@dataclass(frozen=True, eq=False)
class Columns:
    """A pairs-by-columns matrix, in which a pair has its group's row of `matrix`. None stands for the identity."""

    matrix: Matrix | None
    through: Grouping | None

    @property
    def width(self) -> int:
        return int(self.matrix.shape[1]) if self.matrix is not None else getattr(self.through, "count", 0)

    @property
    def height(self) -> int:
        if self.through is not None:
            return len(self.through.ids)
        assert self.matrix is not None
        return int(self.matrix.shape[0])

    @cached_property
    def _matrices(self) -> tuple[Matrix, Matrix]:
        assert self.matrix is not None
        matrix = self.matrix.toarray() if self.matrix.shape[0] * self.width <= _SMALL else self.matrix
        return matrix, matrix.T

    @cached_property
    def _absolute(self) -> Columns | None:
        signed = self.matrix is not None and self.matrix.data.min(initial=0) < 0
        return Columns(abs(self.matrix), self.through) if signed and self.matrix is not None else None

    @property
    def absolute(self) -> Columns:
        return self._absolute or self

    @property
    def work(self) -> float:
        entries = 0 if self.matrix is None else self.matrix.nnz + 2 * self.matrix.shape[0]
        return 2.0 * entries + 2 * (0 if self.through is None else len(self.through.ids))

    def restricted(self, pairs: Ids) -> Columns:
        if self.through is not None:
            return Columns(self.matrix, Grouping(self.through.ids[pairs], self.through.count))
        assert self.matrix is not None
        return Columns(self.matrix[pairs], None)

    def charges(self, prices: Floats) -> Floats:
        """By pair."""
        result = prices if self.matrix is None else self._matrices[0] @ prices
        return result if self.through is None else self.through.spread(result)

    def loads(self, x: Floats) -> Floats:
        """By column."""
        x = x if self.through is None else self.through.sums(x)
        if self.matrix is None:
            return x
        if self.matrix.nnz > 20 * _SMALL and 8 * len(taken := np.flatnonzero(x > 0)) < len(x):
            place, column, amount = row_entries(self.matrix, taken)
            return sum_by(column, amount * x[taken][place], self.width)
        return self._matrices[1] @ x


class SharedColumns:
    """Like `Columns`, where all k agents have every row of one 0/1 matrix, and column j is `owner[j]`'s `target[j]`.

    Kernels read the matrix once for several agents, and it is never spread over the pairs.
    """

    def __init__(self, matrix: Matrix, k: int, owner: Ids, target: Ids) -> None:
        from masolang.kernels.sharing import LANES

        self.matrix, self.k, self.width, self.height = matrix, k, len(owner), k * matrix.shape[0]
        self._stride = k + -k % LANES
        self._indptr, self._indices = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32)
        self._cells = target * self._stride + owner
        self.work = 2.0 * np.bincount(matrix.indices, minlength=matrix.shape[1])[target].sum() + 4 * self.height

    def charges(self, prices: Floats) -> Floats:
        from masolang.kernels.sharing import add_up_rows

        table, sums = np.zeros(self.matrix.shape[1] * self._stride), np.empty((self._stride, self.matrix.shape[0]))
        table[self._cells] = prices
        add_up_rows(self._indptr, self._indices, table, self._stride, sums)
        return sums[: self.k].ravel()

    def loads(self, x: Floats) -> Floats:
        from masolang.kernels.sharing import spread_rows

        table, taken = np.zeros(self.matrix.shape[1] * self._stride), np.flatnonzero(x != 0)
        spread_rows(self._indptr, self._indices, taken, x[taken].astype(np.float64), self._stride, table)
        return table.take(self._cells)
