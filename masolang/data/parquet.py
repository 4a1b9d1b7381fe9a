"""Parquet tables, read by Polars one column at a time."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import polars as pl

from masolang import limits
from masolang.data.forking import check_polars
from masolang.data.parquet_parts import PartFile, list_parts
from masolang.data.series import SeriesColumn
from masolang.data.sheet import Sheet, header_text
from masolang.errors import MasoError, listing, quoted
from masolang.files import reading

_FAULTS = (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError)
Schema = Mapping[str, pl.DataType]


class ParquetTable:
    """A file or a folder of parts, as one lazy frame. Only the parts' footers are read here."""

    def __init__(self, path: Path, name: str, only: Sequence[PartFile] = ()) -> None:
        """`only` names some of the parts, from an earlier listing."""
        check_polars(name)
        self.name = name
        self.parts, self.notes = (list(only), []) if only else list_parts(path.absolute(), name)
        schemas = [_schema(part) for part in self.parts]
        _check_alike(self.parts, schemas)
        self.names = list(_columns(self.parts[0], schemas[0]))
        runs = itertools.groupby(zip(self.parts, schemas, strict=True), lambda each: (each[0].partition, each[1]))
        scans = [_scan([part for part, _ in run], schema) for (_, schema), run in runs]
        if len(scans) > 1:
            scans = [pl.concat([scan.select(self.names) for scan in scans], how="vertical_relaxed")]
        self.scan = scans[0]

    @cached_property
    def height(self) -> int:
        return int(self.collect(self.scan.select(pl.len())).item())

    def collect(self, query: pl.LazyFrame) -> pl.DataFrame:
        """The result of a query on `scan`. A fault names the part that has it."""
        check_polars(self.name)
        try:
            return query.collect()
        except _FAULTS as fault:
            for part in self.parts if len(self.parts) > 1 else ():
                _check_readable(part)
            raise _damaged(self.name, fault) from None


class ParquetFile:
    """A Parquet table that is read whole."""

    def __init__(self, path: Path, name: str) -> None:
        table = ParquetTable(path, name)
        for part in table.parts:
            with reading(part.path, part.name):
                continue
        limits.SPARSE_ENTRIES.check(table.height, name, "solve it on a cluster, with --scheduler")

        def load(at: int) -> pl.Series:
            return table.collect(table.scan.select(pl.nth(at))).to_series()

        columns = [SeriesColumn(partial(load, at), True) for at in range(len(table.names))]
        headers, rows = list(map(header_text, table.names)), np.arange(1, table.height + 1)
        self._sheet = Sheet(name, headers, columns, rows, notes=tuple(table.notes))

    def sheet(self, wanted: Collection[str], title: str | None = None) -> Sheet:
        return self._sheet


def _scan(parts: Sequence[PartFile], schema: Schema) -> pl.LazyFrame:
    """Parts with one schema and one partition. Its values stay text, so that 007 is not 7."""
    scan = pl.scan_parquet([part.path for part in parts], glob=False, hive_partitioning=False)
    added = {name: pl.lit(value, pl.String) for name, value in parts[0].partition if name not in schema}
    return scan.with_columns(**added) if added else scan


def _schema(part: PartFile) -> Schema:
    if not part.path.is_file():
        with reading(part.path, part.name):  # says what is wrong with it
            pass
    try:
        return pl.scan_parquet(part.path, glob=False, hive_partitioning=False).collect_schema()
    except _FAULTS as fault:
        raise _damaged(part.name, fault) from None


def _columns(part: PartFile, schema: Schema) -> dict[str, pl.DataType]:
    return {**schema, **{name: pl.String() for name, _ in part.partition if name not in schema}}


def _check_alike(parts: Sequence[PartFile], schemas: Sequence[Schema]) -> None:
    """The parts must have the same columns. Their order may differ, and so may the width of their numbers."""
    hint = "the parts of a table need the same columns; start a file's name with _ to leave it out"
    names = set(_columns(parts[0], schemas[0]))
    typed: dict[str, tuple[PartFile, pl.DataType]] = {}
    for part, schema in zip(parts, schemas, strict=True):
        columns = _columns(part, schema)
        for odd, verb in (names - set(columns), "lacks"), (set(columns) - names, "also has"):
            if odd:
                cases = listing(map(quoted, sorted(odd)))
                raise MasoError(f"{part.name} differs from {parts[0].name}: it {verb} the column {cases}", hint)
        for name, dtype in columns.items():
            first, expected = (part, dtype) if dtype == pl.Null else typed.setdefault(name, (part, dtype))
            if dtype != expected and not (dtype.is_numeric() and expected.is_numeric()):
                cause = f"its column {quoted(name)} holds {dtype}, not {expected}"
                raise MasoError(f"{part.name} differs from {first.name}: {cause}", hint)


def _check_readable(part: PartFile) -> None:
    try:
        pl.read_parquet(part.path, glob=False, hive_partitioning=False)
    except _FAULTS as fault:
        raise _damaged(part.name, fault) from None


def _damaged(name: str, fault: BaseException) -> MasoError:
    cause = str(fault).partition("\n")[0]
    return MasoError(f"{name} is not a Parquet file, or it is damaged: {cause}")
