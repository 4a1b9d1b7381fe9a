"""Reading a set, a param or a relation from the columns of a table."""

from __future__ import annotations

import dataclasses
import itertools
import re
from collections.abc import Sequence

import numpy as np

from masolang.data.columns import Column, is_flag
from masolang.data.headers import advice_on_listing, settled
from masolang.data.keys import Keys
from masolang.data.labels import BLANK, Numbered, normal, show
from masolang.data.leftovers import check_members
from masolang.data.numerals import is_number
from masolang.data.readings import Index, Places, Records, Request
from masolang.data.sheet import HEAD_ROWS, Sheet
from masolang.data.where import columns_in, filtered
from masolang.data.wide import header_keys, wide_columns, wide_values
from masolang.errors import MasoError, counted, listing, printable, quoted
from masolang.ir import Floats, Mask

_MISSING_MARKS = {"na", "n/a", "nan", "null", "none", "-", "–", "?", ".", "#n/a"}
KeyColumns = Sequence[Sequence[Column]]  # for each index, a column for each part of its members


class CellPlaces(Places):
    """Record r is in row r // width, and its value in the (r % width)-th value column."""

    def __init__(self, sheet: Sheet, keys: KeyColumns, values: Sequence[Column]) -> None:
        super().__init__(sheet.name)
        self._sheet, self._keys, self._values = sheet, keys, values

    def of(self, record: int, axis: int | None = None) -> str:
        row, offset = divmod(record, max(len(self._values), 1))
        if axis == len(self._keys):
            return "a header"
        columns = self._values[offset : offset + 1] if axis is None else self._keys[axis]
        return ", ".join([f"row {self._sheet.rows[row]}", *map(self._sheet.title, columns)])


def wanted_headers(request: Request) -> list[str]:
    """The names by which to know the header row."""
    if request.columns is not None:
        return [*map(normal, request.columns), *columns_in(request.where)]
    keyed = request.indices[: -1 if request.wide else None]
    own = [name for index in keyed for name in (index.name, *index.columns)]
    return [*own, *([] if request.wide else [request.name]), *columns_in(request.where)]


def read_members(sheet: Sheet, request: Request) -> Keys:
    sheet, request = settled(sheet, request)
    sheet = filtered(sheet, request)
    names = request.columns or (request.name,)
    if not sheet.from_file and any(sheet.find(normal(name)) is None for name in names):
        columns = _stand_ins_for_set(sheet, request, names)
    else:
        columns = [sheet.columns[sheet.require(normal(name))] for name in names]
    blank = np.array([column.keys.rows_with(BLANK) for column in columns])
    refuse_blanks(sheet, columns, blank & ~blank.all(axis=0), "fill it in")
    if blank.any():
        rows = sheet.rows[blank[0]]
        where = f"{sheet.name}, {sheet.title(columns[0])}"
        request.note(f"{where} is blank in row {listing(map(str, rows), len(rows))}, which `{request.name}` leaves out")
        return sheet.keys(columns).take(np.flatnonzero(~blank[0]))
    check_members(sheet, columns, request)
    return sheet.keys(columns)


def _stand_ins_for_set(sheet: Sheet, request: Request, names: Sequence[str]) -> Sequence[Column]:
    """A frame with other column names still has one clear reading if it has an index, or just enough columns."""
    if (found := sheet.find(request.name)) is not None:
        return [sheet.columns[found]]
    fits = len(sheet.columns) == len(names)
    if fits and not sheet.row_labels:
        return sheet.columns
    if sheet.row_labels and not (fits and isinstance(sheet.row_labels[0].keys.labels, Numbered)):
        return sheet.row_labels  # but integers may be only what a filter left of the row numbers
    return [sheet.columns[sheet.require(normal(name))] for name in names]


def read_records(sheet: Sheet, request: Request) -> Records:
    sheet, request = settled(sheet, request)
    sheet = filtered(sheet, request)
    return _records(sheet, _adapted(sheet, request))


