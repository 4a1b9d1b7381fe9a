"""A random split of the elements that depends on their names alone, so that every reader of a table agrees on it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from masolang.data.columns import trim
from masolang.data.labels import Numbered
from masolang.ir import Domain, Ids

FEWEST_PARTS = 4
_ENTRIES_PER_PART = 2_000_000
_PADDING = "".join(char for char in map(chr, range(0x3001)) if not trim(char))


def default_parts(entries: float) -> int:
    """It follows the data and never the workers, so that their number changes no answer."""
    return max(FEWEST_PARTS, math.ceil(entries / _ENTRIES_PER_PART))


class Split(NamedTuple):
    parts: int
    key: int

    @classmethod
    def draw(cls, parts: int, rng: np.random.Generator) -> Split:
        return cls(parts, int(rng.integers(2**63)))

    def part_of(self, codes: Ids) -> Ids:
        return (_mix(codes ^ np.uint64(self.key)) % np.uint64(self.parts)).astype(np.int64)


def _mix(words: Ids) -> Ids:
    """The SplitMix64 finalizer."""
    words = (words ^ (words >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ (words >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return words ^ (words >> np.uint64(31))


def domain_codes(domain: Domain) -> Ids:
    """A 64-bit code for each member."""
    if isinstance(domain.labels, Numbered):
        return domain.labels.array.astype(np.uint64)
    import polars as pl

    tuples = ((label,) if isinstance(label, str) else label for label in domain.labels)
    return member_codes([pl.Series(texts, dtype=pl.String) for texts in zip(*tuples, strict=True)])


def member_codes(columns: Sequence[Any]) -> Ids:
    """The same codes from Polars columns, one for each part of a member. Spellings of one member share a code."""
    codes = _column_codes(columns[0])
    for column in columns[1:]:
        codes = _mix(codes) + _column_codes(column)
    return codes


def _column_codes(column: Any) -> Ids:
    import polars as pl

    if column.dtype.is_integer() and column.dtype not in (pl.UInt64, pl.Int128):
        return column.fill_null(0).to_numpy().astype(np.uint64)
    if column.dtype.is_float():
        whole = column.cast(pl.Int64, strict=False)
        column = whole.cast(pl.String).zip_with((whole == column).fill_null(False), column.cast(pl.String))
    text = column.cast(pl.String).fill_null("").str.strip_chars(_PADDING).str.normalize("NFC")
    text = text.str.strip_suffix(".0").str.strip_suffix(",0")
    numbers = text.cast(pl.Int64, strict=False)
    return np.where(numbers.is_null(), text.hash().to_numpy(), numbers.fill_null(0).to_numpy().astype(np.uint64))
