"""Numbers as people write them: decimal commas, grouped thousands, currency signs and percentages."""

from __future__ import annotations

import contextlib
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from masolang.data.labels import trim
from masolang.errors import quoted
from masolang.ir import Floats

AMBIGUOUS = r"^[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
_LONGEST_NUMBER = 400  # characters
_OTHER_MARK = {".": ",", ",": "."}
_SPACES = " \u00a0\u202f\u2009'’"
_NARROW = {ord("−"): ord("-"), **{wide: wide - 0xFEE0 for wide in range(ord("！"), ord("～"))}}


def _pattern(mark: str) -> re.Pattern[str]:
    other, point = re.escape(_OTHER_MARK[mark]), re.escape(mark)
    grouped = rf"[1-9]\d{{0,2}}(?P<by>[{other}{_SPACES}])(?:\d{{3}}(?P=by))*\d{{3}}"
    lakhs = rf"[1-9]\d?(?:{other}\d\d)+{other}\d{{3}}" if mark == "." else "(?!)"
    return re.compile(rf"(?:(?:{grouped}|{lakhs}|\d+)(?:{point}\d*)?|{point}\d+)(?:[eE][+-]?\d+)?", re.ASCII)


_INFINITY = re.compile(r"\s*(?:([-−])|\+)?(?:(?:math\.)?inf|infinity|∞)\s*", re.IGNORECASE | re.ASCII)
_PATTERNS = {mark: _pattern(mark) for mark in _OTHER_MARK}
_UNGROUP = {mark: str.maketrans({**dict.fromkeys(_SPACES + other), mark: "."}) for mark, other in _OTHER_MARK.items()}


class BadCells(Exception):
    """Positions of cells that cannot be read, and why."""

    def __init__(self, positions: Iterable[int], cause: str, hint: str | None = None) -> None:
        super().__init__(cause)
        self.positions, self.cause, self.hint = list(positions), cause, hint


class _Numeral(NamedTuple):
    """A cell's value under each decimal mark that fits it, and its currency or percent sign."""

    values: dict[str, float]
    unit: str


@dataclass(frozen=True)
class Dialect:
    """What a table shows of how it writes numbers: its separator, and the decimal marks that some cells prove."""

    separator: str | None = None
    marks: frozenset[str] = frozenset()
    has_round_thousands: bool = False  # a cell such as 1.200, which no program writes for 1.2 beside a plain 35

    @classmethod
    def of(cls, separator: str | None, cells: Iterable[str]) -> Dialect:
        marked = [trim(cell) for cell in cells if ("," in cell or "." in cell) and len(cell) < 30]
        marks = frozenset(next(iter(each.values)) for each in map(_numeral, marked) if len(each.values) == 1)
        return cls(separator, marks, any(cell.endswith("0") and re.match(AMBIGUOUS, cell) for cell in marked))

    @property
    def is_plain(self) -> bool:
        """Whether 1.234 can only be a little more than one."""
        is_unmarked = self.separator != ";" and not self.marks and not self.has_round_thousands
        return self.separator == "," or self.marks == {"."} or is_unmarked

    def mark_for(self, written: str, is_uniform: bool) -> str | None:
        """The decimal mark of a column whose only marks are as in 1.234, or as in 1,234, if the table settles it.

        A uniform column has three decimals in every cell.
        """
        if written == "." and (self.is_plain or (is_uniform and self.separator != ";" and not self.marks)):
            return "."
        if len(self.marks) == 1 and (written == "," or self.separator == ";"):
            return next(iter(self.marks))
        return "," if written == "," and self.separator == ";" and not self.marks else None


def _numeral(cell: str) -> _Numeral:
    text, sign, unit = cell.translate(_NARROW).strip(), 1.0, ""
    if text.startswith("(") and text.endswith(")"):  # an accountant's negative
        text, sign = text[1:-1].strip(), -1.0
    for _ in range(2):  # the sign may come before or after a currency
        if text[:1] in ("+", "-") and sign > 0:
            text, sign = text[1:], -1.0 if text[0] == "-" else 1.0
        if text and not unit and unicodedata.category(text[0]) == "Sc":
            text, unit = text[1:].lstrip(), text[0]
    if text and not unit and (text[-1] == "%" or unicodedata.category(text[-1]) == "Sc"):
        text, unit = text[:-1].rstrip(), text[-1]
    values = {
        mark: sign * float(text.translate(_UNGROUP[mark])) / (100 if unit == "%" else 1)
        for mark, pattern in _PATTERNS.items()
        if pattern.fullmatch(text)
    }
    return _Numeral(values, unit)


