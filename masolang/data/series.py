"""Columns held by Polars. Importing this module imports Polars, so only large files and Polars objects do."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from masolang.data.columns import Column, Note, without_nan
from masolang.data.keys import Keys, keys_of, keys_of_array
from masolang.data.labels import BLANK, normal
from masolang.data.numerals import AMBIGUOUS, Dialect
from masolang.data.sorting import first_rows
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
        if series.dtype in (pl.Categorical, pl.Enum) or series.dtype.is_integer() and self.from_file:
            series = series.cast(pl.String)
        if series.dtype != pl.String:
            return keys_of(series.to_list())
        series = series.fill_null(BLANK) if series.has_nulls() else series
        codes, first = _factorize(series.rechunk())
        return _text_keys(codes, series.gather(first), self.from_file)

    def numbers(self, dialect: Dialect, note: Note) -> Floats:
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


def _text_keys(codes: Ids, labels: pl.Series, from_file: bool) -> Keys:
    if from_file and labels.head(100).str.contains(_PLAIN_INTEGER).all() and labels.str.contains(_PLAIN_INTEGER).all():
        return keys_of_array(labels.cast(pl.Int64).to_numpy()).with_codes(codes)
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
