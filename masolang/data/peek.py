"""How a file will be read, and declarations that read it."""

from __future__ import annotations

import dataclasses
import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from masolang.data.delimited import DelimitedFile
from masolang.data.library import Book, Grid, Library
from masolang.data.matrix_market import MatrixMarketFile
from masolang.data.numerals import is_number
from masolang.data.numpy_files import ArrayArchive
from masolang.data.profiles import Profile, first_row_is_data, profiles_of
from masolang.data.sheet import Sheet, positions
from masolang.data.suggestions import Names, declarations_for
from masolang.errors import MasoError, counted, listing, printable, quoted

_FIRST_ROWS = 5
_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "runs of spaces"}


@dataclass
class Peek:
    """`facts` says how the file is read. The `lines` compile as they stand, in a model beside which the path holds."""

    facts: dict[str, str] = field(default_factory=dict)
    columns: Sequence[Profile] = ()
    rows: Sequence[Sequence[str]] = ()
    lines: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def peek(path: Path, encoding: str | None = None, title: str | None = None, headerless: bool | None = None) -> Peek:
    """With `headerless` left open, the cells decide whether the first row is a header, and the facts say so."""
    name = printable(str(path))
    opened = Library(Path()).open(path, encoding, is_text=bool(headerless) or encoding is not None)
    found, clauses = Peek(notes=list(opened.notes)), f"from {_string(path.as_posix())}"
    if opened.encoding is not None:
        found.facts["encoding"] = opened.encoding
        is_stated = encoding is not None or not opened.encoding.startswith("utf")
        clauses += f" encoding {_string(opened.encoding)}" if is_stated else ""
    titles = getattr(opened.content, "titles", ())
    if title is not None and not titles:
        raise MasoError(f"`--sheet` is for workbooks, and {name} is not one")
    if isinstance(opened.content, Book):
        if titles:
            title = title or opened.content.main_title()  # type: ignore[attr-defined]
            found.facts["sheet"] = f"{quoted(title)}, of {listing(map(quoted, titles), most=12)}"
            clauses += f" sheet {_string(title)}"
        _describe_table(found, _sheet(opened.content, title, headerless, found), clauses, _stem(path))
    else:
        _describe_arrays(found, list(_arrays(opened.content, title, clauses, _stem(path))))
    return found


def _string(text: str) -> str:
    return json.dumps(text, ensure_ascii=not text.isprintable())


def _stem(path: Path) -> str:
    return path.name.partition(".")[0]


def _sheet(book: Book, title: str | None, headerless: bool | None, found: Peek) -> Sheet:
    if not isinstance(book, Grid):
        named = book.sheet((), title)
        return dataclasses.replace(named, is_headerless=list(named.headers) == positions(len(named.headers)))
    headed, bare = _readings(book, title)
    is_open = headerless is None
    if is_open:
        headerless = isinstance(bare, Sheet) and (isinstance(headed, MasoError) or first_row_is_data(headed, bare))
    sheet = bare if headerless else headed
    if isinstance(sheet, MasoError):
        raise sheet
    if isinstance(book, DelimitedFile) and len(sheet.columns) > 1:
        separator = sheet.dialect.separator or ""
        found.facts["separator"] = _SEPARATORS.get(separator, quoted(separator))
    found.facts["header"] = "none" if headerless else f"row {sheet.header_row}"
    if is_open and headerless:
        found.facts["header"] += ", since the first row is like the others; if it is a header, pass --header"
    elif is_open and not any(is_number(str(column.cell(0))) for column in sheet.columns if len(sheet.rows)):
        found.facts["header"] += ", though words alone cannot prove it; if that row is data, pass --headerless"
    return sheet


