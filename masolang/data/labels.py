"""Members as text. Large sets of numbers or tuples make their text only when asked."""

from __future__ import annotations

import itertools
import numbers
import unicodedata
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from masolang.errors import quoted
from masolang.ir import Ids, Label

BLANK = ""
_EXACT_INTEGERS = 2.0**53
_PADDING = " \t\n\r\v\f\x85\xa0\u1680\u2028\u2029\u202f\u205f\u2060\u3000" + "".join(map(chr, range(0x2000, 0x200C)))


def trim(text: str) -> str:
    return text.strip(_PADDING)


def trim_all(labels: Sequence[Label]) -> list[str]:
    try:
        return list(map(str.strip, labels, itertools.repeat(_PADDING)))  # type: ignore[arg-type]
    except TypeError:
        return [trim(show(label)) for label in labels]


def normal(text: str) -> str:
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def is_missing(value: Any) -> bool:
    """None, or one of pandas' two markers."""
    return value is None or type(value).__name__ in ("NAType", "NaTType")


def label_of(member: Any) -> Label:
    """The text by which a Python object is compared. It is blank for a missing one."""
    if isinstance(member, tuple | list):
        return tuple(show(label_of(part)) for part in member) if len(member) != 1 else label_of(member[0])
    if isinstance(member, str):
        return normal(str.__str__(member))
    if isinstance(member, bool | np.bool_):
        return "true" if member else "false"
    if isinstance(member, numbers.Integral):
        return str(int(member))
    if isinstance(member, float | np.floating):
        if member != member:
            return BLANK
        return str(int(member)) if float(member).is_integer() and abs(float(member)) <= _EXACT_INTEGERS else str(member)
    if isinstance(member, bytes):
        return normal(member.decode(errors="backslashreplace"))
    if hasattr(member, "isoformat") and not is_missing(member):
        return str(member).removesuffix(" 00:00:00")  # spreadsheets and frames keep a date as its midnight
    return BLANK if is_missing(member) else normal(str(member))


def show(label: Label) -> str:
    return label if isinstance(label, str) else f"({', '.join(label)})"


def named(label: Label) -> str:
    """A member, for a message."""
    return quoted(show(label))


def arity_of(label: Label) -> int:
    return 1 if isinstance(label, str) else len(label)


class _Lazy(Sequence[Any]):
    def _at(self, position: int) -> Any:
        raise NotImplementedError

    def __getitem__(self, position: Any) -> Any:
        if isinstance(position, slice):
            return [self._at(one) for one in range(len(self))[position]]
        return self._at(position)


class Integers(_Lazy):
    """An array of integers that reads as Python ints."""

    def __init__(self, array: Ids) -> None:
        self.array = array

    def __len__(self) -> int:
        return len(self.array)

    def _at(self, position: int) -> int:
        return int(self.array[position])

    def __iter__(self) -> Iterator[int]:
        return iter(self.array.tolist())


class Numbered(_Lazy):
    """The labels of distinct integers."""

    def __init__(self, values: range | Integers) -> None:
        self.values = values

    @property
    def array(self) -> Ids:
        values = self.values
        return np.arange(values.start, values.stop, values.step) if isinstance(values, range) else values.array

    def __len__(self) -> int:
        return len(self.values)

    def _at(self, position: int) -> str:
        return str(self.values[position])

    def __iter__(self) -> Iterator[str]:
        return map(str, self.values)


class Tuples(_Lazy):
    """Tuples stored by part: each part has its distinct values, and the one that each tuple takes."""

    def __init__(self, parts: Sequence[tuple[Sequence[Any], Ids]]) -> None:
        self.parts = parts

    def __len__(self) -> int:
        return len(self.parts[0][1])

    def _at(self, position: int) -> tuple[Any, ...]:
        return tuple(values[codes[position]] for values, codes in self.parts)

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        return zip(*(map(list(values).__getitem__, codes.tolist()) for values, codes in self.parts), strict=True)


def pick(values: Sequence[Any], positions: Ids) -> Sequence[Any]:
    """Some of the labels or objects, as lazy as they were."""
    if isinstance(values, Numbered):
        return Numbered(Integers(values.array[positions]))
    if isinstance(values, Integers):
        return Integers(values.array[positions])
    if isinstance(values, Tuples):
        return Tuples([(part, codes[positions]) for part, codes in values.parts])
    return list(map(values.__getitem__, positions.tolist()))
