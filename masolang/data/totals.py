"""A spreadsheet's last row often adds up the others, and must not pass for a member."""

from __future__ import annotations

import numpy as np

from masolang.data.columns import Column
from masolang.data.labels import trim
from masolang.data.numerals import BadCells
from masolang.data.sheet import Sheet
from masolang.errors import MasoError, quoted

_WORDS = {"total", "totals", "grand total", "sum", "summe", "gesamt", "totale", "totaal", "итого", "合计", "合計"}


def check_no_total(sheet: Sheet, members: Column) -> None:
    if not sheet.from_file or len(sheet.rows) < 3:
        return
    label = trim(str(members.cell(len(sheet.rows) - 1)))
    if label.rstrip(": ").casefold() in _WORDS and any(_ends_in_sum(sheet, column) for column in sheet.columns):
        raise MasoError(
            f"{sheet.name}, row {sheet.rows[-1]}: {quoted(label)} adds up the rows above it, and is not a member",
            f'delete the row, or leave it out with where {sheet.title(members)[8:-1]} != "{label}"',
        )


def _ends_in_sum(sheet: Sheet, column: Column) -> bool:
    try:
        values = column.numbers(sheet.dialect, lambda message: None)
    except BadCells:
        return False
    return bool(values[-1] != 0 and np.isclose(np.nansum(values[:-1]), values[-1], rtol=1e-3))
