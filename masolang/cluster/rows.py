"""Reading some of a table's rows. A Parquet table is scanned in slices, so it is never in memory whole."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from masolang.cluster.layout import Layout
from masolang.data.labels import normal
from masolang.data.library import Library
from masolang.data.parquet import ParquetTable
from masolang.data.parquet_parts import is_parquet
from masolang.data.readings import Request
from masolang.data.series import SeriesColumn
from masolang.data.sheet import Sheet, header_text
from masolang.data.sources import open_source
from masolang.distributed.splitting import domain_codes, member_codes
from masolang.errors import MasoError, printable
from masolang.ir import Domain, Ids, Mask

Wanted = Callable[[Ids], Mask]  # which of these members' codes to keep
SLICE_ROWS = 500_000


class SlicedTable(ParquetTable):
    """A Parquet table that is read a slice at a time."""

    def __init__(self, path: Path) -> None:
        if not path.exists():
            raise MasoError(f"{printable(str(path))} does not exist", "every worker needs the files, at the same paths")
        super().__init__(path, printable(path.name))

    def _slice(self, columns: list[int], first: int) -> pl.DataFrame:
        return self.collect(self.scan.select(pl.nth(columns)).slice(first, SLICE_ROWS))

    def sheet(self, rows: Ids) -> Sheet:
        """These ascending rows, under their own numbers. A column is read when it is first needed."""
        columns = [SeriesColumn(partial(self._column, at, rows), True) for at in range(len(self.names))]
        return Sheet(self.name, list(map(header_text, self.names)), columns, rows + 1, notes=tuple(self.notes))

    def _column(self, at: int, rows: Ids) -> pl.Series:
        firsts = np.arange(0, self.height, SLICE_ROWS)
        groups = zip(firsts.tolist(), np.split(rows, np.searchsorted(rows, firsts[1:])), strict=False)
        pieces = [
            _detached(self._slice([at], first).to_series().gather(own - first)) for first, own in groups if len(own)
        ]
        return pl.concat(pieces, rechunk=True) if pieces else self.collect(self.scan.head(0)).to_series(at)

    def rows_of(self, columns: list[int], wanted: Wanted) -> Ids:
        """The rows whose member, spelled by these columns, is wanted."""
        found = [np.empty(0, np.int64)]
        for first in range(0, self.height, SLICE_ROWS):
            members = self._slice(columns, first)
            changes = members.select(pl.any_horizontal(pl.all().ne_missing(pl.all().shift()))).to_series()
            starts = np.union1d([0], changes.arg_true().to_numpy()) if 2 * changes.sum() < len(members) else None
            if starts is None:
                kept = wanted(member_codes(members.get_columns()))
            else:  # an element's rows are often together, and then its code is worked out once
                kept = np.repeat(
                    wanted(member_codes(members[starts].get_columns())), np.diff(starts, append=len(members))
                )
            found.append(first + np.flatnonzero(kept))
        return np.concatenate(found)


def _detached(piece: pl.Series) -> pl.Series:
    """Gathered text points into its whole slice, and would keep that in memory."""
    return piece + "" if piece.dtype == pl.String else piece


def _whole_sheet(layout: Layout, name: str, file: Path) -> Sheet:
    return open_source(Library(layout.folder), file, layout.request(name))[0]


def slices(layout: Layout, name: str, share: int, shares: int) -> Iterator[Sheet]:
    """One of several consecutive shares of a declaration's rows, a slice at a time."""
    file = layout.file(name)
    assert file is not None
    if not is_parquet(file):
        yield from [_whole_sheet(layout, name, file)] if share == 0 else []
        return
    table = SlicedTable(file)
    for first in np.array_split(np.arange(0, table.height, SLICE_ROWS), shares)[share].tolist():
        yield table.sheet(np.arange(first, min(first + SLICE_ROWS, table.height)))


def own_rows(layout: Layout, wanted: Wanted) -> dict[str, Sheet]:
    """For each split declaration, the rows of the wanted elements."""
    sheets, scanned = {}, dict[tuple[Path, tuple[int, ...]], Sheet]()
    for name in layout.split:
        file = layout.file(name)
        assert file is not None
        table = SlicedTable(file) if is_parquet(file) else None
        sheet = table.sheet(np.empty(0, np.int64)) if table else _whole_sheet(layout, name, file)
        columns = _ground_columns(sheet, layout.request(name), layout.ground)
        if table is None:
            keys = sheet.keys([sheet.columns[at] for at in columns])
            sheets[name] = sheet.take(np.flatnonzero(wanted(domain_codes(Domain(name, keys.labels)))[keys.codes]))
            continue
        if (key := (file, tuple(columns))) not in scanned:
            scanned[key] = table.sheet(table.rows_of(columns, wanted))
        sheets[name] = scanned[key]
    return sheets


def _ground_columns(sheet: Sheet, request: Request, ground: str) -> list[int]:
    names = request.columns or (ground,)
    if request.indices:
        axis = [index.name for index in request.indices].index(ground)
        first, index = sum(index.arity or 1 for index in request.indices[:axis]), request.indices[axis]
        if request.columns:
            names = request.columns[first : first + (index.arity or 1)] or names
        elif len(index.columns) > 1 or sheet.find(ground) is None:
            names = index.columns
    return [sheet.require(normal(name)) for name in names]
