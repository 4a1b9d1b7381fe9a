"""CSV and its kin. Large files go through Polars, regular ones through NumPy, and the rest through the csv module."""

from __future__ import annotations

import contextlib
import csv
import dataclasses
import io
import itertools
import re
import threading
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from masolang.data.forking import polars_may_hang
from masolang.data.sheet import HEAD_ROWS, Sheet, dialect_of, filled_width, find_header, headers_of, sheet_of_rows
from masolang.data.unquoted import split_columns
from masolang.errors import MasoError
from masolang.files import WINDOWS_ENCODING, as_utf8

_SEPARATORS = (",", ";", "\t", "|")
_DECLARED = re.compile(rb'"?sep=([^\n"])"?[,;\t ]*(?:\n|$)', re.IGNORECASE)
_WORTH_POLARS = 6_000_000  # bytes; a smaller file is read in less time than Polars takes to import
_HEAD_BYTES = 1 << 16
_LONGEST_CELL = 2**31 - 1  # characters; the most that the csv module takes on every system
_CELL_LIMIT_LOCK = threading.Lock()


class DelimitedFile:
    """Which row is the header, and even which character separates cells, depends on the columns that are wanted."""

    def __init__(self, raw: bytes, name: str, prefers_tabs: bool = False) -> None:
        self.name = name
        self._text, encoding = as_utf8(raw, name)
        self._notes: tuple[str, ...] = ()
        if encoding == WINDOWS_ENCODING:
            self._notes = (f"{name} is not UTF-8, and is read as Windows-1252; save it as UTF-8 if names look wrong",)
        separators = sorted(_SEPARATORS, key=lambda each: prefers_tabs and each != "\t")
        if declared := _DECLARED.match(self._text):
            separators = [declared[1].decode(errors="replace")]
            self._text = self._text[declared.end() :]  # as in a spreadsheet, this line has no row number
        end = self._text.find(b"\n", max(_HEAD_BYTES, self._text.find(b"\n") * 4))
        head = self._text[: end if end > 0 else None].decode()
        absent = [each for each in separators if each not in head][:1]  # a single column may hold any of the others
        self._heads = {each: _head_rows(head, each) for each in separators if each in head or each in absent}
        self._sheets: dict[tuple[str, int], Sheet] = {}

    def sheet(self, wanted: Collection[str], title: str | None = None) -> Sheet:
        readings = {separator: find_header(head, wanted) for separator, head in self._heads.items()}
        separator = max(readings, key=lambda each: (readings[each][0], self._fits(each, readings[each][1])))
        header = readings[separator][1]
        if (separator, header) not in self._sheets:
            use_polars = len(self._text) > _WORTH_POLARS and not polars_may_hang()
            sheet = self._read_large(separator, header) if use_polars else None
            sheet = sheet or self._read_unquoted(separator, header)
            sheet = sheet or sheet_of_rows(self.name, self._all_rows(separator), header, separator)
            self._sheets[separator, header] = dataclasses.replace(sheet, notes=self._notes)
        return self._sheets[separator, header]

    def _fits(self, separator: str, header: int) -> tuple[bool, bool]:
        """Whether no row is wider than the header, and whether the separator occurs at all."""
        rows = self._heads[separator][header:]
        return all(filled_width(row) <= len(rows[0]) for row in rows), any(len(row) > 1 for row in rows)

    def _all_rows(self, separator: str) -> list[list[str]]:
        text = self._text.decode()
        rows: list[list[str]] = []
        try:
            # A last line with a quote of its own shows whether an earlier quote was left open.
            with _reader(text + "\n\n.", separator) as reader:
                rows.extend(reader)
        except csv.Error as fault:
            raise MasoError(f"{self.name}, row {len(rows) + 1}: {fault}", "look for an unclosed quote") from None
        if rows.pop() != ["."]:
            raise MasoError(
                f"{self.name}, row {len(rows) + 1}: a quote is never closed", 'write a quote in a cell as ""'
            )
        if '"' in text:
            _check_swallowed_rows(self.name, text, separator)
        return rows

    def _read_unquoted(self, separator: str, header: int) -> Sheet | None:
        head = self._heads[separator]
        if b'"' in self._text or not separator.isascii() or not any(head[header + 1 :]) or not head[header]:
            return None
        *_, title, body = self._text.rstrip(b"\n").split(b"\n", header + 1)
        columns = None if title in body else split_columns(body, separator, len(head[header]))
        if columns is None:
            return None
        rows = np.arange(len(columns[0])) + header + 2
        return Sheet(self.name, headers_of(head[header]), columns, rows, dialect_of(head[header + 1 :], separator))

    def _read_large(self, separator: str, header: int) -> Sheet | None:
        """The table by Polars, or None if the file has an irregularity that needs the careful reader."""
        import polars as pl

        from masolang.data.series import SeriesColumn

        head = self._heads[separator]
        if not head or not separator.isascii() or not self._has_plain_quotes(separator, head[: header + 1]):
            return None
        headers, body = headers_of(head[header]), head[header + 1 :]
        schema = {str(at): pl.String for at in range(len(headers))}
        try:
            frame = pl.read_csv(self._text, has_header=False, separator=separator, skip_lines=header + 1, schema=schema)
        except pl.exceptions.PolarsError:
            return None
        rows = np.arange(header + 2, header + 2 + frame.height, dtype=np.int32 if frame.height < 2e9 else np.int64)
        skipped = pl.all_horizontal(pl.all().is_null())
        if filled_width(headers) > 1:
            skipped |= pl.all_horizontal(pl.col(at) == text for at, text in zip(schema, head[header], strict=True))
        kept = ~frame.select(skipped.fill_null(False)).to_series()
        if not kept.all():
            frame, rows = frame.filter(kept), rows[kept.to_numpy()]
        columns = [SeriesColumn(series.clone, True) for series in frame]
        return Sheet(self.name, headers, columns, rows, dialect_of(body, separator))

    def _has_plain_quotes(self, separator: str, top: Sequence[Sequence[str]]) -> bool:
        """Whether every quote opens or closes a whole cell, which is all that Polars reads as the csv module does."""
        if b'"' not in self._text:
            return True
        text = np.frombuffer(b"\n" + self._text + b"\n", np.uint8)
        quotes = np.flatnonzero(text == ord('"'))
        edges = np.concatenate([text[quotes[::2] - 1], text[quotes[1::2] + 1]])
        is_one_line_each = not any("\n" in cell for row in top for cell in row)
        return (
            is_one_line_each and len(quotes) % 2 == 0 and bool(np.isin(edges, list(f'{separator}\n"'.encode())).all())
        )


