"""CSV and its kin: finding the separator, the header row and the comments of a text file."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from functools import cached_property

from masolang.data import separators
from masolang.data.numerals import is_number
from masolang.data.sheet import Sheet, filled_width, find_header, headers_of
from masolang.data.text_table import SPACES, TextTable, head_of
from masolang.errors import MasoError

_SEPARATORS = (",", ";", "\t", "|")
_DECLARED = re.compile(rb'"?sep=([^\n"])"?[,;\t ]*(?:\n|$)', re.IGNORECASE)
_COMMENTS = re.compile(rb"(?:[ \t]*+(?:[#%][^\n]*+(?:\n|\Z)|\n))*+")  # and the blank lines among them


class DelimitedFile:
    """Which row is the header, and even which character separates cells, depends on the columns that are wanted."""

    def __init__(self, text: bytes, name: str, prefers_tabs: bool = False) -> None:
        self.name = name
        self._separators = sorted(_SEPARATORS, key=lambda each: prefers_tabs and each != "\t")
        if declared := _DECLARED.match(text):
            self._separators = [declared[1].decode(errors="replace")]
            text = text[declared.end() :]  # as in a spreadsheet, this line has no row number
        self._text, self._is_declared = text, bool(declared)
        self._comments = _COMMENTS.match(text)[0]  # type: ignore[index]
        self._plain = self._tables(text, 0)

    def _tables(self, text: bytes, skipped: int) -> list[TextTable]:
        """A table for each separator that may be the text's, and last the one with runs of spaces."""
        head = head_of(text)
        absent = [each for each in self._separators if each.encode() not in head][:1]  # one column may hold the others
        marks = [each for each in self._separators if each.encode() in head or each in absent]
        tables = [TextTable(self.name, text, each, skipped) for each in marks]
        return [*tables, TextTable(self.name, text, SPACES, skipped, is_spaced=True)]

    @cached_property
    def _uncommented(self) -> list[TextTable]:
        if not self._comments:
            return self._plain
        return self._tables(self._text[len(self._comments) :], self._comments.count(b"\n"))

    @cached_property
    def _under_last_comment(self) -> list[TextTable]:
        """The last comment may be the header, as NumPy and SNAP write it."""
        start = self._comments.rstrip().rfind(b"\n") + 1
        return self._tables(self._text[start:].lstrip(b" \t#%"), self._comments.count(b"\n", 0, start))

    def sheet(self, wanted: Collection[str], title: str | None = None) -> Sheet:
        matched, table, header = _best_header(self._plain[:-1], wanted)
        if _has_spaced_rows(table, header):
            matched = 0
        if matched == len(set(wanted)):
            return table.sheet(header)
        plain = table
        for tables in (self._uncommented, self._under_last_comment) if self._comments.strip() else (self._plain,):
            for found in _best_header(tables[:-1], wanted), self._spaced_header(tables, wanted):
                if found[0] > matched and not _has_spaced_rows(*found[1:]):
                    matched, table, header = found
        if table is not plain:
            self._refuse_late_comments()
        return table.sheet(header)

    def _spaced_header(self, tables: Sequence[TextTable], wanted: Collection[str]) -> tuple[int, TextTable, int]:
        *marked, spaced = tables
        matched, _, header = _best_header([spaced], wanted)
        is_table = spaced.is_regular(header) or all(table.width <= 1 for table in marked)
        fits = is_table and not self._is_declared and separators.may_be_spaced(spaced, marked, header)
        return matched if fits else -1, spaced, header

    def headerless(self, width: int, is_listed: bool, title: str | None = None) -> Sheet:
        *marked, spaced = self._uncommented
        if self._is_declared:
            return (spaced if self._separators == [SPACES] else marked[0]).sheet(None)
        self._refuse_late_comments()
        return separators.choose(marked, spaced, width, is_listed).sheet(None)

    def likely_headers(self, title: str | None = None) -> list[str]:
        *marked, spaced = self._uncommented
        headers = {table: find_header(table.head, ())[1] for table in marked}
        table = max(marked, key=lambda each: (each.width > 1, _fits(each.head[headers[each] :]), each.width))
        header = headers[table]
        is_spaced = spaced.width > 1 and spaced.is_regular() and separators.may_be_spaced(spaced, marked)
        if is_spaced and not self._is_declared and (table.width <= 1 or not table.is_regular(header)):
            table, header = spaced, 0
        first = headers_of(table.head[header]) if table.head else []
        if self._comments.strip() and any(map(is_number, first)):  # then the last comment may name the columns
            alike = (each for each in self._under_last_comment if each.separator == table.separator and each.head)
            names = next((headers_of(each.head[0]) for each in alike), [])
            first = names if len(names) == len(first) and all(name.isidentifier() for name in names) else first
        return [name for name in first if name]

    def _refuse_late_comments(self) -> None:
        """Past the first row such a line is not a comment, and would pass for a row."""
        start = len(self._comments)
        for mark in (mark for mark in (b"#", b"%") if self._text.find(mark, start) >= 0):
            line = re.escape(mark) + (b"" if mark in self._comments else rb"(?=[ \t\n])")
            late = re.compile(rb"\n[ \t]*" + line).search(self._text, start)
            if late and self._text.count(b'"', start, late.start()) % 2 == 0:
                row = self._text.count(b"\n", 0, late.end()) + 1
                raise MasoError(
                    f"{self.name}, row {row} starts with `{mark.decode()}`, but a comment must precede the first row",
                    "delete it if it is a comment; put double quotes around every member that starts that way",
                )


def _best_header(tables: Sequence[TextTable], wanted: Collection[str]) -> tuple[int, TextTable, int]:
    """How many of the wanted names the best header has, its table, and its row."""
    readings = [(*find_header(table.head, wanted), table) for table in tables]
    score, header, table = max(readings, key=lambda each: (each[0], _fits(each[2].head[each[1] :])))
    return score[0], table, header


def _has_spaced_rows(table: TextTable, header: int) -> bool:
    """Whether only the header has the separator, as when a comment names columns that are apart by spaces."""
    rows = [row for row in table.head[header + 1 :] if filled_width(row)]
    width = len(table.head[header]) if rows else 0
    return width > 1 and all(len(row) == 1 and len(row[0].split()) == width for row in rows)


def _fits(rows: Sequence[Sequence[str]]) -> tuple[bool, bool]:
    """Whether no row is wider than the first, and whether the separator occurs at all."""
    return all(filled_width(row) <= len(rows[0]) for row in rows), any(len(row) > 1 for row in rows)
