"""Labelled arrays: numbers over named indices, stored densely or as exceptions to one common value."""

from __future__ import annotations

import copy
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from masolang import limits
from masolang.data.extent import Extent, extent_of
from masolang.data.labels import show
from masolang.data.sorting import index_type, sort_with_order
from masolang.errors import MasoError, listing, printable
from masolang.ir import Domain, Floats, Ids, Mask

Axes = Sequence[int | None]  # for each index of a new table, the axis of the old one that it takes, if any
Test = Callable[[Any], Any]
_SHOWN = 4
_KEEP_SPARSE = "keep the data sparse, with `default 0` for a benefit or `default inf` for a cost"


def signature(dims: Sequence[Domain]) -> str:
    return f"[{', '.join(dim.name for dim in dims)}]"


def size_of(dims: Sequence[Domain]) -> int:
    size = math.prod(map(len, dims))
    if size >= 2**63:
        raise MasoError(f"a table over {signature(dims)} has {size:,} cells, past the limit of 2^63")
    return size


def check_dense(dims: Sequence[Domain], advice: str = _KEEP_SPARSE) -> None:
    limits.DENSE_CELLS.check(size_of(dims), f"a table over {signature(dims)}", advice)


def flatten(coordinates: Sequence[Ids], shape: Sequence[int], count: int) -> Ids:
    """The row-major position of each of `count` cells."""
    keys = np.zeros(count, np.int64)
    for coordinate, length in zip(coordinates, shape, strict=True):
        keys *= length
        keys += coordinate
    return keys


def unflatten(keys: Ids, shape: Sequence[int]) -> list[Ids]:
    coordinates = []
    for length in shape[:0:-1]:
        rest = keys // max(length, 1)
        coordinates.append(keys - rest * length)
        keys = rest
    return [keys, *coordinates[::-1]] if shape else []


def cell_name(dims: Sequence[Domain], key: int) -> str:
    coordinates = unflatten(np.array([key]), [len(dim) for dim in dims])
    members = (show(dim.labels[int(at[0])])[:60] for dim, at in zip(dims, coordinates, strict=True))
    return printable(f"[{', '.join(members)}]")


def absent_keys(present: Ids, size: int) -> Iterator[int]:
    """The first few positions below `size` that the sorted `present` lacks."""
    held = set(present[: _SHOWN + np.searchsorted(present - np.arange(len(present)), _SHOWN)].tolist())
    return itertools.islice((key for key in range(size) if key not in held), _SHOWN)


class Table:
    """One number for each combination of members of `dims`. A relation's numbers are 0 and 1."""

    semidefinite = False  # known from how it was made
    metric = False  # likewise: it holds distances between points

    def __init__(self, dims: Sequence[Domain], is_relation: bool) -> None:
        self.dims = tuple(dims)
        self.is_relation = is_relation
        self.shape = tuple(map(len, self.dims))
        self.size = size_of(self.dims)

    @property
    def indices(self) -> tuple[str, ...]:
        return tuple(dim.name for dim in self.dims)

    @property
    def is_finite(self) -> bool:
        return self.is_relation or self.extent.finite

    def item(self) -> float:
        """The value of a scalar."""
        return float(self.dense().item())

    def dense(self) -> Floats:
        """Every cell, with one axis for each index. It may be the user's own array, so it must not be changed."""
        raise NotImplementedError

    def entries(self) -> tuple[list[Ids], Floats]:
        """The nonzero cells: their ids on each index, and their values."""
        table = self.sparse()
        kept = table.values != 0
        return unflatten(table.keys[kept], self.shape), table.values[kept]

    def finite_entries(self) -> tuple[list[Ids], Floats]:
        """The finite cells, zeros included, in row-major order: their ids on each index, and their values."""
        values = self.dense().ravel()
        keys = np.flatnonzero(np.isfinite(values))
        return unflatten(keys, self.shape), values[keys].astype(np.float64, copy=False)

    def sparse(self) -> Sparse:
        """The same table as exceptions to 0."""
        values = self.dense().ravel()
        limits.SPARSE_ENTRIES.check(int(np.count_nonzero(values)), f"a table over {signature(self.dims)}")
        keys = np.flatnonzero(values)
        return Sparse(self.dims, keys, values[keys], 0.0, self.is_relation)

    def sparse_part(self) -> tuple[Ids, Floats]:
        """The positions and values of the cells that are stored one by one."""
        return np.arange(self.size), self.dense().ravel()

    def matrix(self) -> Any:
        """The last index as columns and the others as rows: CSR if sparse, else an array of floats."""
        values = self.dense()
        if values.dtype.kind != "f" or not (values.flags.c_contiguous or values.flags.f_contiguous):
            check_dense(self.dims)
            values = np.ascontiguousarray(values, values.dtype if values.dtype.kind == "f" else np.float64)
        return values.reshape(math.prod(self.shape[:-1]), self.shape[-1])

    @property
    def extent(self) -> Extent:
        raise NotImplementedError

    def at(self, coordinates: Sequence[Ids], count: int) -> Floats:
        """The values of `count` cells."""
        raise NotImplementedError

    def arranged(self, dims: Sequence[Domain], axes: Axes) -> Table:
        """The table over `dims`: its axes reordered, and repeated along the new ones."""
        raise NotImplementedError

    def cases(self, test: Test) -> str | None:
        """The first few cells whose value passes the test, in words, with a count of the rest."""
        keys, total = self._passing(test)
        values = self.at(unflatten(keys, self.shape), len(keys))
        if not self.dims:
            return f"it is {values[0]:.10g}" if total else None
        shown = (f"{cell_name(self.dims, key)} is {value:.10g}" for key, value in zip(keys, values, strict=True))
        return listing(shown, total) if total else None

    def _passing(self, test: Test) -> tuple[Ids, int]:
        raise NotImplementedError