def _records(sheet: Sheet, request: Request) -> Records:
    keys, values = _choose_columns(sheet, request)
    headers = header_keys(sheet, request, values) if request.wide else None
    numbers = _read_values(sheet, request, keys, values)
    flat = [column for columns in keys for column in columns]
    blank = np.array([column.keys.rows_with(BLANK) for column in flat], bool).reshape(len(flat), len(sheet.rows))
    if blank.any():
        has_value = ~blank.all(axis=0) if numbers is None else ~np.isnan(numbers).all(axis=1)
        advice = f"fill it in, or leave such rows out with `{sheet.filter_against(flat[blank.any(1).argmax()], BLANK)}`"
        refuse_blanks(sheet, flat, blank & has_value, advice)
        kept = np.flatnonzero(~blank.any(axis=0))
        return _records(sheet.take(kept), request)
    check_members(sheet, flat, request)
    if numbers is not None and numbers.size and np.isnan(numbers.flat[0]) and np.isnan(numbers).all():
        request.note(f"{sheet.name} has no value at all for `{request.name}`: every cell is blank")
    members = [
        sheet.keys(columns) if columns else Keys.positions(len(sheet.rows), sheet.is_numbered) for columns in keys
    ]
    if headers is not None:
        members = [each.with_codes(np.repeat(each.codes, len(values))) for each in members]
        members.append(headers.with_codes(np.tile(headers.codes, len(sheet.rows))))
    return Records(members, None if numbers is None else numbers.ravel(), CellPlaces(sheet, keys, values))


def _read_values(sheet: Sheet, request: Request, keys: KeyColumns, values: Sequence[Column]) -> Floats | None:
    """A row of values for each row of the table."""
    if not values and not request.wide:
        return None

    def member(row: int) -> str:
        return (
            printable(", ".join(str(column.cell(row))[:40] for columns in keys for column in columns)) or request.name
        )

    if request.wide:
        return wide_values(sheet, request, values, member)
    (column,) = values
    if request.is_relation:
        return sheet.checked(column, column.flags, member)[:, None]
    try:
        return sheet.numbers(column, request, member)[:, None]
    except MasoError as fault:
        (first,) = fault.diagnostics
        raise MasoError(first.message, _advice_on_words(sheet, request, column) or first.hint) from None


def _advice_on_words(sheet: Sheet, request: Request, column: Column) -> str | None:
    """For a param whose column has words: they are categories, flags, or marks of a missing value."""
    labels = [show(label) for label in itertools.islice(column.keys.labels, HEAD_ROWS) if label != BLANK]
    words = [label for label in labels if not is_number(label)]
    marks = [label for label in labels if label.casefold() in _MISSING_MARKS]
    name, indices = request.name, ", ".join(index.name for index in request.indices)
    if len(marks) == 1 and set(words) <= set(marks) and request.where is None:
        return f"if it marks a missing value, add `{sheet.filter_against(column, marks[0])}`, and a `default` for those"
    if not words or not indices or any(word.startswith("#") or re.search("[0-9]", word) for word in words[:1]):
        return None
    if all(map(is_flag, labels)):
        return f"flags make a relation: write `relation {name}[{indices}]` for `param {name}[{indices}]`"
    if len(words) < len(labels):
        return None
    return (
        f"a column of words makes a relation: declare `set {name}`, "
        f"and write `relation has_{name}[{indices}, {name}]` for `param {name}[{indices}]`"
    )


def refuse_blanks(sheet: Sheet, columns: Sequence[Column], blank: Mask, advice: str) -> None:
    for column, rows in zip(columns, map(np.flatnonzero, blank), strict=True):
        if len(rows):
            numbers = listing((str(sheet.rows[row]) for row in rows), len(rows))
            raise MasoError(f"{sheet.name}, {sheet.title(column)}: the member is blank in row {numbers}", advice)


def _adapted(sheet: Sheet, request: Request) -> Request:
    """The request as it applies to a table other than the one that it was written for."""
    if request.overriding and request.columns and all(sheet.find(normal(name)) is None for name in request.columns):
        request = dataclasses.replace(request, columns=None)
    if sheet.from_file or request.wide or request.columns or len(request.indices) < 2:
        return request
    last = request.indices[-1]
    is_long = any(sheet.find(name) is not None for name in (last.name, *last.columns, request.name))
    has_all_labels = len(sheet.row_labels) >= sum(index.arity or 1 for index in request.indices)
    if (is_long and not _is_square(sheet)) or has_all_labels:
        return request
    is_edge_list = not sheet.row_labels and last.size not in (None, len(sheet.columns)) and request.indices[0] == last
    return request if is_edge_list else dataclasses.replace(request, wide=True)  # a frame laid out as a matrix


