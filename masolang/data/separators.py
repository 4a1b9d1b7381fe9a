"""Which character separates the cells of a file that has no header to tell by."""

from __future__ import annotations

from collections.abc import Sequence

from masolang.data.numerals import is_number
from masolang.data.text_table import TextTable
from masolang.errors import MasoError, alternatives, quoted


def choose(tables: Sequence[TextTable], spaced: TextTable, width: int, is_listed: bool) -> TextTable:
    """The reading with at least `width` columns. `tables` has one for each character, and one with a single column."""
    marked = [table for table in tables if table.width > 1]
    if fitting := [table for table in marked if table.width >= width]:
        table = _one_of([table for table in fitting if table.is_regular()] or fitting)
        return spaced if _mixes_spaces_in(table, spaced, width) else table
    if spaced.width >= max(width, 2) and may_be_spaced(spaced, marked) and (is_listed or width > 1 or _splits(spaced)):
        return spaced
    return marked[0] if marked else min(tables, key=lambda table: max(map(len, table.head), default=0))


def _mixes_spaces_in(table: TextTable, spaced: TextTable, width: int) -> bool:
    """Whether the separator parts only some of the cells, as in 1 2<tab>0.5, and spaces part the others."""
    if not spaced.is_regular() or spaced.width < width or not may_be_spaced(spaced, [table]):
        return False
    if spaced.width > table.width and all(_are_numbers(row[0].split()) for row in table.filled_rows):
        return True
    return (
        table.separator == "\t"
        and any(len(row) < table.width for row in table.filled_rows)
        and spaced.width >= table.width
    )


def may_be_spaced(spaced: TextTable, tables: Sequence[TextTable], start: int = 0) -> bool:
    """A comma or the like in every row is the separator, unless it is only ever a decimal mark."""
    rows = [row for row in spaced.head[start:] if row]
    marks = [
        table.separator
        for table in tables
        if all(any(table.separator in cell for cell in row) for row in rows[1:] or rows)
    ]
    return all(is_number(cell) for row in rows for cell in row if any(mark in cell for mark in marks))


def _are_numbers(cells: Sequence[str]) -> bool:
    return len(cells) > 1 and all(map(is_number, cells))


def _one_of(tables: Sequence[TextTable]) -> TextTable:
    tables = [table for table in tables if table.separator == "\t"] or tables
    tables = [table for table in tables if not _cells_with('"', table)] or tables
    others = [table for table in tables if table.separator != ","]
    if len(others) == 1 and all(map(is_number, _cells_with(",", others[0]))):
        return others[0]
    if len(tables) > 1:
        marks = alternatives([quoted(table.separator) for table in tables])
        lines = alternatives([f"`sep={table.separator}`" for table in tables])
        raise MasoError(
            f"{tables[0].name} has no header, and its cells may be apart by {marks}", f"start it with the line {lines}"
        )
    return tables[0]


def _cells_with(mark: str, table: TextTable) -> list[str]:
    return [cell for row in table.filled_rows for cell in row if mark in cell]


def _splits(spaced: TextTable) -> bool:
    """Whether a file of which one column is wanted has several, and not names with spaces in them."""
    rows = spaced.filled_rows
    if not spaced.is_regular():
        return all(is_number(cell) for row in rows for cell in row)
    first, *others = zip(*rows, strict=True)
    is_one_word = len(first) > 1 and len(set(first)) == 1 and not is_number(first[0])  # Room 1, Room 2
    if not is_one_word and any(all(map(is_number, column)) for column in others):
        return True
    raise MasoError(
        f"{spaced.name} can be read in two ways: {quoted(' '.join(rows[0]))} may be one cell, or {spaced.width}",
        "write `headerless (1)` for the first of several columns; to keep each line whole under `headerless`, "
        "start the file with the line `sep=,`",
    )