class Dense(Table):
    def __init__(self, dims: Sequence[Domain], values: Any) -> None:
        self.values: Floats = np.asarray(values)
        super().__init__(dims, self.values.dtype == bool)

    def dense(self) -> Floats:
        return self.values

    @cached_property
    def extent(self) -> Extent:
        return extent_of(self.values)

    def at(self, coordinates: Sequence[Ids], count: int) -> Floats:
        return np.broadcast_to(self.values[tuple(coordinates)], count).astype(np.float64)

    def lined_up(self, axes: Axes) -> Floats:
        """A view with its axes reordered, and one of length 1 for each new index."""
        view = self.values.transpose([axis for axis in axes if axis is not None])
        return view[(*(None if axis is None else slice(None) for axis in axes), ...)]

    def arranged(self, dims: Sequence[Domain], axes: Axes) -> Table:
        view, shape = self.lined_up(axes), tuple(map(len, dims))
        if view.shape == shape:
            return Dense(dims, view)
        if not self.dims and len(dims) > 1:
            return constant(dims, self.item(), self.is_relation)
        if size_of(dims) > 1 << 16 and 4 * np.count_nonzero(view) < view.size:
            return self.sparse().arranged(dims, axes)
        check_dense(dims)
        return Dense(dims, np.broadcast_to(view, shape))

    def _passing(self, test: Test) -> tuple[Ids, int]:
        passing: Mask = np.ravel(test(self.values))
        total = int(np.count_nonzero(passing))
        first = int(passing.argmax()) if total else 0
        return first + np.flatnonzero(passing[first : first + (1 << 24)])[:_SHOWN], total


