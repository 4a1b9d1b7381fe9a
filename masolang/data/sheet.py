"""A table with headers, from any source, and the search for its header row."""

from __future__ import annotations

import dataclasses
import json
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from masolang.data.columns import CellColumn, Column
from masolang.data.keys import Keys, joined
from masolang.data.labels import label_of, show, trim
from masolang.data.members import fold
from masolang.data.numerals import BadCells, Dialect, is_number
from masolang.data.readings import Request
from masolang.errors import MasoError, did_you_mean, listing, quoted
from masolang.ir import Floats, Ids
from masolang.syntax.lexer import RESERVED_WORDS

HEAD_ROWS = 200  # a header is looked for this far down
_NUMBER = re.compile(r"[-+]?[0-9][0-9.,]*")
T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Sheet:
    """`rows` has the number by which the user knows each row."""

    name: str
    headers: Sequence[str]
    columns: Sequence[Column]
    rows: Ids
    dialect: Dialect = Dialect()
    header_objects: Sequence[Any] | None = None
    row_labels: Sequence[Column] = ()  # a pandas index, which stands in for index columns
    is_numbered: bool = False  # it has pandas' default index
    from_file: bool = True
    header_row: int = 0  # if its headers were a row of text or of a worksheet, which may have been data
    is_headerless: bool = False  # every row is data, and its headers are positions
    notes: tuple[str, ...] = ()
    _tuples: dict[tuple[Column, ...], Keys] = field(default_factory=dict, init=False)

    def find(self, name: str) -> int | None:
        """The column with that header or, failing that, with one that differs only in case and spacing."""
        matches = [at for at, header in enumerate(self.headers) if header == name]
        matches = matches or [at for at, header in enumerate(self.headers) if header and fold(header) == fold(name)]
        if len(matches) > 1:
            numbers = " and ".join(str(at + 1) for at in matches)
            raise MasoError(f"{self.name}: column {quoted(name)} is ambiguous: columns {numbers} have that name")
        return matches[0] if matches else None

    def require(self, name: str, advice: str = "list the columns to use, in parentheses after the file") -> int:
        found = self.find(name)
        if found is None:
            headers = [header for header in self.headers if header]
            message = f"{self.name} has no column {quoted(name)}; it has {listing(map(quoted, headers), most=12)}"
            if not headers:
                raise MasoError(f"{self.name} is empty")
            raise MasoError(message, self._advice_on_absent(name, advice))
        return found

    def _advice_on_absent(self, name: str, advice: str) -> str:
        spelling = None if is_number(name) else did_you_mean(name, filter(None, self.headers))
        if not self.header_row:
            return spelling or advice
        if any(is_number(word) for header in self.headers for word in header.split()):
            return f"{self.advice_on_headerless}; otherwise, {spelling or advice}"
        return spelling or f"{advice}; or, {self.advice_on_headerless}"

    @property
    def advice_on_headerless(self) -> str:
        return (
            "if the first row is data and not a header, write `headerless` in place of any list of columns to take "
            "them in order, or list their positions, as in `headerless (1, 2)`"
        )

    def title(self, column: Column) -> str:
        at = next((at for at, other in enumerate(self.columns) if other is column), None)
        return "the index" if at is None else f"column {quoted(self.headers[at]) if self.headers[at] else at + 1}"

    def filter_against(self, column: Column, label: str) -> str:
        """The clause that leaves out the rows with that label, for a hint."""
        header = next((h for h, other in zip(self.headers, self.columns, strict=True) if other is column), "COLUMN")
        return f"where {_written(header, self.is_headerless)} != {json.dumps(label, ensure_ascii=False)}"

    def take(self, rows: Ids) -> Sheet:
        taken = {column: column.take(rows) for column in (*self.columns, *self.row_labels)}
        columns, labels = ([taken[column] for column in part] for part in (self.columns, self.row_labels))
        return dataclasses.replace(self, columns=columns, row_labels=labels, rows=self.rows[rows])

    def keys(self, columns: Sequence[Column]) -> Keys:
        """The members in one column, or the tuples in several."""
        if tuple(columns) not in self._tuples:
            self._tuples[tuple(columns)] = joined([column.keys for column in columns])
        return self._tuples[tuple(columns)]

    def numbers(self, column: Column, request: Request, member: Callable[[int], str] | None = None) -> Floats:
        def note(message: str) -> None:
            request.note(f"{self.name}, {self.title(column)}: {message}")

        return self.checked(column, lambda: column.numbers(self.dialect, note), member)

    def checked(self, column: Column, read: Callable[[], T], member: Callable[[int], str] | None = None) -> T:
        """What `read` gives, with any bad cells worded as an error."""
        try:
            return read()
        except BadCells as fault:
            cases = (
                f"{quoted(column.cell(row))} (row {self.rows[row]}{f', for {member(row)}' if member else ''})"
                for row in fault.positions
            )
            first, rest = next(cases), len(fault.positions) - 1
            others = f"; likewise {listing(cases, rest, most=3)}" if rest else ""
            raise MasoError(f"{self.name}, {self.title(column)}: {first} {fault.cause}{others}", fault.hint) from None