def _is_square(sheet: Sheet) -> bool:
    """Whether a frame has the same labels down and across, as a covariance does, whatever its index is called."""
    if len(sheet.row_labels) != 1 or len(sheet.rows) > len(sheet.columns):
        return False
    across = [
        header for header, column in zip(sheet.headers, sheet.columns, strict=True) if column not in sheet.row_labels
    ]
    return set(across) == set(sheet.row_labels[0].keys.labels)


def _choose_columns(sheet: Sheet, request: Request) -> tuple[KeyColumns, list[Column]]:
    if request.wide and not request.indices:
        raise MasoError("`wide` needs an index for the headers to be members of")
    keyed = request.indices[: -1 if request.wide else None]
    if request.columns is not None:
        keys, values = _listed_columns(sheet, request, keyed)
    else:
        keys, values = _default_columns(sheet, request, keyed), []
    used = {column for columns in keys for column in columns}
    if request.wide:
        return keys, wide_columns(sheet, request, used)
    if values:
        return keys, values
    own = sheet.find(request.name)
    if request.is_relation:
        return keys, [] if own is None or sheet.columns[own] in used else [sheet.columns[own]]
    others = [column for column in sheet.columns if column not in used]
    if own is None and not sheet.from_file and len(others) == 1:
        return keys, others
    advice = "list the index columns and then the value's column, in parentheses after the file"
    return keys, [sheet.columns[sheet.require(request.name, advice)]]


def _listed_columns(sheet: Sheet, request: Request, keyed: Sequence[Index]) -> tuple[KeyColumns, list[Column]]:
    columns = [
        sheet.columns[sheet.require(normal(name), "check the list of columns")] for name in request.columns or ()
    ]
    arities = [index.arity or 1 for index in keyed]
    has_value = not request.wide and len(columns) > sum(arities)
    unsettled = [at for at, index in enumerate(keyed) if index.arity is None]
    if len(unsettled) == 1 and has_value and not request.is_relation:  # a set with no source may turn out to be tuples
        arities[unsettled[0]] += len(columns) - sum(arities) - 1
    if len(columns) != sum(arities) + has_value:
        needed = counted(sum(arities), "index column") + ("" if request.wide else " and then the value's column")
        raise MasoError(f"`{request.name}` takes {needed}, but the list has {len(columns)}")
    ends = np.cumsum(arities).tolist()
    return [columns[end - arity : end] for arity, end in zip(arities, ends, strict=True)], columns[sum(arities) :]


def _default_columns(sheet: Sheet, request: Request, keyed: Sequence[Index]) -> KeyColumns:
    arities = [index.arity or 1 for index in keyed]
    if len(keyed) == 1 and keyed[0].arity is None and sheet.row_labels:
        arities = [len(sheet.row_labels)]
    names = [_default_names(sheet, index) for index in keyed]
    flat = [name for each in names for name in each]
    if len(set(flat)) == sum(arities) and all(sheet.find(name) is not None for name in flat):
        return [[sheet.columns[sheet.require(name)] for name in each] for each in names]
    stand_ins = list(sheet.row_labels)
    if request.wide and sheet.from_file and sheet.headers[:1] == [BLANK]:  # a matrix with an empty corner
        stand_ins = list(sheet.columns[:1])
    if len(stand_ins) == sum(arities):
        return [[stand_ins.pop(0) for _ in range(arity)] for arity in arities]
    is_all_values = request.wide or (sheet.find(request.name) is not None and len(sheet.columns) == 1)
    if len(keyed) == 1 and not sheet.from_file and not stand_ins and is_all_values:
        return [[]]  # a frame with no labels goes by position
    for index, each in zip(keyed, names, strict=True):
        if keyed.count(index) > 1 or len(each) != (index.arity or 1):
            cause = "is used twice" if keyed.count(index) > 1 else f"has members of {index.arity} parts"
            message = f"`{index.name}` {cause}, so the columns must be listed"
            raise MasoError(message, advice_on_listing(sheet, request))
    chosen = [[sheet.columns[sheet.require(name)] for name in each] for each in names]
    if len(set(flat)) < len(flat):
        raise MasoError(
            f"two indices would read column {quoted(max(flat, key=flat.count))}, so the columns must be listed"
        )
    return chosen


def _default_names(sheet: Sheet, index: Index) -> list[str]:
    """The column named after the index, or else those that its set was read from."""
    own = list(map(normal, index.columns))
    if (index.arity or 1) > 1:
        return own
    return own if len(own) == 1 and sheet.find(index.name) is None and sheet.find(own[0]) is not None else [index.name]