class Sparse(Table):
    """The cells at the sorted row-major positions `keys` hold `values`, and all others `fill`."""

    def __init__(self, dims: Sequence[Domain], keys: Ids, values: Floats, fill: float, is_relation: bool) -> None:
        super().__init__(dims, is_relation)
        self._keys = keys
        self.values: Floats = values.astype(np.float64, copy=False)
        self.fill = float(fill)

    @property
    def keys(self) -> Ids:
        return self._keys

    @property
    def has_fill(self) -> bool:
        """Whether any cell takes the common value."""
        return len(self.values) < self.size

    def dense(self) -> Floats:
        check_dense(self.dims)
        values = np.full(self.size, self.fill)
        values[self.keys] = self.values
        return values.reshape(self.shape)

    def finite_entries(self) -> tuple[list[Ids], Floats]:
        if np.isfinite(self.fill):
            return super().finite_entries()
        kept = np.isfinite(self.values)
        return unflatten(self.keys[kept], self.shape), self.values[kept]

    def sparse(self) -> Sparse:
        return self if self.fill == 0 else super().sparse()

    def sparse_part(self) -> tuple[Ids, Floats]:
        return self.keys, self.values

    def as_relation(self) -> Sparse:
        """The same table, known to hold only 0 and 1."""
        relation = copy.copy(self)
        relation.is_relation = True
        return relation

    def matrix(self) -> Any:
        if self.fill != 0:
            return super().matrix()
        height, width = math.prod(self.shape[:-1]), self.shape[-1]
        kind, row_keys = index_type(max(height, width, len(self.values))), np.arange(height + 1) * width
        starts = np.searchsorted(self.keys, row_keys)
        columns = self.keys - np.repeat(row_keys[:-1], np.diff(starts))
        return sparse.csr_array((self.values, columns.astype(kind), starts.astype(kind)), shape=(height, width))

    @cached_property
    def extent(self) -> Extent:
        (floor, ceiling), fill = extent_of(self.values), self.fill if self.has_fill else 0.0
        return Extent(float(np.minimum(floor, fill)), float(np.maximum(ceiling, fill)))

    def at(self, coordinates: Sequence[Ids], count: int) -> Floats:
        if not len(self.values):
            return np.full(count, self.fill)
        keys = flatten(coordinates, self.shape, count)
        places = np.minimum(np.searchsorted(self.keys, keys), len(self.values) - 1)
        return np.where(self.keys[places] == keys, self.values[places], self.fill)

    def arranged(self, dims: Sequence[Domain], axes: Axes) -> Sparse:
        shape = tuple(map(len, dims))
        if not len(self.values):
            return constant(dims, self.fill, self.is_relation)
        added = [len(dim) for dim, axis in zip(dims, axes, strict=True) if axis is None]
        repeats = math.prod(added)
        limits.SPARSE_ENTRIES.check(len(self.values) * repeats, f"a table over {signature(dims)}")
        own, new = unflatten(self.keys, self.shape), iter(unflatten(np.arange(repeats), added))
        zero = np.zeros(1, np.int64)
        starts = flatten([zero if axis is None else own[axis] for axis in axes], shape, len(self.values))
        offsets = flatten([next(new) if axis is None else zero for axis in axes], shape, repeats)
        keys, order = sort_with_order((offsets[:, None] + starts).ravel())
        return Sparse(dims, keys, self.values[order % len(self.values)], self.fill, self.is_relation)

    def _passing(self, test: Test) -> tuple[Ids, int]:
        stored = np.flatnonzero(test(self.values))
        if not (self.has_fill and test(np.float64(self.fill))):
            return (self.keys[stored[:_SHOWN]] if len(stored) else stored), len(stored)
        keys = sorted([*self.keys[stored[:_SHOWN]], *absent_keys(self.keys, self.size)])
        return np.array(keys[:_SHOWN]), len(stored) + self.size - len(self.values)


class Compressed(Sparse):
    """A user's CSR matrix with sorted indices, which reaches the solver as it is."""

    def __init__(self, dims: Sequence[Domain], csr: sparse.csr_array, is_relation: bool) -> None:
        super().__init__(dims, csr.indices, csr.data, 0.0, is_relation)
        self._csr = csr

    @cached_property
    def keys(self) -> Ids:
        height, width = self._csr.shape
        return np.repeat(np.arange(height) * width, np.diff(self._csr.indptr)) + self._csr.indices

    def matrix(self) -> Any:
        return self._csr

    def arranged(self, dims: Sequence[Domain], axes: Axes) -> Sparse:
        if list(axes) == [1, 0]:
            return Compressed(dims, self._csr.T.tocsr(), self.is_relation)
        return super().arranged(dims, axes)


def scalar(value: float) -> Dense:
    return Dense((), value if isinstance(value, bool) else float(value))


def constant(dims: Sequence[Domain], value: float, is_relation: bool = False) -> Sparse:
    return Sparse(dims, np.empty(0, np.int64), np.empty(0), value, is_relation)


def compact(dims: Sequence[Domain], keys: Ids, values: Floats, fill: float, is_relation: bool) -> Table:
    """A table from sorted, distinct cells. It is dense if it has one index."""
    kept = values != fill
    if not kept.all():
        keys, values = keys[kept], values[kept]
    table = Sparse(dims, keys, values, fill, is_relation)
    if len(dims) > 1:
        return table
    return Dense(dims, table.dense() != 0 if is_relation else table.dense())
