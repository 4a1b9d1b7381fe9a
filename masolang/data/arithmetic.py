"""Operations on tables. They line up on the names of the indices, and keep sparse data sparse."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from masolang import limits
from masolang.data.members import find
from masolang.data.sorting import run_starts, sort_with_order
from masolang.data.table import (
    Axes,
    Dense,
    Sparse,
    Table,
    check_dense,
    compact,
    flatten,
    signature,
    size_of,
    unflatten,
)
from masolang.errors import MasoError
from masolang.ir import Domain, Floats, Ids
from masolang.ir.arrays import distinct, ranges

Operation = Callable[..., Any]  # entry by entry on arrays; one that gives booleans gives a relation
_SMALL = 1 << 16  # cells; below this a dense result is quicker than any bookkeeping


def second_name_hint(dim: Domain) -> str:
    return f"give the set a second name, `set other = {dim.name}`, and index the data by [{dim.name}, other]"


def arrange(table: Table, dims: Sequence[Domain], axes: Axes) -> Table:
    """`table.arranged`, at no cost when nothing moves."""
    unmoved = list(axes) == list(range(len(table.dims))) and tuple(dims) == table.dims
    return table if unmoved else table.arranged(dims, axes)


def axes_in(dims: Sequence[Domain], own: Sequence[Domain]) -> list[int | None]:
    """Where each of `dims` is among `own`. Repeats of an index pair off in order."""
    for dim, times in Counter(own).items():
        if dims.count(dim) != times:
            message = f"joining {signature(own)} with {signature(dims)} is ambiguous: which side is `{dim.name}`?"
            raise MasoError(message, second_name_hint(dim))
    free = list(range(len(own)))
    axes: list[int | None] = []
    for dim in dims:
        axes.append(next((axis for axis in free if own[axis] is dim), None))
        free = [axis for axis in free if axis != axes[-1]]
    return axes


def _floats(values: Any) -> Floats:
    return np.asarray(values, np.float64)


def apply(operation: Operation, table: Table) -> Table:
    with np.errstate(all="ignore"):
        if not isinstance(table, Sparse):
            return Dense(table.dims, operation(_floats(table.dense())))
        values, fill = operation(table.values), operation(np.float64(table.fill))
    return compact(table.dims, table.keys, values, fill if table.has_fill else 0, values.dtype == bool)


def truth(table: Table) -> Table:
    """The relation that holds where the table is not 0."""
    if table.is_relation:
        return table
    if isinstance(table, Dense):
        return Dense(table.dims, table.values != 0)
    if isinstance(table, Sparse) and table.fill == 0 and np.all(table.values == 1):
        return table.as_relation()
    return apply(lambda values: values != 0, table)


def combine(operation: Operation, left: Table, right: Table) -> Table:
    """The operation on matching cells. The result has the indices of both sides."""
    wider = right if set(left.dims) < set(right.dims) else left
    dims = (*wider.dims, *(dim for dim in right.dims if dim not in wider.dims))
    axes = axes_in(dims, left.dims), axes_in(dims, right.dims)
    if size_of(dims) > max(_SMALL, left.size, right.size):
        left, right = _sparse_if_thin(left), _sparse_if_thin(right)
    with np.errstate(all="ignore"):
        result = _combine_sparse(operation, dims, (left, right), axes)
        if result is not None:
            return result
        check_dense(dims, "keep the data sparse, with operations that map 0 to 0")
        sides = zip((left, right), axes, strict=True)
        return Dense(dims, operation(*(Dense(side.dims, _floats(side.dense())).lined_up(at) for side, at in sides)))


def _sparse_if_thin(table: Table) -> Table:
    is_thin = isinstance(table, Dense) and table.dims and 4 * np.count_nonzero(table.values) < table.size
    return table.sparse() if is_thin else table


def _combine_sparse(
    operation: Operation, dims: Sequence[Domain], sides: tuple[Table, Table], axes: tuple[Axes, Axes]
) -> Table | None:
    """The result as exceptions to one value, if it has such a value."""
    left, right = sides
    if not size_of(dims) or not (isinstance(left, Sparse) or isinstance(right, Sparse)):
        return None
    common = np.asarray(operation(*(_floats(s.fill if isinstance(s, Sparse) else s.dense()) for s in sides)))
    fill = common.flat[0]
    if not np.all(common == fill) and not np.all(np.isnan(common)):
        return None
    if isinstance(left, Sparse) and isinstance(right, Sparse):
        alone = operation(left.values, _floats(right.fill)), operation(_floats(left.fill), right.values)
        matters = [bool(np.any(values != fill)) for values in alone]
    else:
        matters = [isinstance(side, Sparse) for side in sides]
    spread = [
        arrange(s, dims, at).sparse_part() if kept else None for s, at, kept in zip(sides, axes, matters, strict=True)
    ]
    patterns = [part[0] for part in spread if part is not None]
    if not patterns:
        keys = _join(dims, sides, axes)
    else:
        keys = patterns[0] if len(patterns) == 1 else distinct(np.concatenate(patterns))
    coordinates = unflatten(keys, [len(dim) for dim in dims])
    operands = [
        part[1] if part is not None and part[0] is keys else side.at(_own(coordinates, at), len(keys))
        for side, at, part in zip(sides, axes, spread, strict=True)
    ]
    return compact(dims, keys, operation(*operands), fill, common.dtype == bool)


def _own(coordinates: Sequence[Ids], axes: Axes) -> list[Ids]:
    """A side's coordinates, in its own order, from those of the result."""
    return [coordinates[list(axes).index(axis)] for axis in range(sum(axis is not None for axis in axes))]