def is_number(cell: str) -> bool:
    """Whether the cell is a number under either decimal mark, or spells infinity or NaN."""
    cell = trim(cell)
    return len(cell) < _LONGEST_NUMBER and bool(_numeral(cell).values or _infinity(cell) or cell.casefold() == "nan")


def parse_numbers(cells: Sequence[str], dialect: Dialect, note: Callable[[str], None]) -> Floats:
    """The numbers in the cells of one column, with NaN for a blank."""
    text = "".join(cells)
    if "_" not in text and (dialect.is_plain or "." not in text):
        with contextlib.suppress(ValueError):
            blanks = cells.count("")
            values = np.fromiter(map(float, [cell or "nan" for cell in cells] if blanks else cells), np.float64)
            are_spelled = all(_infinity(cells[at]) for at in np.flatnonzero(np.isinf(values)).tolist())  # not 1e999
            if are_spelled and np.count_nonzero(np.isnan(values)) == blanks:
                return values
    cells = list(map(trim, cells))
    infinities = {at: infinity for at, cell in enumerate(cells) if (infinity := _infinity(cell))}
    numerals = {at: _numeral(cell) for at, cell in enumerate(cells) if cell and at not in infinities}
    _check_readable(cells, numerals)
    mark = _decimal_mark(cells, numerals, dialect, note)
    values = np.full(len(cells), np.nan)
    values[list(numerals)] = [numeral.values[mark] for numeral in numerals.values()]
    values[list(infinities)] = list(infinities.values())
    return values


def _infinity(cell: str) -> float:
    """The infinity that a cell spells out, or 0."""
    match = _INFINITY.fullmatch(cell)
    return 0.0 if match is None else -np.inf if match[1] else np.inf


def _check_readable(cells: Sequence[str], numerals: dict[int, _Numeral]) -> None:
    if unread := [
        at for at, each in numerals.items() if not (each.values and np.isfinite([*each.values.values()]).all())
    ]:
        hint = "mend it, or leave the cell blank for a missing value, which takes the `default`"
        raise BadCells(unread, "is not a finite number", hint)
    currencies = [at for at, numeral in numerals.items() if numeral.unit]
    if others := [at for at in currencies if numerals[at].unit != numerals[currencies[0]].unit]:
        raise BadCells(others, f"is not in the same unit as {quoted(cells[currencies[0]])}", "convert them to one unit")


def _decimal_mark(
    cells: Sequence[str], numerals: dict[int, _Numeral], dialect: Dialect, note: Callable[[str], None]
) -> str:
    proofs = [(at, next(iter(numeral.values))) for at, numeral in numerals.items() if len(numeral.values) == 1]
    if proofs:
        first, mark = proofs[0]
        if others := [at for at, other in proofs if other != mark]:
            raise BadCells(others, f"has another decimal mark than {quoted(cells[first])}", "use one mark in a column")
        return mark
    open_cases = [at for at, numeral in numerals.items() if len(set(numeral.values.values())) > 1]
    written = {"." if "." in cells[at] else "," for at in open_cases}
    if not written:
        return "."
    example, readings = cells[open_cases[0]], numerals[open_cases[0]].values
    settled = dialect.mark_for(written.pop(), len(open_cases) == len(numerals)) if len(written) == 1 else None
    if settled is None:
        small, large = sorted(readings.values(), key=abs)
        hint = f"write {large:.15g} with no separator, or {small:.4f} with one more digit"
        raise BadCells(
            open_cases, f"is ambiguous: the mark may be decimal ({small:.15g}) or for thousands ({large:.15g})", hint
        )
    if "," in example or settled == ",":
        note(f"{quoted(example)} is read as {readings[settled]:.15g}, going by the rest of the file")
    return settled
