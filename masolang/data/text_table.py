"""Text cut into cells at one separator.

Large files go through Polars, regular ones through NumPy, and the rest through the csv module.
"""

from __future__ import annotations

import contextlib
import csv
import io
import itertools
import re
import statistics
import threading
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from masolang.data.columns import Column
from masolang.data.forking import polars_may_hang
from masolang.data.series import SeriesColumn
from masolang.data.sheet import HEAD_ROWS, Sheet, dialect_of, filled_width, headers_of, positions, sheet_of_rows
from masolang.data.sorting import index_type
from masolang.data.spacing import single_spaced
from masolang.data.unquoted import split_columns
from masolang.errors import MasoError, counted, quoted
from masolang.ir import Ids

SPACES = " "  # as a separator, any run of spaces and tabs
WORTH_POLARS = 6_000_000  # bytes; a smaller file is read in less time than Polars takes to import
_HEAD_BYTES = 1 << 16
_LONGEST_CELL = 2**31 - 1  # characters; the most that the csv module takes on every system
_CELL_LIMIT_LOCK = threading.Lock()
_QUOTE_HINT = 'write a quote in a cell as ""'


def head_of(text: bytes) -> bytes:
    """Enough of the first lines to find the header in."""
    end = text.find(b"\n", max(_HEAD_BYTES, text.find(b"\n") * 4))
    return text[: end if end > 0 else None]


