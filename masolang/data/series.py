"""Columns held by Polars, which is slow to import: only large files and Polars objects get that far."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from masolang.data.columns import Column, Note, without_nan
from masolang.data.keys import Keys, keys_of, keys_of_array
from masolang.data.labels import BLANK, normal
from masolang.data.numerals import AMBIGUOUS, Dialect
from masolang.data.sorting import first_rows
from masolang.ir import Floats, Ids

if TYPE_CHECKING:
    import polars as pl

_PLAIN_INTEGER = r"^(0|[1-9][0-9]{0,17})$"
_MOST_DIGITS = 18
_DECIMAL_COMMA = r"^-?[0-9]+(,[0-9]+)?$"


class SeriesColumn(Column):
    """`load` is called when the column is first needed, so that a file's other columns are never read."""

    def __init__(self, load: Callable[[], pl.Series], from_file: bool) -> None:
        super().__init__(from_file)
        self._load = load

    @cached_property
    def series(self) -> pl.Series:
        return self._load()

    def cell(self, row: int) -> Any:
        return self.series[int(row)]

    def take(self, rows: Ids) -> Column:
        return SeriesColumn(lambda: self.series.gather(rows), self.from_file)

    def raw_keys(self) -> Keys:
        import polars as pl

        series = self.series
        if series.dtype.is_numeric() and not series.dtype.is_decimal() and not series.has_nulls():
            return keys_of_array(series.to_numpy())
        if series.dtype in (pl.Categorical, pl.Enum) or series.dtype.is_integer() and self.from_file:
            series = series.cast(pl.String)
        if series.dtype != pl.String:
            return keys_of(series.to_list())
        if self.from_file and (integers := _plain_integers(series)) is not None:
            return keys_of_array(integers)
        series = series.fill_null(BLANK) if series.has_nulls() else series
        codes, first = _factorize(series.rechunk())
        return _text_keys(codes, series.gather(first))

    def numbers(self, dialect: Dialect, note: Note) -> Floats:
        import polars as pl

        series = self.series
        if series.dtype == pl.String:
            series = _with_points(series, dialect)
        elif not (series.dtype.is_numeric() or series.dtype == pl.Boolean):
            return super().numbers(dialect, note)
        values = series.to_frame().lazy().cast(pl.Float64, strict=False).collect(engine="streaming").to_series()
        if values.null_count() > self.series.null_count():
            return super().numbers(dialect, note)
        if series.dtype == pl.String and series.filter(values.is_infinite()).str.contains("[0-9]").any():
            return super().numbers(dialect, note)  # an overflow, such as 1e999
        return without_nan(values.to_numpy(), values.is_null().to_numpy() if values.has_nulls() else False)


def _factorize(texts: pl.Series) -> tuple[Ids, Ids]:
    """Each row's code, and each code's first row. This takes a fraction of the time of a cast to Categorical."""
    same = _first_equal_rows(texts, seed=0)
    first = np.flatnonzero(same == np.arange(len(same), dtype=same.dtype))
    numbering = np.empty_like(same)
    numbering[first] = np.arange(len(first))
    return numbering.take(same), first


def _first_equal_rows(texts: pl.Series, seed: int) -> Ids:
    """The first row with each row's text. A row that shares its hash slot with other text goes round again."""
    bits = max(len(texts).bit_length() - 1, 8)
    slots = (texts.hash(seed).to_numpy() >> np.uint64(64 - bits)).view(np.int64)
    same = first_rows(slots, 1 << bits).take(slots)
    unsettled = (texts.gather(same.view(f"u{same.itemsize}")) != texts).arg_true().to_numpy()
    if len(unsettled):
        same[unsettled] = unsettled[_first_equal_rows(texts.gather(unsettled), seed + 1)]
    return same


def _plain_integers(texts: pl.Series) -> Ids | None:
    """The numbers, if each text is how its number is written: not 007 or +7. They need no hashing."""
    import polars as pl

    if texts.has_nulls() or not texts.head(100).str.contains(_PLAIN_INTEGER).all():
        return None
    text = pl.first()
    number = text.cast(pl.Int64, strict=False)
    is_plain = (text >= "1") & (text.str.len_bytes() <= _MOST_DIGITS) | (text == "0")  # signs and spaces sort below 1
    numbers = texts.to_frame().lazy().select(pl.when(is_plain).then(number)).collect(engine="streaming").to_series()
    return None if numbers.has_nulls() else numbers.to_numpy()


def _text_keys(codes: Ids, labels: pl.Series) -> Keys:
    texts = labels.to_list()
    is_ascii = (labels.str.len_bytes() == labels.str.len_chars()).all()
    if is_ascii:
        return Keys(codes, texts)
    return Keys(codes, texts, texts).relabelled(list(map(normal, texts)))


def _with_points(texts: pl.Series, dialect: Dialect) -> pl.Series:
    """The texts ready for a plain cast, or nulls where the marks need a closer look."""
    if dialect.is_plain:
        return texts
    unclear = texts.str.contains(AMBIGUOUS)
    if texts.str.contains(_DECIMAL_COMMA).all() and (texts.str.contains(",", literal=True) & ~unclear).any():
        return texts.str.replace(",", ".", literal=True)
    return texts.clear(len(texts)) if unclear.any() else texts
