"""Whatever a declaration is given, a file or a Python object, read as members or as a table's contents."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from masolang import limits
from masolang.data.columns import NUMBER_TYPES, as_float
from masolang.data.frames import as_sheet, is_a, is_default, pandas_column, sheet_of_lists
from masolang.data.graphs import graph_behind, read_graph
from masolang.data.headers import least_width
from masolang.data.keys import Keys, joined, keys_of, keys_of_array
from masolang.data.labels import BLANK, Numbered
from masolang.data.library import Book, Grid, Library, Opened, takes_sheet
from masolang.data.matrix_market import MatrixMarketFile
from masolang.data.nested import Listed, in_order, read_nested
from masolang.data.numpy_files import ArrayArchive
from masolang.data.readings import Positional, Reading, Request
from masolang.data.series import SeriesColumn
from masolang.data.sheet import Sheet
from masolang.data.tabular import read_members, read_records, wanted_headers
from masolang.errors import MasoError, printable, quoted


def open_source(library: Library, file: str | Path, request: Request) -> tuple[Any, str]:
    """The sheet or array that a file holds for a declaration, and its name for messages."""
    name = printable(str(file))
    opened = library.open(file, request.encoding, is_text=request.headerless or request.encoding is not None)
    if not request.overriding:
        _check_clauses(opened, request, name, takes_sheet(file))
    content = opened.content
    if request.headerless and isinstance(content, Grid):
        content = content.headerless(least_width(request), request.columns is not None, request.sheet)
    elif isinstance(content, Book):
        content = content.sheet(wanted_headers(request), request.sheet)
    elif isinstance(content, ArrayArchive):
        content = content.array(request.name, request.sheet)
    for note in (*opened.notes, *(content.notes if isinstance(content, Sheet) else ())):
        request.note(note)
    has_columns = isinstance(content, Sheet) or (isinstance(content, np.ndarray) and content.dtype.names)
    names_columns = request.columns or request.where is not None or request.wide_except or request.wide_only
    if names_columns and not has_columns and not request.overriding:
        raise MasoError(f"{name} is an array, so it has no columns to list or to test")
    return content, name


def _check_clauses(opened: Opened, request: Request, name: str, has_sheets: bool) -> None:
    if request.sheet is not None and not has_sheets:
        raise MasoError(f"`sheet` is for workbooks, and {name} is not one")
    if request.encoding is not None and opened.encoding is None:
        raise MasoError(f"`encoding` is for text files, and {name} is not one", "drop the clause")


def members_from(data: Any, request: Request, name: str) -> Keys:
    """The members of a set."""
    sheet = data if isinstance(data, Sheet) else as_sheet(data, name)
    if sheet is not None:
        return read_members(sheet, request)
    if isinstance(data, MatrixMarketFile):
        hint = f"write = 1..{data.shape[0]} to number its rows as the file does"
        raise MasoError(f"{name} is a matrix, which lists no members", hint)
    if isinstance(data, range):
        _check_range(data, name)
        return Keys(np.empty(0, np.int64), Numbered(data), data)
    keys = _member_keys(data, name)
    if keys.rows_with(BLANK).any():
        raise MasoError(f"{name}: the member at position {keys.rows_with(BLANK).argmax()} is None, NaN or blank")
    return keys


def _check_range(numbers: range, name: str) -> None:
    limits.RANGE.check((numbers.stop - numbers.start) // numbers.step, name)
    if max(abs(numbers.start), abs(numbers.stop)) >= 2**62:
        raise MasoError(f"{name}: the ends of a range must be below 2^62", "pass a list")


def _member_keys(data: Any, name: str) -> Keys:
    if is_a(data, "pandas", "Series", "Index"):
        return pandas_column(data).keys
    if is_a(data, "polars", "Series"):
        return SeriesColumn(data.clone, False).keys
    if isinstance(data, np.ndarray) and data.ndim in (1, 2) and data.shape[1:] != (0,):
        array = np.asarray(data)
        return joined([keys_of_array(part) for part in (array.T if array.ndim == 2 else [array])])
    if isinstance(data, str | bytes | np.ndarray) or sparse.issparse(data) or not isinstance(data, Iterable):
        hint = f"pass range({data}) for that many members" if isinstance(data, int) else _path_hint(data)
        raise MasoError(f"{name} must list the members of a set, but it is {_described(data)}", hint)
    return keys_of(in_order(data))


def reading_from(data: Any, request: Request, name: str) -> Reading:
    """The contents of a param or a relation."""
    if isinstance(data, MatrixMarketFile):
        return data.reading(request)
    if isinstance(data, NUMBER_TYPES):
        return Positional(np.array(as_float(data)), name)
    if sparse.issparse(data):
        return Positional(_real(data, name), name)
    if is_a(data, "pandas", "Series", "Index") or is_a(data, "polars", "Series"):
        return _from_series(data, request, name)
    if (graph := graph_behind(data)) is not None:
        return read_graph(graph, request, name)
    if (sheet := _sheet_in(data, request, name)) is not None:
        return read_records(sheet, request)
    if isinstance(data, np.ndarray) or (hasattr(data, "__array__") and not isinstance(data, Mapping)):
        return _from_array(data, request, name)
    if isinstance(data, str | bytes) or not isinstance(data, Iterable):
        raise MasoError(f"{name} must hold numbers, but it is {_described(data)}", _path_hint(data))
    data = list(data) if isinstance(data, Iterator) or type(data).__name__.endswith("View") else data
    if isinstance(data, Sequence):
        return _from_sequence(data, request, name)
    return _nested(data, request, name)


def _nested(data: Any, request: Request, name: str) -> Reading:
    if not request.indices:
        raise MasoError(f"{name} must be one number, but it is {_described(data)}", f"give `{request.name}` an index")
    return read_nested(data, request, name)


def _sheet_in(data: Any, request: Request, name: str) -> Sheet | None:
    if isinstance(data, Sheet):
        return data
    headers = request.columns or [index.name for index in request.indices]
    if isinstance(data, Mapping) and headers and all(isinstance(data.get(h), list | np.ndarray) for h in headers):
        return sheet_of_lists(data, name)
    return as_sheet(data, name)


def _from_series(series: Any, request: Request, name: str) -> Reading:
    is_pandas = is_a(series, "pandas", "Series")
    if is_pandas and not is_default(series.index):
        plain = dataclasses.replace(request, columns=None, where=None, wide=False, headerless=False)
        if request.is_relation and len(request.indices) == series.index.nlevels + 1:  # a category for each member
            return _nested(Listed(series.index.tolist(), series.tolist(), []), request, name)
        if request.is_relation and series.dtype.kind not in "biuf":
            return _nested(series.tolist(), request, name)
        sheet = as_sheet(series.to_frame(request.name), name)
        assert sheet is not None
        return read_records(sheet, plain)
    array = series.to_numpy()
    has_blanks = series.has_nulls() if is_a(series, "polars", "Series") else series.dtype != array.dtype
    if has_blanks or array.dtype.kind not in "biuf":
        return _from_sequence(series.to_list(), request, name)
    reading = _from_array(array, request, name)
    is_numbered = is_pandas and len(request.indices) == 1 and isinstance(reading, Positional)
    return Positional(array, name, numbered=True) if is_numbered else reading


def _from_array(data: Any, request: Request, name: str) -> Reading:
    array = np.asarray(data)
    if is_a(data, "numpy.ma", "MaskedArray") and data.mask.any():
        return reading_from(data.tolist(), request, name)  # a masked entry becomes None, which is blank
    if array.dtype.kind in "OUST":
        return reading_from(array.tolist(), request, name)
    array = _real(array, name)
    lists_members = request.is_relation and array.ndim == len(request.indices) == 1 and array.dtype.kind in "iu"
    return _from_sequence(array.tolist(), request, name) if lists_members else Positional(array, name)


def _from_sequence(items: Sequence[Any], request: Request, name: str) -> Reading:
    """A list may be an array by position, or records, or a relation's members."""
    if isinstance(items, range):
        _check_range(items, name)
    array = _numeric(items)
    if request.is_relation:
        return _relation_from_sequence(items, array, request, name)
    if array is not None and (not isinstance(items[0], tuple) or _fits(array, request)):
        return Positional(array, name)
    width = sum(index.arity or 1 for index in request.indices) + 1
    are_rows = items and all(isinstance(item, tuple | list) and 1 < len(item) <= width for item in items)
    if are_rows and (isinstance(items[0], tuple) or isinstance(items[0][0], str)):
        keys = [item[0] if len(item) == 2 else tuple(item[:-1]) for item in items]
        return _nested(Listed(keys, [item[-1] for item in items], []), request, name)
    if array is not None:
        return Positional(array, name)
    lengths = {len(item) for item in items if isinstance(item, list | tuple | np.ndarray)}
    if len(lengths) > 1:
        raise MasoError(f"{name}: the rows differ in length, from {min(lengths)} to {max(lengths)}")
    return _nested(items, request, name)


