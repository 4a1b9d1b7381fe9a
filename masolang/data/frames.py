"""pandas and Polars objects as sheets. Neither library is imported unless the user already has."""

from __future__ import annotations

import dataclasses
import sys
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from masolang.data.columns import CellColumn, Column, column_of
from masolang.data.series import SeriesColumn
from masolang.data.sheet import Sheet, header_text
from masolang.errors import MasoError


def is_a(value: Any, module: str, *kinds: str) -> bool:
    loaded = sys.modules.get(module)
    return loaded is not None and isinstance(value, tuple(getattr(loaded, kind) for kind in kinds))


def is_default(index: Any) -> bool:
    """Whether a pandas index just numbers from 0."""
    return bool(is_a(index, "pandas", "RangeIndex") and index.name is None and index.start == 0 and index.step == 1)


def pandas_column(values: Any) -> Column:
    if isinstance(values.dtype, np.dtype):
        return column_of(values.to_numpy())
    return CellColumn(values.tolist(), False)  # keeps pd.NA, which means blank, apart from NaN


def as_sheet(data: Any, name: str) -> Sheet | None:
    """A frame, a structured array or a list of dicts as a sheet; None for anything else."""
    if is_a(data, "pandas", "DataFrame"):
        return _pandas_sheet(data, name)
    if is_a(data, "polars", "DataFrame", "LazyFrame"):
        frame = data.collect() if is_a(data, "polars", "LazyFrame") else data
        return _sheet(name, frame.columns, [SeriesColumn(series.clone, False) for series in frame], frame.height)
    if isinstance(data, np.ndarray) and data.dtype.names and data.ndim == 1:
        return _sheet(name, data.dtype.names, [column_of(data[field]) for field in data.dtype.names], len(data))
    if isinstance(data, list) and data and isinstance(data[0], Mapping) and all(isinstance(r, Mapping) for r in data):
        headers = list(dict.fromkeys(header for row in data for header in row))
        return sheet_of_lists({header: [row.get(header) for row in data] for header in headers}, name)
    return None


def sheet_of_lists(columns: Mapping[Any, Sequence[Any]], name: str) -> Sheet:
    heights = {len(cells) for cells in columns.values()}
    if len(heights) > 1:
        raise MasoError(f"{name}: the columns differ in length")
    return _sheet(
        name, list(columns), [CellColumn(list(cells), False) for cells in columns.values()], max(heights, default=0)
    )


def _sheet(name: str, headers: Sequence[Any], columns: Sequence[Column], height: int) -> Sheet:
    texts = list(map(header_text, headers))
    return Sheet(name, texts, columns, np.arange(height), header_objects=headers, from_file=False)


def _pandas_sheet(frame: Any, name: str) -> Sheet:
    columns = [pandas_column(frame.iloc[:, at]) for at in range(frame.shape[1])]
    headers: Sequence[Any] = frame.columns.tolist()
    if is_default(frame.columns):
        headers = range(len(columns))
    levels = [] if is_default(frame.index) else [frame.index.get_level_values(at) for at in range(frame.index.nlevels)]
    labels = list(map(pandas_column, levels))
    for level, column in zip(levels, labels, strict=True):
        if level.name is not None and level.name not in headers:
            headers, columns = [*headers, level.name], [*columns, column]
    return dataclasses.replace(_sheet(name, headers, columns, len(frame)), row_labels=labels, is_numbered=not labels)
