"""Columns held by Polars. Importing this module imports Polars, so only large files and Polars objects do."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import polars as pl

from masolang.data.columns import Column, Note, finite
from masolang.data.keys import Keys, keys_of, keys_of_array
from masolang.data.labels import BLANK, normal
from masolang.data.numerals import AMBIGUOUS, Dialect
from masolang.data.sorting import factorize
from masolang.ir import Floats, Ids

_PLAIN_INTEGER = r"^(0|[1-9][0-9]{0,17})$"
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
        series = self.series
        if series.dtype.is_numeric() and not series.dtype.is_decimal() and not series.has_nulls():
            return keys_of_array(series.to_numpy())
        if series.dtype == pl.String:
            series = series.to_frame().lazy().cast(pl.Categorical).collect(engine="streaming").to_series()
        if series.dtype not in (pl.Categorical, pl.Enum):
            return keys_of(series.to_list())
        physical = series.to_physical()
        codes, first = factorize((physical.cast(pl.UInt32) + 1).fill_null(0).to_numpy())
        return _text_keys(codes, series.gather(first).cast(pl.String).fill_null(BLANK), self.from_file)

    def numbers(self, dialect: Dialect, note: Note) -> Floats:
        series = self.series
        if series.dtype == pl.String:
            series = _with_points(series, dialect)
        elif not (series.dtype.is_numeric() or series.dtype == pl.Boolean):
            return super().numbers(dialect, note)
        values = series.to_frame().lazy().cast(pl.Float64, strict=False).collect(engine="streaming").to_series()
        if values.null_count() > self.series.null_count():
            return super().numbers(dialect, note)
        return finite(values.to_numpy(), values.is_null().to_numpy() if values.has_nulls() else False)


def _text_keys(codes: Ids, labels: pl.Series, from_file: bool) -> Keys:
    if from_file and labels.head(100).str.contains(_PLAIN_INTEGER).all() and labels.str.contains(_PLAIN_INTEGER).all():
        return keys_of_array(labels.cast(pl.Int64).to_numpy()).with_codes(codes)
    texts = labels.to_list()
    is_ascii = (labels.str.len_bytes() == labels.str.len_chars()).all()
    if is_ascii and (labels == BLANK).sum() < 2:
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
