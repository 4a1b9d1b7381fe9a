"""What each column of a table holds."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from masolang.data.columns import Column
from masolang.data.labels import BLANK, Numbered, show
from masolang.data.numerals import BadCells, is_number
from masolang.data.sheet import HEAD_ROWS, Sheet
from masolang.data.wide import is_tick_box
from masolang.errors import MasoError, quoted
from masolang.ir import Floats


class Kind(StrEnum):
    WORDS = "words"
    INTEGERS = "whole numbers"
    NUMBERS = "numbers"
    FLAGS = "flags"
    TICKS = "tick box"
    BLANK = "blank"
    UNREADABLE = "unreadable"


@dataclass(frozen=True, eq=False)
class Profile:
    header: str
    column: Column
    kind: Kind
    distinct: int = 0
    blanks: int = 0
    values: Floats | None = None  # of numbers and flags, with NaN for a blank


def profiles_of(sheet: Sheet, note: Callable[[str], None]) -> list[Profile]:
    profiles = []
    for header, column in zip(sheet.headers, sheet.columns, strict=True):
        try:
            profiles.append(_profile(sheet, header, column, note))
        except MasoError as fault:
            note(fault.diagnostics[0].message)
            profiles.append(Profile(header, column, Kind.UNREADABLE))
    return [each for each in profiles if each.header or each.kind is not Kind.BLANK]


def _profile(sheet: Sheet, header: str, column: Column, note: Callable[[str], None]) -> Profile:
    blanks = int(np.count_nonzero(column.keys.rows_with(BLANK)))
    distinct = len(column.keys.labels) - bool(blanks)
    kind, values = _kind(sheet, column, note) if distinct else (Kind.BLANK, None)
    if kind is Kind.WORDS and blanks and is_tick_box(column):
        kind = Kind.TICKS
    return Profile(header, column, kind, distinct, blanks, values)


def _kind(sheet: Sheet, column: Column, note: Callable[[str], None]) -> tuple[Kind, Floats | None]:
    labels = column.keys.labels
    first = [show(label) for label in labels[:HEAD_ROWS] if label != BLANK]
    if len(labels) <= HEAD_ROWS:
        try:
            return Kind.FLAGS, column.flags()
        except BadCells:
            pass
    has_padded_ids = any(label[0] == "0" and label[1:].isdigit() for label in first)  # such as 007
    if has_padded_ids or 2 * sum(map(is_number, first)) <= len(first):
        return Kind.WORDS, None
    try:
        values = column.numbers(sheet.dialect, lambda message: note(f"{sheet.title(column)}: {message}"))
    except BadCells as fault:
        row = fault.positions[0]
        note(f"{sheet.title(column)} counts as words: {quoted(column.cell(row))} (row {sheet.rows[row]}) {fault.cause}")
        return Kind.WORDS, None
    is_whole = isinstance(labels, Numbered) or all(label.lstrip("-").isdigit() for label in first)
    return Kind.INTEGERS if is_whole and not np.any(np.modf(values)[0] > 0) else Kind.NUMBERS, values


def first_row_is_data(headed: Sheet, bare: Sheet) -> bool:
    """Whether the row that would be the header is like those below it: numbers above numbers, or members again."""
    if headed.header_row < bare.rows[:1].sum():  # the header is in a comment
        return any(not header.isidentifier() for header in headed.headers) or len(headed.columns) != len(bare.columns)
    rows = range(min(len(headed.rows), HEAD_ROWS))
    below = [[str(column.cell(row)).strip() for row in rows] for column in headed.columns]
    pairs = [(header, cells) for header, cells in zip(headed.headers, below, strict=True) if header]
    numeric = [header for header, cells in pairs if any(cells) and all(is_number(cell) for cell in cells if cell)]
    if headed.headers[:1] == [BLANK] or any(not is_number(header) for header in numeric):
        return False
    words = {cell for cells in below for cell in cells}
    is_mentioned = [header in words for header, _ in pairs if not is_number(header)]
    if any(is_mentioned) or not is_mentioned:
        return True
    return bool(numeric) and not _are_steps(numeric) and (len(numeric) <= 2 or _is_like_its_column(*pairs[0]))


def _are_steps(headers: list[str]) -> bool:
    """Whether the numbers count up evenly, as years do."""
    steps = np.diff([int(header) for header in headers if header.isdecimal() and len(header) < 10])
    return (
        len(steps) == len(headers) - 1 > 0
        and steps[0] > 0
        and bool(np.all(steps == steps[0]))
        and (len(steps) > 1 or steps[0] == 1)
    )


def _is_like_its_column(header: str, cells: list[str]) -> bool:
    """As p1 is like p2."""
    stem = header.rstrip("0123456789")
    return stem != header and any(cell.rstrip("0123456789") == stem for cell in cells)
