"""JSON that holds a list of records, or a record on each line, as a table."""

from __future__ import annotations

import io
import json
import re
from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from masolang import limits
from masolang.data import text_table
from masolang.data.columns import CellColumn, Column, Note
from masolang.data.forking import polars_may_hang
from masolang.data.keys import Keys
from masolang.data.numerals import Dialect
from masolang.data.series import SeriesColumn
from masolang.data.sheet import Sheet, header_text, positions
from masolang.errors import MasoError, listing, quoted
from masolang.ir import Floats, Ids

_FORM = 'it should look like [{"item": "tea", "price": 2.5}, ...], or have one such record on each line'
_PLAIN_NUMBERS = Dialect(",")
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}:n'))
_FIRST_RECORD = 1 << 20  # bytes in which to look for it
_SURROGATE = r"\\u[dD][89a-fA-F]"
_SPACE = re.compile(r"\s*")


class JsonFile:
    def __init__(self, text: bytes, name: str) -> None:
        self.name = name
        structure = _structure(text)
        steps = np.isin(structure, list(b"[{")).astype(np.int8) - np.isin(structure, list(b"]}"))
        depth = int(np.cumsum(steps[steps != 0], dtype=np.int32).max(initial=0))
        limits.NESTING.check(depth, name, "keep only the records that the model reads")
        use_polars = len(text) > text_table.WORTH_POLARS and not polars_may_hang()
        sheet = self._read_large(text, structure, depth) if use_polars else None
        self._sheet = sheet or self._read(text.decode())

    def sheet(self, wanted: Collection[str], title: str | None = None) -> Sheet:
        return self._sheet

    def _read(self, text: str) -> Sheet:
        records, rows = self._values(text)
        if len(records) == 1 and isinstance(records[0], list):
            records, rows = records[0], list(range(1, len(records[0]) + 1))
        elif len(records) == 1 and isinstance(records[0], dict):
            self._refuse_wrapped(records[0])
        if records and all(isinstance(record, list) for record in records):  # rows with no names, for `headerless`
            records = [dict(zip(positions(len(record)), record, strict=True)) for record in records]
        for row, record in zip(rows, records, strict=True):
            if not isinstance(record, dict):
                raise MasoError(f"{self.name}, row {row}: {quoted(json.dumps(record))} is not a record", _FORM)
        keys = list(dict.fromkeys(key for record in records for key in record))
        limits.SHEET_CELLS.check(len(keys) * len(records), self.name, "give all the records the same keys")
        columns = [
            _Field([record.get(key) for record in records], f"{self.name}, column {quoted(key)}") for key in keys
        ]
        return Sheet(self.name, list(map(header_text, keys)), columns, np.array(rows, np.int64), _PLAIN_NUMBERS)

    def _values(self, text: str) -> tuple[list[Any], list[int]]:
        """The values that follow one another in the text, and the line on which each starts."""
        decoder = json.JSONDecoder(object_pairs_hook=self._record)
        values, lines, line, start, end = [], [], 1, 0, 0
        try:
            while (following := _SPACE.match(text, end).end()) < len(text):  # type: ignore[union-attr]
                line, start = line + text.count("\n", start, following), following
                value, end = decoder.raw_decode(text, start)
                values.append(value)
                lines.append(line)
            if re.search(_SURROGATE, text):
                json.dumps(values, ensure_ascii=False).encode()  # half of a surrogate pair is not text
        except (ValueError, RecursionError) as fault:
            raise MasoError(f"{self.name} is not valid JSON: {fault}") from None
        return values, lines

    def _record(self, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        return unique_keys(pairs, self.name)

    def _refuse_wrapped(self, record: dict[str, Any]) -> None:
        tables = [
            key for key, value in record.items() if isinstance(value, list) and value and isinstance(value[0], dict)
        ]
        if tables or all(isinstance(value, list | dict) for value in record.values()):
            cause = f"its records are under {listing(map(quoted, tables))}" if tables else "it holds one object"
            raise MasoError(f"{self.name} must hold a list of records, but {cause}", _FORM)

    def _read_large(self, text: bytes, structure: Ids, depth: int) -> Sheet | None:
        """The table by Polars, or None unless the records are flat, and all have the first one's keys."""
        import polars as pl

        is_list = depth == 2 and np.count_nonzero(structure == ord("[")) == 1 and structure[0] == ord("[")
        if (not is_list and (depth != 1 or b"\n\n" in text)) or re.search(_SURROGATE.encode(), text):
            return None
        try:
            start = text.index(b"{")
            first, _ = json.JSONDecoder().raw_decode(text[start : start + _FIRST_RECORD].decode(errors="ignore"))
            read = pl.read_json if is_list else pl.read_ndjson
            frame = read(io.BytesIO(text), schema=dict.fromkeys(first, pl.String))
        except (ValueError, pl.exceptions.PolarsError, pl.exceptions.PanicException):
            return None
        fields, nulls = (np.count_nonzero(structure == mark) for mark in b":n")
        if fields != frame.height * frame.width or nulls != sum(series.null_count() for series in frame) or not fields:
            return None
        columns = [SeriesColumn(series.clone, True) for series in frame]
        return Sheet(self.name, list(map(header_text, first)), columns, np.arange(1, frame.height + 1), _PLAIN_NUMBERS)


def unique_keys(pairs: list[tuple[str, Any]], name: str) -> dict[str, Any]:
    """An object of the JSON file `name`. The json module would keep the last of two values for a key."""
    record = dict(pairs)
    if len(record) < len(pairs):
        raise MasoError(f"{name} has the key {quoted(Counter(key for key, _ in pairs).most_common(1)[0][0])} twice")
    return record


def _structure(text: bytes) -> Ids:
    """The brackets, the colons and the `n` of each null that lie outside strings."""
    if b"\\" in text:
        text = text.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(text.translate(None, _NOT_STRUCTURE), np.uint8)
    is_quote = marks == ord('"')
    return marks[~(np.logical_xor.accumulate(is_quote) | is_quote)]


class _Field(CellColumn):
    """One key's values. A list or an object among them is an error only if the model reads it."""

    def __init__(self, cells: Sequence[Any], place: str) -> None:
        super().__init__(cells, from_file=True)
        self._place = place

    def take(self, rows: Ids) -> Column:
        return _Field([self.cells[row] for row in rows.tolist()], self._place)

    def raw_keys(self) -> Keys:
        self._refuse_nested()
        return super().raw_keys()

    def numbers(self, dialect: Dialect, note: Note) -> Floats:
        self._refuse_nested()
        return super().numbers(dialect, note)

    def _refuse_nested(self) -> None:
        if not {list, dict}.isdisjoint(map(type, self.cells)):
            nested = next(cell for cell in self.cells if isinstance(cell, list | dict))
            message = f"{self._place} holds {quoted(json.dumps(nested))}, which is not one member or number"
            raise MasoError(message, "write a record for each of its parts")