def _written(header: str, is_position: bool) -> str:
    """A header as a model names it."""
    is_bare = is_position or (header.isidentifier() and header not in RESERVED_WORDS)
    return header if is_bare else json.dumps(header, ensure_ascii=not header.isprintable())


def column_list(headers: Sequence[str], are_positions: bool = False) -> str:
    return f"({', '.join(_written(header, are_positions) for header in headers)})"


def positions(count: int) -> list[str]:
    """The headers of a table that has none."""
    return [str(position) for position in range(1, count + 1)]


def header_text(cell: Any) -> str:
    return trim(show(label_of(cell)))


def filled_width(row: Sequence[Any]) -> int:
    """The length of the row without its trailing blanks."""
    width = len(row)
    while width and isinstance(row[width - 1], str) and not trim(row[width - 1]):
        width -= 1
    return width


def find_header(head: Sequence[Sequence[Any]], wanted: Collection[str]) -> tuple[tuple[int, ...], int]:
    """A score to compare with other readings of the file, and the first row most like the wanted header."""
    widths, names = list(map(filled_width, head)), {fold(name) for name in wanted}

    def score(at: int) -> tuple[int, ...]:
        matched = names & {fold(header) for header in headers_of(head[at])}
        below = [width for width in widths[at + 1 : at + 21] if width]
        covers = 2 * sum(width <= widths[at] for width in below) >= len(below)
        return len(matched), covers, widths[at] > 1 and bool(below)

    return max(((score(at), at) for at in _possible_headers(widths)), key=lambda each: each[0], default=((-1,), 0))


def _possible_headers(widths: Sequence[int]) -> Iterator[int]:
    """A row in the middle of a table is data, whatever it says. Above a header are only titles."""
    above: list[int] = []
    for at, width in enumerate(widths):
        if width and (width > max(above, default=0) or sum(other >= width for other in above[-4:]) <= 1):
            yield at
        above = [*above[-8:], width] if width else []


def sheet_of_rows(
    name: str, grid: Sequence[Sequence[Any]], header: int | None, separator: str | None, first: int = 1, width: int = 0
) -> Sheet:
    """The table under a header row or, with None, one of `width` columns. The user knows row 0 as row `first`."""
    if header is None:
        headers, top, repeat = positions(width), 0, None
    else:
        headers, top = headers_of(grid[header]) if grid else [], header + 1
        repeat = grid[header] if filled_width(headers) > 1 else None  # files joined end to end repeat their header
    numbers = [at + first for at in range(top, len(grid)) if filled_width(grid[at]) and grid[at] != repeat]
    body = [grid[number - first] for number in numbers]
    width = len(headers)
    if separator is not None:
        _check_widths(name, body, numbers, filled_width(headers), width, separator)
    if any(len(row) != width for row in body):
        body = [[*row[:width], *[""] * (width - len(row))] for row in body]
    columns = [CellColumn(cells, True) for cells in (zip(*body, strict=True) if body else [()] * width)]
    rows, dialect = np.array(numbers, np.int64), dialect_of(body, separator)
    header_row = 0 if header is None else header + first
    return Sheet(name, headers, columns, rows, dialect, header_row=header_row, is_headerless=header is None)


def headers_of(row: Sequence[Any]) -> list[str]:
    headers = list(map(header_text, row))
    if headers and headers[0].startswith("# "):  # NumPy's savetxt writes the header as a comment
        headers[0] = headers[0][2:]
    return headers


def dialect_of(body: Sequence[Sequence[Any]], separator: str | None) -> Dialect:
    if separator == "," and not any("," in cell for row in body[:HEAD_ROWS] for cell in row):
        return Dialect(separator)
    return Dialect.of(separator, (cell for row in body[:HEAD_ROWS] for cell in row[:50] if isinstance(cell, str)))


def _check_widths(
    name: str, body: Sequence[Sequence[str]], numbers: Sequence[int], named: int, width: int, separator: str
) -> None:
    """A row that spills past the headers has had its cells shifted, most often by an unquoted separator."""
    spilled = [at for at, row in enumerate(body) if len(row) > width and filled_width(row) > named]
    if spilled:
        rows = listing((str(numbers[at]) for at in spilled), len(spilled))
        first = body[spilled[0]]
        hint = f"put double quotes around a cell that holds {quoted(separator)}"
        if separator == "," and sum(bool(_NUMBER.fullmatch(cell)) for cell in first) > 1:
            hint += ", such as a number with a decimal comma"
        message = f"{name}, row {rows}: there are more cells than the {named} columns, as in "
        raise MasoError(message + quoted(separator.join(first)), hint)