def _join(dims: Sequence[Domain], sides: tuple[Table, Table], axes: tuple[Axes, Axes]) -> Ids:
    """The cells of the result where both sides have an entry."""
    shared = [place for place in range(len(dims)) if axes[0][place] is not None and axes[1][place] is not None]
    placed, meeting = [], []
    for side, at in zip(sides, axes, strict=True):
        keys = side.sparse_part()[0]
        own = unflatten(keys, side.shape)
        coordinates = {place: own[axis] for place, axis in enumerate(at) if axis is not None}
        placed.append(coordinates)
        meeting.append(flatten([coordinates[place] for place in shared], [len(dims[p]) for p in shared], len(keys)))
    ordered, order = sort_with_order(meeting[1])
    starts = np.searchsorted(ordered, meeting[0])
    counts = np.searchsorted(ordered, meeting[0], "right") - starts
    total = int(counts.sum())
    limits.SPARSE_ENTRIES.check(total, f"a table over {signature(dims)}")
    first = np.repeat(np.arange(len(counts)), counts)
    second = order[ranges(starts, counts)]
    result = [placed[0][p][first] if p in placed[0] else placed[1][p][second] for p in range(len(dims))]
    return np.sort(flatten(result, [len(dim) for dim in dims], total))


def reduce(operation: np.ufunc, table: Table, axes: Sequence[int]) -> Table:
    """The sum, minimum or maximum over some axes."""
    kept = [axis for axis in range(len(table.dims)) if axis not in axes]
    dims = [table.dims[axis] for axis in kept]
    width = math.prod(table.shape[axis] for axis in axes)
    if not width and operation is not np.add:
        raise MasoError("there is no least or greatest entry over an empty set")
    with np.errstate(all="ignore"):
        if not isinstance(table, Sparse):
            return Dense(dims, operation.reduce(table.dense(), tuple(axes), np.float64))
        coordinates = unflatten(table.keys, table.shape)
        groups = flatten([coordinates[axis] for axis in kept], [len(dim) for dim in dims], len(table.values))
        ordered, order = sort_with_order(groups)
        starts = np.flatnonzero(run_starts(ordered))
        values = operation.reduceat(table.values[order], starts)
        unlisted = width - np.diff(starts, append=len(ordered))
        if operation is np.add:
            values = np.where(unlisted > 0, values + unlisted * table.fill, values)  # the fill may be infinite
            return compact(dims, ordered[starts], values, width * table.fill if width else 0.0, False)
        values = np.where(unlisted > 0, operation(values, table.fill), values)
    return compact(dims, ordered[starts], values, table.fill, False)


def identity(first: Domain, second: Domain) -> Table:
    """The relation between each member of one set and the same member of another."""
    places = find(first.labels, second)
    shared = np.flatnonzero(places >= 0)
    return Sparse((first, second), shared * len(second) + places[shared], np.ones(len(shared)), 0.0, True)


def transpose(table: Table) -> Table:
    """Swap the two sides that run over the same members, or else the table's two indices."""
    count = len(table.dims)
    pairs = [(i, j) for j in range(count) for i in range(j) if table.dims[i] is table.dims[j]]
    pairs = pairs or [(i, j) for j in range(count) for i in range(j) if table.dims[i].labels is table.dims[j].labels]
    if len(pairs) == 1:
        (i, j), axes = pairs[0], list(range(count))
        axes[i], axes[j] = j, i
        return table.arranged(table.dims, axes)
    if count == 2:
        return table.arranged(table.dims[::-1], [1, 0])
    raise MasoError(f"`transpose` needs data with two sides, such as [node, node], not {signature(table.dims)}")
