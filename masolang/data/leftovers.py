"""What a spreadsheet leaves among the members: a last row that adds up the others, and failed formulas."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from masolang.data.columns import Column
from masolang.data.labels import trim
from masolang.data.numerals import BadCells
from masolang.data.readings import Request
from masolang.data.sheet import Sheet
from masolang.errors import MasoError, quoted

SPREADSHEET_ERRORS = {"#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!", "#SPILL!", "#CALC!"}
_WORDS = {"total", "totals", "grand total", "sum", "summe", "gesamt", "totale", "totaal", "итого", "合计", "合計"}


def check_members(sheet: Sheet, columns: Sequence[Column], request: Request) -> None:
    if not sheet.from_file or not columns:
        return
    if (label := total_label(sheet, columns[0])) is not None:
        raise MasoError(
            f"{sheet.name}, row {sheet.rows[-1]}: {quoted(label)} adds up the rows above it, and is not a member",
            f"delete the row, or leave it out with `{sheet.filter_against(columns[0], label)}` in each declaration",
        )
    for column in columns:
        note_failed_formula(sheet, column, request, "the member")


def note_failed_formula(sheet: Sheet, column: Column, request: Request, role: str, meant: str = "") -> None:
    """Warn of a spreadsheet's error that is being read as text, unless it is the text that the model `meant`."""
    labels = column.keys.labels
    if isinstance(labels, list) and meant not in SPREADSHEET_ERRORS and not SPREADSHEET_ERRORS.isdisjoint(labels):
        error = next(label for label in labels if label in SPREADSHEET_ERRORS)
        place = f"{sheet.name}, row {sheet.rows[column.keys.rows_with(error).argmax()]}, {sheet.title(column)}"
        request.note(f"{place}: {role} {quoted(error)} looks like a formula that failed")


def total_label(sheet: Sheet, members: Column) -> str | None:
    """The last row's member, if that row adds up the others."""
    label = trim(str(members.cell(len(sheet.rows) - 1))) if len(sheet.rows) > 2 else ""
    is_total = label.rstrip(": ").casefold() in _WORDS and any(_ends_in_sum(sheet, each) for each in sheet.columns)
    return label if is_total else None


def _ends_in_sum(sheet: Sheet, column: Column) -> bool:
    try:
        values = column.numbers(sheet.dialect, lambda message: None)
    except (BadCells, MasoError):
        return False
    return bool(values[-1] != 0 and np.isclose(np.nansum(values[:-1]), values[-1], rtol=1e-3))