@contextlib.contextmanager
def _reader(text: str, separator: str) -> Iterator[Iterator[list[str]]]:
    """The csv module's limit on a cell is one for the whole process, so it is lifted only while reading."""
    with _CELL_LIMIT_LOCK:
        before = csv.field_size_limit(_LONGEST_CELL)
        try:
            yield csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=separator != " ")
        finally:
            csv.field_size_limit(before)


def _head_rows(text: str, separator: str) -> list[list[str]]:
    rows: list[list[str]] = []
    try:
        with _reader(text, separator) as reader:
            rows.extend(itertools.islice(reader, HEAD_ROWS))
    except csv.Error:
        return rows  # reading the whole file meets the same fault, and words it
    return rows


def _check_swallowed_rows(name: str, text: str, separator: str) -> None:
    """A stray quote pairs with a later one, and would turn the rows between them into one cell."""
    quoted_cell = rf'(?:^|{re.escape(separator)}) *"((?:[^"]|"")*+)"(?=([^{re.escape(separator)}\n]*))'
    for match in re.finditer(quoted_cell, text, re.MULTILINE):
        if "\n" in match[1] and match[2].strip():
            line = text.count("\n", 0, match.start(1)) + 1
            raise MasoError(f"{name}, line {line}: a quote is not closed in its row", 'write a quote in a cell as ""')