def _readings(book: Grid, title: str | None) -> list[Sheet | MasoError]:
    """The table under its likeliest header, and the table with none."""
    readings: list[Sheet | MasoError] = []
    for has_header in True, False:
        try:
            if has_header:
                readings.append(book.sheet(book.likely_headers(title), title))
            else:
                readings.append(book.headerless(1, False, title))
        except MasoError as fault:
            readings.append(fault)
    if isinstance(readings[1], MasoError) and isinstance(book, DelimitedFile):
        try:  # words apart by spaces, whose columns the lines will list
            readings[1] = book.headerless(1, True)
        except MasoError:
            return readings
    return readings


def _describe_table(found: Peek, sheet: Sheet, clauses: str, stem: str) -> None:
    if not len(sheet.rows):
        raise MasoError(f"{sheet.name} has no rows of data")
    found.facts["size"] = f"{counted(len(sheet.rows), 'row')}, {counted(len(sheet.columns), 'column')}"
    found.columns = profiles_of(sheet, found.notes.append)
    found.notes += sheet.notes
    shown = [profile.column for profile in found.columns]
    found.rows = [[_cell(column.cell(row)) for column in shown] for row in range(min(_FIRST_ROWS, len(sheet.rows)))]
    found.lines = declarations_for(sheet, found.columns, clauses + " headerless" * sheet.is_headerless, stem)


def _cell(value: Any) -> str:
    text = "" if value is None else f"{value:.15g}" if isinstance(value, float) else re.sub(r"\s+", " ", str(value))
    return printable(text if len(text) <= 24 else f"{text[:21]}...")


def _arrays(content: Any, title: str | None, clauses: str, stem: str) -> Iterator[tuple[str, Any, str]]:
    """Each array's name, the array, and the clauses that read it."""
    if not isinstance(content, ArrayArchive):
        yield stem, content.matrix if isinstance(content, MatrixMarketFile) else content, clauses
    elif len(content.titles) == 1 and title is None:
        yield stem, content.array(stem, None), clauses
    else:
        for each in content.titles if title is None else [title]:
            yield each, content.array(each, each), f"{clauses} sheet {_string(each)}"


def _describe_arrays(found: Peek, arrays: Sequence[tuple[str, Any, str]]) -> None:
    names, axes = Names(), dict[int, str]()
    for title, array, clauses in arrays:
        stored = f", {array.nnz:,} stored" if sparse.issparse(array) else ""
        found.facts[printable(title)] = f"{array.dtype} of shape {array.shape}{stored}, read by position"
        values = array.tocoo().data if sparse.issparse(array) else array
        if array.dtype.kind not in "biuf" or np.isnan(values).any() or not all(array.shape):
            found.notes.append(f"{quoted(title)} is not an array of numbers with no NaN, so no line reads it")
            continue
        for length in (length for length in array.shape if length not in axes):
            axes[length] = names.new(("row", "column", "layer")[min(len(axes), 2)])
            found.lines.append(f"set {axes[length]} = 1..{length}")
        indices = f"[{', '.join(axes[length] for length in array.shape)}]" if array.shape else ""
        keyword = "relation" if array.dtype == bool and array.shape else "param"
        default = next((f" default {end}" for end in (np.inf, -np.inf) if (values == end).any()), "")
        found.lines.append(f"{keyword} {names.new(title)}{indices} {clauses}{default}")
    if len(arrays) == 1 and (array := arrays[0][1]).ndim in (1, 2) and array.dtype.kind in "biuf":
        corner = _corner(array)
        found.rows = [[_cell(value) for value in np.atleast_1d(row).tolist()] for row in corner]


def _corner(array: Any) -> np.ndarray:
    if not sparse.issparse(array):
        return array[:_FIRST_ROWS, : 2 * _FIRST_ROWS] if array.ndim == 2 else array[:_FIRST_ROWS]
    cells = array.tocoo()
    corner = np.zeros([min(length, _FIRST_ROWS) for length in array.shape])
    inside = np.all(np.array(cells.coords) < _FIRST_ROWS, axis=0)
    corner[tuple(axis[inside] for axis in cells.coords)] = cells.data[inside]
    return corner
