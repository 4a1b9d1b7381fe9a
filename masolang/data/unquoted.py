"""The common CSV file, with no quotes and every row full, read by NumPy with no loop over its rows."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from masolang.data.columns import CellColumn, Column, Note
from masolang.data.keys import Keys, keys_of
from masolang.data.numerals import Dialect
from masolang.data.sorting import factorize
from masolang.ir import Floats, Ids

_WORD = 8  # bytes; a cell this short is compared as one integer
_MASKS = np.array([256**length - 1 for length in range(_WORD + 1)], np.uint64)


class ByteColumn(Column):
    """Row r is the bytes from `starts[r]` to `ends[r]` of a UTF-8 text that is padded by a word."""

    def __init__(self, text: bytes, starts: Ids, ends: Ids) -> None:
        super().__init__(from_file=True)
        self._text, self._starts, self._ends = text, starts, ends

    def __len__(self) -> int:
        return len(self._starts)

    def cell(self, row: int) -> str:
        return self._text[self._starts[row] : self._ends[row]].decode()

    def take(self, rows: Ids) -> ByteColumn:
        return ByteColumn(self._text, self._starts[rows], self._ends[rows])

    @cached_property
    def _is_short(self) -> bool:
        return bool(np.all(self._ends - self._starts <= _WORD))

    def _cells(self) -> list[str]:
        lengths = self._ends - self._starts + 1
        stops = np.cumsum(lengths)
        joined = np.frombuffer(self._text, np.uint8)[
            np.repeat(self._ends + 1 - stops, lengths) + np.arange(lengths.sum())
        ]
        joined[stops - 1] = ord("\n")
        return joined.tobytes().decode().split("\n")[:-1]

    def raw_keys(self) -> Keys:
        if not self._is_short:
            return keys_of(self._cells())
        words: Ids = np.ndarray(len(self._text) - _WORD + 1, "<u8", self._text, strides=(1,))
        codes, first = factorize(words[self._starts] & _MASKS[self._ends - self._starts])
        distinct = keys_of(self.take(first)._cells())
        return distinct.with_codes(distinct.codes[codes])

    def numbers(self, dialect: Dialect, note: Note) -> Floats:
        if self._is_short:
            return super().numbers(dialect, note)
        return CellColumn(self._cells(), True).numbers(dialect, note)


def split_columns(body: bytes, separator: str, width: int) -> list[ByteColumn] | None:
    """The columns of the rows in `body`, or None if a row is empty or has another number of cells."""
    text = body + b"\n" + bytes(_WORD)
    chars = np.frombuffer(text, np.uint8)
    is_line_end = chars == ord("\n")
    ends, line_ends = np.flatnonzero(is_line_end | (chars == ord(separator))), np.flatnonzero(is_line_end)
    if not np.array_equal(ends[width - 1 :: width], line_ends) or np.diff(line_ends, prepend=-1).min() <= width:
        return None
    starts = np.concatenate([[0], ends[:-1] + 1])
    return [ByteColumn(text, starts[at::width], ends[at::width]) for at in range(width)]
