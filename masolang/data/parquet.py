"""Parquet files, read by Polars one column at a time."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np
import polars as pl

from masolang import limits
from masolang.data.series import SeriesColumn
from masolang.data.sheet import Sheet, header_text
from masolang.errors import MasoError

T = TypeVar("T")


class ParquetFile:
    """One file, or the parts of one table."""

    def __init__(self, paths: Sequence[Path], name: str) -> None:
        self.name = name
        scan = pl.scan_parquet([path.absolute() for path in paths], glob=False, hive_partitioning=False)
        names = self._guarded(lambda: scan.collect_schema().names())
        height = self._guarded(lambda: int(scan.select(pl.len()).collect().item()))
        limits.SPARSE_ENTRIES.check(height, name, "solve it on a cluster, with --scheduler")

        def load(at: int) -> pl.Series:
            return self._guarded(lambda: scan.select(pl.nth(at)).collect().to_series())

        columns = [SeriesColumn(partial(load, at), True) for at in range(len(names))]
        self._sheet = Sheet(name, list(map(header_text, names)), columns, np.arange(1, height + 1))

    def sheet(self, wanted: Collection[str], title: str | None = None) -> Sheet:
        return self._sheet

    def _guarded(self, read: Callable[[], T]) -> T:
        try:
            return read()
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as fault:
            cause = str(fault).partition("\n")[0]
            raise MasoError(f"{self.name} is not a Parquet file, or it is damaged: {cause}") from None
