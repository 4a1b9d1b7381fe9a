"""From a reading and its sets to a table. Whatever is missing, unknown or contradictory is an error here."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from masolang.data import arithmetic
from masolang.data.infinity import clause_for
from masolang.data.keys import Keys
from masolang.data.labels import Numbered, named
from masolang.data.members import find, suggestion
from masolang.data.readings import Places, Positional, Reading, Records
from masolang.data.sorting import first_rows, run_starts, sort_with_order
from masolang.data.table import (
    Compressed,
    Dense,
    Table,
    absent_keys,
    cell_name,
    check_dense,
    compact,
    flatten,
    scalar,
    signature,
    size_of,
)
from masolang.data.usage import Usage
from masolang.errors import MasoError, counted, listing
from masolang.ir import Domain, Floats, Ids
from masolang.ir.arrays import distinct


@dataclasses.dataclass(frozen=True)
class Declared:
    """The param or relation to be filled."""

    name: str
    dims: Sequence[Domain]
    is_relation: bool
    default: float | None = None
    usage: Callable[[], Usage] = lambda: Usage.UNKNOWN  # what the model does with it, asked only for advice

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.dims))

    def cell(self, key: int) -> str:
        return self.name + cell_name(self.dims, key) if self.dims else self.name


def build(reading: Reading, declared: Declared) -> Table:
    if isinstance(reading, Positional):
        return _from_positions(reading, declared)
    ids = [member_ids(reading.keys[axis], dim, reading.places, axis) for axis, dim in enumerate(declared.dims)]
    size_of(declared.dims)
    count = len(ids[0]) if reading.values is None else len(reading.values)
    keys = flatten(ids, declared.shape, count)
    del ids
    if reading.values is None:
        keys = distinct(keys)
        return compact(declared.dims, keys, np.ones(len(keys)), 0.0, True)
    _check_infinities(keys, reading, declared)
    default = reading.implied_default if declared.default is None else declared.default
    keys, values = _settled(keys, reading.values, reading.places, declared)
    return _filled(keys, values, 0.0 if declared.is_relation else default, reading.places, declared)


def member_ids(keys: Keys, dim: Domain, places: Places, axis: int) -> Ids:
    if keys.positional:
        if len(keys.labels) != len(dim):
            message = f"it has {counted(len(keys.labels), 'position')} for the {len(dim):,} members of `{dim.name}`"
            raise places.error(0, message, "data with no labels goes by position, in the order of the set")
        if keys.numbered:
            _check_numbering(len(dim), dim, places.source)
        return keys.codes
    if keys.labels is dim.labels:
        return keys.codes
    ids = find(keys.labels, dim, keys.headers)
    unknown = np.flatnonzero(ids < 0)
    if not len(unknown):
        return ids.take(keys.codes)
    rows = first_rows(keys.codes, len(keys.labels))
    cases = (named(keys.labels[int(code)]) + _aside(places, int(rows[code]), axis, len(keys.codes)) for code in unknown)
    verb = "is not a member" if len(unknown) == 1 else "are not members"
    message = f"{listing(cases, len(unknown))} {verb} of `{dim.name}`"
    raise places.error(int(rows[unknown[0]]), message, suggestion(keys.labels[unknown[0]], dim))


def _aside(places: Places, record: int, axis: int | None = None, count: float = np.inf) -> str:
    place = places.of(record, axis) if record < count else ""
    return f" ({place})" if place else ""


def _check_infinities(keys: Ids, reading: Records, declared: Declared) -> None:
    values = reading.values
    assert values is not None
    if len(bad := np.flatnonzero(np.isinf(values) & (values != (declared.default or 0)))):
        cases = (f"{declared.cell(keys[at])} is {values[at]}{_aside(reading.places, int(at))}" for at in bad)
        message = f"a value must be a finite number, but {listing(cases, len(bad))}"
        raise reading.places.error(int(bad[0]), message, advice_on_infinity(values[bad[0]], declared))


def advice_on_infinity(value: float, declared: Declared) -> str:
    if declared.is_relation:
        return "a relation takes 0 or 1"
    if declared.default is not None and np.isinf(declared.default):
        return f"`{clause_for(declared.default)}` allows only that infinity: change the sign of the one or the other"
    return f"if such an entry is forbidden, end the declaration with `{clause_for(value)}`"


def _check_finite(table: Table, source: str, declared: Declared) -> None:
    """Infinity is allowed only as the `default`."""
    if table.is_finite:
        return
    if np.isnan(table.extent.floor):
        hint = "NaN is not allowed; mask such entries, with np.ma.masked_invalid, and they take the `default`"
        raise MasoError(f"{source}: a value must be a finite number, but {table.cases(np.isnan)}", hint)
    if odd := [end for end in table.extent if np.isinf(end) and end != declared.default]:
        cases = table.cases(lambda values: values == odd[0])
        raise MasoError(f"{source}: a value must be a finite number, but {cases}", advice_on_infinity(odd[0], declared))


def _settled(keys: Ids, values: Floats, places: Places, declared: Declared) -> tuple[Ids, Floats]:
    """The cells that have a value, sorted and each once."""
    blank = np.isnan(values)
    given = np.flatnonzero(~blank) if blank.any() else None
    keys, order = sort_with_order(keys if given is None else keys[given])
    order = order if given is None else given[order]
    values, starts = values.take(order), run_starts(keys)
    if starts.all():
        return keys, values
    clashes = np.flatnonzero(~starts[1:] & (values[1:] != values[:-1]))
    if not len(clashes):
        return keys[starts], values[starts]
    clashes = clashes[run_starts(keys[clashes])]

    def version(at: int) -> str:
        return f"{values[at]:.15g}{_aside(places, int(order[at]))}"

    cases = (f"{declared.cell(keys[at])} is both {version(at)} and {version(at + 1)}" for at in map(int, clashes))
    message = f"one key has two different values: {listing(cases, len(clashes), separator='; ')}"
    raise places.error(int(order[clashes[0] + 1]), message, "repeats are not added up: keep one value for each key")


def _filled(keys: Ids, values: Floats, default: float | None, places: Places, declared: Declared) -> Table:
    size = size_of(declared.dims)
    if len(keys) == size and not declared.is_relation:
        return Dense(declared.dims, values.reshape(declared.shape))
    if default is None:
        cases = listing(map(declared.cell, absent_keys(keys, size)), size - len(keys))
        raise places.error(-1, f"there is no value for {cases}, and no `default`", declared.usage().advice_on_missing)
    table = compact(declared.dims, keys, values, default, declared.is_relation)
    is_crowded = not declared.is_relation and 2 * np.count_nonzero(values != default) > size
    return Dense(declared.dims, table.dense()) if is_crowded else table


def _from_positions(reading: Positional, declared: Declared) -> Table:
    array, dims = reading.array, declared.dims
    if reading.numbered and _has_other_order(reading, declared):
        keys = [dataclasses.replace(Keys.positions(len(array)), positional=False)]
        return build(Records(keys, np.asarray(array, np.float64), Places(reading.source)), declared)
    if not array.shape:
        table: Table = scalar(array.item())
    elif sparse.issparse(array) and declared.default is not None and np.isinf(declared.default):
        _fitted(array, reading.source, declared)  # only axes of length 1 may differ, and those move no cell
        table = _from_stored(array, dims, declared.default)
    elif sparse.issparse(array):
        table = _from_sparse(_fitted(array, reading.source, declared), dims)
    else:
        array = _fitted(array, reading.source, declared)
        if array.dtype not in (np.float32, np.float64) and not (declared.is_relation and array.dtype == bool):
            check_dense(dims, "pass float32 or float64, which needs no copy")
            array = array.astype(np.float64)
        table = Dense(dims, array if array.ndim > 1 or array.dtype == bool else array.astype(np.float64))
    if declared.is_relation and isinstance(table, Compressed) and np.all(table.values == 1):
        return table.as_relation()
    _check_finite(table, reading.source, declared)
    table = arithmetic.truth(table) if declared.is_relation else table
    return table if table.dims or not dims else table.arranged(dims, [None] * len(dims))


def _has_other_order(reading: Positional, declared: Declared) -> bool:
    """Whether rows labelled 0, 1, ... must go by those labels, because they cannot go by position."""
    dim, count = declared.dims[0], len(reading.array)
    if count != len(dim):
        return bool(reading.array.ndim == 1 and np.all(np.isfinite(reading.array)))
    _check_numbering(count, dim, reading.source)
    return False


def _check_numbering(count: int, dim: Domain, source: str) -> None:
    """Rows labelled 0, 1, ... are ambiguous against a set that has those members in another order."""
    first = dim.labels[0] if count else ""
    if isinstance(first, str) and first.isdigit():
        ids = find(Numbered(range(count)), dim)
        if np.all(ids >= 0) and np.any(ids != np.arange(count)):
            raise MasoError(
                f"{source} is ambiguous: its rows are labelled 0, 1, ..., and `{dim.name}` has those members "
                "in another order",
                "pass .to_numpy() to go by position, or .to_dict() to go by label",
            )


def _fitted(array: Any, source: str, declared: Declared) -> Any:
    if array.shape == declared.shape:
        return array
    if len(declared.dims) < 2 and [n for n in array.shape if n != 1] == [n for n in declared.shape if n != 1]:
        return (array.toarray() if sparse.issparse(array) else array).reshape(declared.shape)
    wanted = (
        f"{declared.name}{signature(declared.dims)} has shape {declared.shape}"
        if declared.dims
        else "one number is needed"
    )
    hint = "an array goes by position, in the order of the sets"
    if array.shape[::-1] == declared.shape:
        hint = "transpose it, or swap the indices"
    elif declared.is_relation and array.shape[1:] == (len(declared.dims),):
        hint += "; pass a relation's members as a list of tuples"
    raise MasoError(f"{source} has shape {array.shape}, but {wanted}", hint)


def _from_stored(array: Any, dims: Sequence[Domain], fill: float) -> Table:
    """A sparse array's stored entries, its zeros included. Repeats add up, as they do in SciPy."""
    cells = array.tocoo()
    keys, order = sort_with_order(flatten(cells.coords, array.shape, cells.nnz))
    starts = np.flatnonzero(run_starts(keys))
    return compact(dims, keys[starts], np.add.reduceat(cells.data[order], starts, dtype=np.float64), fill, False)


def _from_sparse(array: Any, dims: Sequence[Domain]) -> Table:
    if not sparse.issparse(array):
        return Dense(dims, array.astype(np.float64))
    if array.ndim != 2:
        return _from_stored(array, dims, 0.0)
    matrix = array.tocsr()
    if matrix.nnz and matrix.indices.view(f"u{matrix.indices.itemsize}").max() >= matrix.shape[1]:
        raise MasoError("the sparse matrix is damaged: it has a column outside its shape")
    if not matrix.has_canonical_format:
        matrix = matrix.copy()
        matrix.sum_duplicates()
    parts = np.ascontiguousarray(matrix.data, np.float64), matrix.indices, matrix.indptr
    return Compressed(dims, sparse.csr_array(parts, shape=matrix.shape), False)
