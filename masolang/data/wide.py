"""Tables whose headers are the members of the last index."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Collection, Sequence

import numpy as np

from masolang.data.columns import Column, is_flag
from masolang.data.keys import Keys, keys_of
from masolang.data.labels import BLANK, named, normal, show
from masolang.data.leftovers import SPREADSHEET_ERRORS
from masolang.data.members import find, suggestion
from masolang.data.numerals import is_number
from masolang.data.readings import Request
from masolang.data.sheet import Sheet, column_list
from masolang.data.where import columns_in
from masolang.errors import MasoError, did_you_mean, listing, quoted
from masolang.ir import Floats

_MOST_LISTED = 12  # columns in a hint
_SUSPICIOUSLY_FULL = 4  # rows; from here on, an option that everybody ticks may be a column such as the country
_MAY_MEAN_NO = {"n", "f", "-", "–", "na", "n/a", "none", "null", "off", "non", "nein", "unchecked", "not selected"}


def wide_columns(sheet: Sheet, request: Request, used: Collection[Column]) -> list[Column]:
    """The columns of values: all but the index columns, those that `where` tests, and those left out."""
    skipped = {sheet.require(normal(name), "check the list after `except`") for name in request.wide_except}
    free = [at for at, column in enumerate(sheet.columns) if column not in used and at not in skipped]
    if request.wide_only:
        return _named_by_members(sheet, request, [at for at in free if sheet.headers[at]])
    tested = {sheet.find(name) for name in columns_in(request.where)}
    free = [at for at in free if at not in tested]
    for at in free:
        if not sheet.headers[at] and not sheet.columns[at].keys.rows_with(BLANK).all():
            hint = "name it, delete it, or read just the members' columns with `wide only`"
            raise MasoError(f"{sheet.name}, column {at + 1} has values but no header", hint)
    if request.headerless:  # a separator at the end of each line starts no column
        size = request.indices[-1].size
        while free and len(free) != size and sheet.columns[free[-1]].keys.rows_with(BLANK).all():
            free.pop()
    return [sheet.columns[at] for at in free if sheet.headers[at]]


def _named_by_members(sheet: Sheet, request: Request, free: Sequence[int]) -> list[Column]:
    last = request.indices[-1]
    if request.headerless:
        raise MasoError("`wide only` goes by the headers, and `headerless` has none", "use `wide except (2, 3)`")
    if last.domain is None:
        hint = f"list the members of `{last.name}` where it is declared, or skip columns with `wide except (...)`"
        raise MasoError(f"`wide only` needs the members of `{last.name}`, which has no source of its own", hint)
    headers = keys_of([sheet.headers[at] for at in free])
    ids = find(headers.labels, last.domain, headers=True)[headers.codes]
    if len(absent := np.setdiff1d(np.arange(len(last.domain)), ids)):
        members = listing((named(last.domain.labels[int(at)]) for at in absent), len(absent))
        message = f"{sheet.name} has no column for {members} of `{last.name}`"
        others = (sheet.headers[at] for at, member in zip(free, ids, strict=True) if member < 0)
        spelling = did_you_mean(show(last.domain.labels[int(absent[0])]), others)
        if len(absent) == len(last.domain):
            raise MasoError(message, spelling)
        request.note(message, spelling)
    return [sheet.columns[at] for at, member in zip(free, ids, strict=True) if member >= 0]


def header_keys(sheet: Sheet, request: Request, columns: Sequence[Column]) -> Keys:
    """The member that each column of values is for."""
    if request.headerless:
        return Keys.positions(len(columns))
    given = dict(zip(sheet.columns, sheet.header_objects or sheet.headers, strict=True))
    keys = keys_of([given[column] for column in columns])
    if len(keys.labels) < len(columns):
        repeated = keys.labels[int(np.bincount(keys.codes).argmax())]
        raise MasoError(f"{sheet.name}: two columns have the header {named(repeated)}")
    if sheet.header_objects == range(len(columns)):
        return dataclasses.replace(keys, headers=True, positional=True, numbered=True)
    _check_members(sheet, request, keys)
    return dataclasses.replace(keys, headers=True)


def _check_members(sheet: Sheet, request: Request, keys: Keys) -> None:
    domain = request.indices[-1].domain
    if domain is None or not len(unknown := np.flatnonzero(find(keys.labels, domain, headers=True) < 0)):
        return
    headers = [show(keys.labels[int(at)]) for at in unknown]
    verb = "is not a member" if len(unknown) == 1 else "are not members"
    message = f"{sheet.name}: {listing(f'{quoted(header)} (a header)' for header in headers)} {verb} of `{domain.name}`"
    skip = f"`{_skipping(request, headers)}`" if len(headers) <= _MOST_LISTED else "`wide only`"
    hint = f"to leave out what is not a member, write {skip}"
    spelling = suggestion(keys.labels[int(unknown[0])], domain)
    raise MasoError(message, f"{spelling} Or, {hint}" if spelling and spelling.endswith("?") else hint)


def _skipping(request: Request, headers: Sequence[str]) -> str:
    return f"wide except {column_list([*request.wide_except, *headers], request.headerless)}"


def wide_values(sheet: Sheet, request: Request, columns: Sequence[Column], member: Callable[[int], str]) -> Floats:
    """A row of values for each row of the table."""
    values = np.empty((len(columns), len(sheet.rows)))
    faults: dict[Column, MasoError] = {}
    for at, column in enumerate(columns):
        try:
            if request.is_relation:
                values[at] = (
                    _ticks(sheet, request, column)
                    if is_tick_box(column)
                    else sheet.checked(column, column.flags, member)
                )
            else:
                values[at] = sheet.numbers(column, request, member)
        except MasoError as fault:
            faults[column] = fault
    if faults:
        first = next(iter(faults.values())).diagnostics[0]
        raise MasoError(first.message, _advice(sheet, request, list(faults), len(columns), first.hint))
    return values.T


def _advice(sheet: Sheet, request: Request, faulty: Sequence[Column], count: int, remedy: str | None) -> str | None:
    last = request.indices[-1]
    if request.is_relation:
        remedy = "for numbers, declare a `param` and compare it, as in score >= 4; otherwise write 0 or 1 in the cell"
    if len(faulty) == count or len(faulty) > _MOST_LISTED or (last.domain is not None and not request.headerless):
        return remedy  # every header that is left is known to be a member
    headers = [header for header, column in zip(sheet.headers, sheet.columns, strict=True) if column in faulty]
    skip = f"if such a column is not for a member of `{last.name}`, write `{_skipping(request, headers)}`"
    return f"{skip}. If it is: {remedy}" if remedy else skip


def is_tick_box(column: Column) -> bool:
    """Whether the cells that are not blank hold one label, as a survey's export has for an option that is ticked."""
    labels = column.keys.labels
    words = [show(label) for label in labels if label != BLANK] if len(labels) <= 2 else []
    return len(words) == 1 and not (is_flag(words[0]) or is_number(words[0]) or words[0] in SPREADSHEET_ERRORS)


def _ticks(sheet: Sheet, request: Request, column: Column) -> Floats:
    word = next(show(label) for label in column.keys.labels if label != BLANK)
    if word.casefold() in _MAY_MEAN_NO:
        message = (
            f"{sheet.name}, {sheet.title(column)}: {quoted(word)} is the column's only label, so it counts as a tick"
        )
        request.note(message, "if it means no, clear those cells or write 0")
    elif len(column.keys.labels) == 1 and len(sheet.rows) >= _SUSPICIOUSLY_FULL:
        message = f"{sheet.name}, {sheet.title(column)}: every row has {quoted(word)}, which counts as a tick"
        request.note(message, "if the column is not an option, skip it with `wide except (...)`")
    return np.where(column.keys.rows_with(BLANK), np.nan, 1.0)
