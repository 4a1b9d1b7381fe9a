"""The rows of the tables that have the ground index: cut into slices, and packed to travel between workers."""

from __future__ import annotations

import io
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from masolang.cluster.layout import Layout
from masolang.data.labels import normal
from masolang.data.parquet import ParquetTable
from masolang.data.parquet_parts import PartFile, is_parquet
from masolang.data.readings import Request
from masolang.data.series import SeriesColumn
from masolang.data.sheet import Sheet, header_text
from masolang.data.tabular import wanted_headers
from masolang.distributed.splitting import member_codes
from masolang.errors import MasoError, printable
from masolang.ir import Ids

SLICE_CELLS = 2_000_000  # rows times columns that one task reads
_ROW = "row"  # a frame's column of row numbers. Its other columns are named by their positions in the table


@dataclass(frozen=True)
class Slice:
    """`count` rows of these files, after their first `skip`. The first of them is the table's row `first`, from 0."""

    files: tuple[PartFile, ...]
    skip: int
    count: int
    first: int


@dataclass(frozen=True, eq=False)
class Feed:
    """A Parquet table whose rows go to the parts by the element that `ground_columns` spell.

    `declarations` read it, and between them need the `carried` columns.
    """

    path: Path
    name: str
    columns: Sequence[str]
    notes: tuple[str, ...]
    declarations: Sequence[str]
    ground_columns: Sequence[int]
    carried: Mapping[int, pl.DataType]

    def read(self, piece: Slice) -> pl.DataFrame:
        if not piece.files[0].path.exists():
            missing = printable(str(piece.files[0].path))
            raise MasoError(f"{missing} does not exist", "every worker needs the files, at the same paths")
        table = ParquetTable(self.path, self.name, piece.files)
        places = {name: place for place, name in enumerate(table.names)}  # files may order their columns differently
        wanted = (pl.nth(places[self.columns[at]]).cast(kind).alias(str(at)) for at, kind in self.carried.items())
        frame = table.collect(table.scan.select(wanted).slice(piece.skip, piece.count))
        frame = frame.with_columns(pl.int_range(piece.first, piece.first + frame.height, dtype=pl.Int64).alias(_ROW))
        return pl.DataFrame([each.shrink_dtype() if each.dtype.is_signed_integer() else each for each in frame])

    def codes(self, frame: pl.DataFrame) -> Ids:
        """The code of each row's element."""
        members = frame.select(map(str, self.ground_columns))
        changes = members.select(pl.any_horizontal(pl.all().ne_missing(pl.all().shift()))).to_series()
        if 2 * changes.sum() >= len(members):
            return member_codes(members.get_columns())
        # An element's rows are often together, and then its code is worked out once.
        starts = np.union1d([0], changes.arg_true().to_numpy())
        return np.repeat(member_codes(members[starts].get_columns()), np.diff(starts, append=len(members)))

    def sheet(self, frame: pl.DataFrame) -> Sheet:
        """The rows, under their own numbers."""
        rows = frame[_ROW].to_numpy().astype(np.int64)
        loaders = (
            frame[str(at)].clone if at in self.carried else partial(self._left_behind, at, rows)
            for at in range(len(self.columns))
        )
        columns = [SeriesColumn(load, True) for load in loaders]
        return Sheet(self.name, list(map(header_text, self.columns)), columns, rows + 1, notes=self.notes)

    def _left_behind(self, at: int, rows: Ids) -> pl.Series:
        """A column that no declaration names, which only the wording of an error looks at."""
        table = ParquetTable(self.path, self.name)
        return table.collect(table.scan.select(pl.nth(at).gather(pl.Series(rows)))).to_series()


def packed(frame: pl.DataFrame) -> bytes:
    """As bytes, Dask knows the size of the rows, and so when to move them to disk."""
    buffer = io.BytesIO()
    frame.write_ipc(buffer, compression="lz4" if pl.String in frame.dtypes else "uncompressed")
    return buffer.getvalue()


def unpacked(pieces: Sequence[bytes]) -> pl.DataFrame:
    return pl.concat([pl.read_ipc(piece) for piece in pieces], how="vertical_relaxed", rechunk=True)


def in_order(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.sort(_ROW)


def feeds_of(layout: Layout) -> Iterator[tuple[Feed, list[Slice]]]:
    """The Parquet tables with the ground index, each with its slices. Only the files' footers are read."""
    for path in dict.fromkeys(map(layout.file, layout.split)):
        if path is None or not is_parquet(path):
            continue
        table = ParquetTable(path, printable(path.name))
        empty = [SeriesColumn(pl.Series, True) for _ in table.names]
        headers = Sheet(table.name, list(map(header_text, table.names)), empty, np.empty(0, np.int64))
        readers = [name for name in layout.declarations if layout.file(name) == path]
        by_columns: dict[tuple[int, ...], list[str]] = {}
        for name in (name for name in readers if name in layout.split):
            columns = tuple(ground_columns(headers, layout.request(name), layout.ground))
            by_columns.setdefault(columns, []).append(name)
        kinds = table.scan.collect_schema().dtypes()
        carried = {at: _plain(kinds[at]) for at in _named_columns(headers, list(map(layout.request, readers)))}
        slices = _slices(table, max(SLICE_CELLS // max(len(carried), 1), 1))
        for columns, names in by_columns.items():
            yield Feed(path, table.name, table.names, tuple(table.notes), names, columns, carried), slices


def _plain(kind: pl.DataType) -> pl.DataType:
    """Each file may code its categories in its own way."""
    return pl.String() if kind in (pl.Categorical, pl.Enum) else kind


def _named_columns(headers: Sheet, requests: Sequence[Request]) -> list[int]:
    if any(request.wide for request in requests):
        return list(range(len(headers.headers)))
    found = {headers.find(name) for request in requests for name in wanted_headers(request)}
    return sorted(at for at in found if at is not None)


def _slices(table: ParquetTable, most: int) -> list[Slice]:
    """Runs of at most that many rows. Small files share a slice, and a large one is cut."""
    slices: list[Slice] = []
    first = 0
    for file in table.parts:
        height = ParquetTable(file.path, file.name).height
        if slices and not slices[-1].skip and slices[-1].count + height <= most:
            last = slices[-1]
            slices[-1] = Slice((*last.files, file), 0, last.count + height, last.first)
        else:
            starts = range(0, max(height, 1), most)
            slices += (Slice((file,), skip, min(most, height - skip), first + skip) for skip in starts)
        first += height
    return slices


def ground_columns(sheet: Sheet, request: Request, ground: str) -> list[int]:
    """The columns that spell a declaration's element."""
    names = request.columns or (ground,)
    if request.indices:
        axis = [index.name for index in request.indices].index(ground)
        first, index = sum(index.arity or 1 for index in request.indices[:axis]), request.indices[axis]
        if request.columns:
            names = request.columns[first : first + (index.arity or 1)] or names
        elif len(index.columns) > 1 or sheet.find(ground) is None:
            names = index.columns
    return [sheet.require(normal(name)) for name in names]