def _fits(array: np.ndarray, request: Request) -> bool:
    sizes = [index.size for index in request.indices]
    return len(sizes) == array.ndim and all(
        size in (None, length) for size, length in zip(sizes, array.shape, strict=True)
    )


def _relation_from_sequence(items: Sequence[Any], array: np.ndarray | None, request: Request, name: str) -> Reading:
    if array is None or not array.size or isinstance(items[0], tuple) and array.dtype != bool:
        return _nested(items, request, name)
    if array.dtype == bool or (_fits(array, request) and np.isin(array, (0, 1)).all()):
        return Positional(array, name)
    if array.ndim == 1 or array.shape[1:] == (sum(index.arity or 1 for index in request.indices),):
        return _nested(items, request, name)
    raise MasoError(
        f"{name} is ambiguous: its rows may be flags by position, or lists of members",
        "pass a NumPy array for flags, or a list of sets for members",
    )


def _numeric(items: Sequence[Any]) -> np.ndarray | None:
    """The items as an array, if they are all numbers or equal rows of numbers."""
    first: Any = items
    while isinstance(first, list | tuple | range) and len(first):
        first = first[0]
    if not isinstance(first, (np.ndarray, *NUMBER_TYPES)):
        return None
    try:
        array = np.array(items)
    except (ValueError, OverflowError):
        return None
    return array if array.dtype.kind in "biuf" else None


def _real(array: Any, name: str) -> Any:
    if array.dtype.kind not in "biuf":
        raise MasoError(f"{name} must hold real numbers, not {array.dtype}")
    return array


def _described(data: Any) -> str:
    return f"the text {quoted(data)}" if isinstance(data, str) else f"of type {type(data).__name__}"


def _path_hint(data: Any) -> str | None:
    return "to read a file, pass a pathlib.Path" if isinstance(data, str) else None