class TextTable:
    """UTF-8 text that follows `skipped` lines of its file. `is_spaced` takes a run of spaces for one separator."""

    def __init__(self, name: str, text: bytes, separator: str, skipped: int = 0, is_spaced: bool = False) -> None:
        self.name, self.separator, self.is_spaced = name, separator, is_spaced
        self._given, self._first_row = text, skipped + 1
        self._sheets: dict[int | None, Sheet] = {}

    @cached_property
    def _text(self) -> bytes:
        return single_spaced(self._given) if self.is_spaced else self._given

    @cached_property
    def head(self) -> list[list[str]]:
        text = head_of(self._given)
        with _reader((single_spaced(text) if self.is_spaced else text).decode(), self.separator) as reader:
            return list(itertools.islice(reader, HEAD_ROWS))

    @cached_property
    def filled_rows(self) -> list[list[str]]:
        """The rows of the head that are not blank."""
        return [row for row in self.head if filled_width(row)]

    @cached_property
    def width(self) -> int:
        """The number of cells in most rows or, since a row may leave out its last cells, in a longer first one."""
        usual = statistics.median_high(map(len, self.filled_rows)) if self.filled_rows else 0
        return usual if usual <= 1 or self.is_spaced else max(usual, len(self.filled_rows[0]))

    def is_regular(self, start: int = 0) -> bool:
        """Whether the rows of the head, from that one on, have one number of cells."""
        return len({len(row) for row in self.head[start:] if filled_width(row)}) <= 1

    def sheet(self, header: int | None) -> Sheet:
        """The table under that row of the head or, with None, the table of all the rows."""
        if header not in self._sheets:
            use_polars = len(self._given) > WORTH_POLARS and not polars_may_hang()
            sheet = self._read_large(header) if use_polars else None
            self._sheets[header] = sheet or self._read_unquoted(header) or self._read_carefully(header)
        return self._sheets[header]

    def _top(self, header: int | None) -> tuple[list[str], int]:
        """The headers, and the number of rows above the body."""
        if header is None:
            return positions(self.width), 0
        return (headers_of(self.head[header]) if self.head else []), header + 1

    def _sheet(self, header: int | None, columns: Sequence[Column], rows: Ids) -> Sheet:
        headers, top = self._top(header)
        dialect = dialect_of(self.head[top:], self.separator)
        header_row = 0 if header is None else header + self._first_row
        return Sheet(self.name, headers, columns, rows, dialect, header_row=header_row, is_headerless=header is None)

    def _read_carefully(self, header: int | None) -> Sheet:
        text, rows = self._text.decode(), list[list[str]]()
        with _reader(text + "\n\n.", self.separator) as reader:  # a last line shows whether a quote was left open
            rows.extend(reader)
        if rows.pop() != ["."]:
            raise MasoError(f"{self.name}, row {len(rows) + self._first_row}: a quote is never closed", _QUOTE_HINT)
        if '"' in text:
            self._check_swallowed_rows(text)
        if self.is_spaced:
            self._check_full(rows, header)
        return sheet_of_rows(self.name, rows, header, self.separator, self._first_row, self.width)

    def _check_swallowed_rows(self, text: str) -> None:
        """A stray quote pairs with a later one, and would turn the rows between them into one cell."""
        separator = re.escape(self.separator)
        for match in re.finditer(rf'(?:^|{separator}) *"((?:[^"]|"")*+)"(?=([^{separator}\n]*))', text, re.MULTILINE):
            if "\n" in match[1] and match[2].strip():
                line = text.count("\n", 0, match.start(1)) + self._first_row
                raise MasoError(f"{self.name}, line {line}: a quote is not closed in its row", _QUOTE_HINT)

    def _check_full(self, rows: Sequence[Sequence[str]], header: int | None) -> None:
        """Between runs of spaces, nothing shows which cell a short row lacks, or which one a long row has split."""
        headers, top = self._top(header)
        for number, row in enumerate(rows[top:], self._first_row + top):
            if row and len(row) != len(headers):
                message = f"{quoted(' '.join(row))} has {counted(len(row), 'cell')}, but the table has {len(headers)}"
                hint = 'between runs of spaces, put double quotes around a cell that holds a space, and "" for a blank'
                raise MasoError(f"{self.name}, row {number}: {message}", hint)

    def _read_unquoted(self, header: int | None) -> Sheet | None:
        headers, top = self._top(header)
        if b'"' in self._text or not self.separator.isascii() or not any(self.head[top:]) or not headers:
            return None
        *above, body = self._text.rstrip(b"\n").split(b"\n", top)
        if len(above) < top or (above and above[-1] in body):  # the header may be repeated
            return None
        columns = split_columns(body, self.separator, len(headers))
        if columns is None:
            return None
        return self._sheet(header, columns, np.arange(len(columns[0])) + top + self._first_row)

    def _read_large(self, header: int | None) -> Sheet | None:
        """The table by Polars, or None if the file has an irregularity that needs the careful reader."""
        import polars as pl

        headers, top = self._top(header)
        if not headers or not self.separator.isascii() or not self._has_plain_quotes(self.head[:top]):
            return None
        schema = {str(at): pl.String for at in range(len(headers))}
        try:
            frame = pl.read_csv(self._text, has_header=False, separator=self.separator, skip_lines=top, schema=schema)
        except pl.exceptions.PolarsError:
            return None
        first = top + self._first_row
        rows: Ids = np.arange(first, first + frame.height, dtype=index_type(first + frame.height))
        skipped = pl.all_horizontal(pl.all().is_null())
        if header is not None and filled_width(headers) > 1:
            skipped |= pl.all_horizontal(pl.col(at) == text for at, text in zip(schema, self.head[header], strict=True))
        kept = ~frame.select(skipped.fill_null(False)).to_series()
        if not kept.all():
            frame, rows = frame.filter(kept), rows[kept.to_numpy()]
        if self.is_spaced and any(series.has_nulls() for series in frame):
            return None
        return self._sheet(header, [SeriesColumn(series.clone, True) for series in frame], rows)

    def _has_plain_quotes(self, top: Sequence[Sequence[str]]) -> bool:
        """Whether every quote opens or closes a whole cell, which is all that Polars reads as the csv module does."""
        if b'"' not in self._text:
            return True
        text = np.frombuffer(b"\n" + self._text + b"\n", np.uint8)
        quotes = np.flatnonzero(text == ord('"'))
        if len(quotes) % 2 or any("\n" in cell for row in top for cell in row):
            return False
        edges = np.concatenate([text[quotes[::2] - 1], text[quotes[1::2] + 1]])
        return bool(np.isin(edges, list(f'{self.separator}\n"'.encode())).all())


@contextlib.contextmanager
def _reader(text: str, separator: str) -> Iterator[Iterator[list[str]]]:
    """The csv module's limit on a cell is one for the whole process, so it is lifted only while reading."""
    with _CELL_LIMIT_LOCK:
        before = csv.field_size_limit(_LONGEST_CELL)
        try:
            yield csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=separator != " ")
        finally:
            csv.field_size_limit(before)
