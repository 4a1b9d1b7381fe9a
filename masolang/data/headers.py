"""Whether a table's first row is its header or its first record. A mistake either way would change the answer."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

from masolang.data.columns import Column
from masolang.data.labels import normal
from masolang.data.numerals import is_number
from masolang.data.readings import Request
from masolang.data.sheet import HEAD_ROWS, Sheet, column_list, positions
from masolang.errors import MasoError, counted, quoted


def index_width(request: Request) -> int:
    """The number of columns that name a row's members. A set reads one."""
    keyed = request.indices[: -1 if request.wide else None]
    return 1 if request.is_set else sum(index.arity or 1 for index in keyed)


def least_width(request: Request) -> int:
    """The number of columns that a `headerless` table must have."""
    has_value = request.wide or not (request.is_set or request.is_relation)
    listed = [_position(name) for name in (*(request.columns or ()), *request.wide_except)]
    return max([index_width(request) + has_value if request.columns is None else 1, *listed])


def _position(name: str) -> int:
    if not (name.isascii() and name.isdigit() and len(name) < 10 and name[0] != "0"):
        hint = "count the columns from 1, as in `headerless (1, 2)`; if the file does have a header, drop `headerless`"
        raise MasoError(f"under `headerless` columns go by position, and {quoted(name)} is not one", hint)
    return int(name)


def settled(sheet: Sheet, request: Request) -> tuple[Sheet, Request]:
    """Under `headerless`, the table with positions for headers, and the request with its columns listed."""
    if not request.headerless:
        _check_not_positions(sheet, request)
        _note_members_in_header(sheet, request)
        return sheet, request
    if request.overriding and not sheet.is_headerless and _has_names(sheet, request):
        return sheet, dataclasses.replace(request, headerless=False, columns=None)
    if not sheet.is_headerless:  # a frame, Parquet or JSON, whose names are not a row
        sheet = dataclasses.replace(sheet, headers=positions(len(sheet.columns)), header_objects=None)
    width = least_width(request)
    if len(sheet.columns) < width:
        found = f"has {counted(len(sheet.columns), 'column')}" if len(sheet.rows) else "is empty"
        raise MasoError(f"{sheet.name} {found}, but `{request.name}` needs {counted(width, 'column')}")
    if request.columns is None:
        count = index_width(request) if request.wide else width
        request = dataclasses.replace(request, columns=tuple(positions(count)))
        _check_no_flags_follow(sheet, request)
    _note_header(sheet, request, [sheet.columns[_position(name) - 1] for name in request.columns or ()])
    return sheet, request


def _has_names(sheet: Sheet, request: Request) -> bool:
    names = [request.name] if request.is_set else [index.name for index in request.indices]
    return len(set(names)) == len(names) and all(sheet.find(name) is not None for name in names)


def _check_no_flags_follow(sheet: Sheet, request: Request) -> None:
    width = index_width(request)
    if not request.is_relation or request.wide or len(sheet.columns) <= width:
        return
    try:
        has_false = bool((sheet.checked(sheet.columns[width], sheet.columns[width].flags) == 0).any())
    except MasoError:
        return
    if has_false:
        every, flagged = (column_list(positions(count), are_positions=True) for count in (width, width + 1))
        raise MasoError(
            f"{sheet.name} can be read in two ways: column {width + 1} may say which rows are in `{request.name}`",
            f"write `headerless {every}` to take every row, or `headerless {flagged}` to let that column select them",
        )


def _note_header(sheet: Sheet, request: Request, columns: Sequence[Column]) -> None:
    """A row of words above columns of numbers is most likely a header."""
    below = range(1, min(len(sheet.rows), HEAD_ROWS))
    if len(below) < 2 or not columns or any(is_number(str(column.cell(0))) for column in columns):
        return
    if any(all(is_number(str(column.cell(row))) for row in below) for column in columns):
        first = ", ".join(quoted(column.cell(0)) for column in columns)
        message = f"{sheet.name}, row {sheet.rows[0]}: {first} looks like a header, but is read as data"
        request.note(message, "if it is a header, drop `headerless`, and list the columns by name")


def _check_not_positions(sheet: Sheet, request: Request) -> None:
    """With (1, 2) and no `headerless`, the edge from 1 to 2 would be taken for the header."""
    names = request.columns or ()
    if not (request.has_numbers_for_columns and sheet.header_row) or any(sheet.find(normal(n)) is None for n in names):
        return
    row = [header for header in sheet.headers if header]
    places = column_list([str(sheet.require(normal(name)) + 1) for name in names], are_positions=True)
    in_quotes = ", ".join(f'"{name}"' for name in names)
    message = f"{sheet.name} can be read in two ways: {quoted(' '.join(row))} may be its header, or a row of data"
    hint = f"write `headerless {places}` if it is data, or `({in_quotes})` if it is the header"
    is_from_pandas = row == list(map(str, range(len(row)))) and sheet.dialect.separator in (",", None)
    if all(map(is_number, row)) and not is_from_pandas:
        raise MasoError(message, hint)
    if is_from_pandas or all(name in positions(len(row)) for name in names):
        request.note(f"{message}; it is taken for the header", hint)


def _note_members_in_header(sheet: Sheet, request: Request) -> None:
    """With (ann, bob), the edge from ann to bob is taken for the header. One of them then tends to turn up again."""
    names = [normal(name) for name in (request.columns or ())[:2]]
    is_edge_list = len(names) == len(request.indices) == 2 and request.indices[0] == request.indices[1]
    places = [sheet.find(name) for name in names] if is_edge_list and sheet.header_row else [None]
    if request.has_numbers_for_columns or request.wide or None in places:
        return
    ends = [sheet.columns[at].keys.labels for at in places if at is not None]
    if again := [name for name in names if any(isinstance(labels, list) and name in labels for labels in ends)]:
        message = f"{sheet.name}, row {sheet.header_row} is read as the header, but {quoted(again[0])} is also a member"
        request.note(message, sheet.advice_on_headerless)


def advice_on_listing(sheet: Sheet, request: Request) -> str:
    """For a declaration whose columns cannot be found by their names."""
    width = index_width(request)
    names = [header for header in sheet.headers if header and header != request.name][:width]
    if not request.is_relation and not request.wide:
        own = request.name if sheet.find(request.name) is not None else None
        names += [own] if own else [header for header in sheet.headers if header][width : width + 1]
    if sheet.header_row and (len(names) < width or any(map(is_number, names))):
        return sheet.advice_on_headerless
    listed = (
        f"list the index columns{'' if request.is_relation else ' and then the value'}, as in `{column_list(names)}`"
    )
    return f"{listed}; or, {sheet.advice_on_headerless}" if sheet.header_row else listed
