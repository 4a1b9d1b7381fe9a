"""The columns of a table, whatever holds them. Each can be read as members, as numbers or as flags."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from masolang.data.keys import Keys, keys_of, keys_of_array
from masolang.data.labels import BLANK, Numbered, is_missing, show, trim, trim_all
from masolang.data.members import WHOLE_DECIMAL
from masolang.data.numerals import BadCells, Dialect, parse_numbers
from masolang.ir import Floats, Ids

Note = Callable[[str], None]
NUMBER_TYPES = (numbers.Real, np.bool_, Decimal)
_FLAGS = {"1": 1.0, "true": 1.0, "yes": 1.0, "0": 0.0, "false": 0.0, "no": 0.0, BLANK: np.nan}


def _flag_word(text: str) -> str:
    return trim(text).casefold().removesuffix(".0")


def is_flag(text: str) -> bool:
    return _flag_word(text) in _FLAGS


def tidied(keys: Keys) -> Keys:
    """Keys from a file: trimmed, and with 7 for 7.0 if the whole column is written that way."""
    if isinstance(keys.labels, Numbered):
        return keys.as_text()
    labels = trim_all(keys.labels)
    if all(not label or WHOLE_DECIMAL.fullmatch(label) for label in labels):
        labels = [label[:-2] for label in labels]
    return keys.as_text() if labels == keys.labels else keys.as_text().relabelled(labels)


def without_nan(values: Floats, blank: Any = False) -> Floats:
    """The values, which must be NaN just where they are blank. Whether they may be infinite is up to `default`."""
    if len(bad := np.flatnonzero(np.isnan(values) & ~np.asarray(blank))):
        hint = "NaN is not allowed; leave such entries out, or make them None, and they take the `default`"
        raise BadCells(bad, "is not a finite number", hint)
    return values


class Column:
    """`from_file` says that members come back as text, and not as the objects that the column holds."""

    def __init__(self, from_file: bool) -> None:
        self.from_file = from_file

    def cell(self, row: int) -> Any:
        raise NotImplementedError

    def take(self, rows: Ids) -> Column:
        raise NotImplementedError

    def raw_keys(self) -> Keys:
        raise NotImplementedError

    @cached_property
    def keys(self) -> Keys:
        return tidied(self.raw_keys()) if self.from_file else self.raw_keys()

    def numbers(self, dialect: Dialect, note: Note) -> Floats:
        """The values, with NaN for a blank. This general way reads each distinct text once."""
        keys = self.raw_keys()
        try:
            return parse_numbers(list(map(show, keys.labels)), dialect, note)[keys.codes]
        except BadCells as fault:
            raise BadCells(np.flatnonzero(np.isin(keys.codes, fault.positions)), fault.cause, fault.hint) from None

    def flags(self) -> Floats:
        """1 or 0 for each row, with NaN for a blank."""
        words = [_flag_word(show(label)) for label in self.keys.labels]
        flags = np.array([_FLAGS.get(word, -1.0) for word in words], np.float64)[self.keys.codes]
        if len(bad := np.flatnonzero(flags < 0)):
            hint = (
                "a column that is named after a relation, or listed after its indices, selects rows; "
                "to take every row, give the relation another name and list only the index columns"
            )
            raise BadCells(bad, "is not 0/1, true/false or yes/no", hint)
        return flags


class CellColumn(Column):
    """Python objects: text from a small CSV file, a worksheet's cells, or the values of a dict."""

    def __init__(self, cells: Sequence[Any], from_file: bool) -> None:
        super().__init__(from_file)
        self.cells = cells

    def cell(self, row: int) -> Any:
        return self.cells[row]

    def take(self, rows: Ids) -> Column:
        return CellColumn(list(map(self.cells.__getitem__, rows.tolist())), self.from_file)

    def raw_keys(self) -> Keys:
        return keys_of(self.cells)

    def numbers(self, dialect: Dialect, note: Note) -> Floats:
        kinds = set(map(type, self.cells))
        if kinds <= {str}:
            return parse_numbers(self.cells, dialect, note)
        if kinds <= {float, np.float64}:
            return without_nan(np.array(self.cells, np.float64))
        is_number = np.array([isinstance(cell, NUMBER_TYPES) for cell in self.cells])
        texts = [BLANK if isinstance(c, NUMBER_TYPES) or is_missing(c) else str(c) for c in self.cells]
        values = parse_numbers(texts, dialect, note)
        values[is_number] = [as_float(cell) for cell in self.cells if isinstance(cell, NUMBER_TYPES)]
        return without_nan(values, ~is_number)


def as_float(number: Any) -> float:
    try:
        return float(number)
    except (OverflowError, ValueError):
        return np.nan


class ArrayColumn(Column):
    def __init__(self, array: np.ndarray, from_file: bool) -> None:
        super().__init__(from_file)
        self.array = array

    def cell(self, row: int) -> Any:
        return self.array[row]

    def take(self, rows: Ids) -> Column:
        return ArrayColumn(self.array[rows], self.from_file)

    def raw_keys(self) -> Keys:
        return keys_of_array(self.array)

    def numbers(self, dialect: Dialect, note: Note) -> Floats:
        if self.array.dtype.kind in "biuf":
            return without_nan(self.array.astype(np.float64))
        return super().numbers(dialect, note)


def column_of(array: np.ndarray, from_file: bool = False) -> Column:
    return CellColumn(array.tolist(), from_file) if array.dtype.kind in "OUST" else ArrayColumn(array, from_file)
