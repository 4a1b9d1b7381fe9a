"""Which files of a folder make up a Parquet table, by the conventions of Spark and Arrow."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

from masolang.errors import MasoError, listing, printable, quoted

_SUFFIXES = (".parquet", ".pq", ".parq")
_MAGIC = b"PAR1"
_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"
_TABLE_LOGS = ("_delta_log", ".hoodie")  # such a table keeps the files of rows that it has deleted


@dataclass(frozen=True)
class PartFile:
    """One file of a table. `partition` has a column's name and value for each folder such as year=2024 above it."""

    path: Path
    name: str
    partition: tuple[tuple[str, str | None], ...] = ()


def is_parquet(path: Path) -> bool:
    """Whether the path is named as a Parquet table, or is a folder, which can be nothing else."""
    return path.suffix.lower() in _SUFFIXES or os.path.isdir(path)


def list_parts(path: Path, name: str) -> tuple[list[PartFile], list[str]]:
    """The parts of a table in order, and warnings. A file is a table of one part."""
    if not os.path.isdir(path):
        return [PartFile(path, name)], []
    parts, others = [], []
    try:
        for file in _visible_files(path, set()):
            inner = file.relative_to(path)
            if file.suffix.lower() in _SUFFIXES or _starts_as_parquet(file):
                partition = tuple(_partition(folder) for folder in inner.parts[:-1] if "=" in folder)
                parts.append(PartFile(file, f"{name.rstrip('/')}/{printable(inner.as_posix())}", partition))
            else:
                others.append(quoted(inner.as_posix()))
    except OSError as fault:
        raise MasoError(f"cannot read {printable(str(fault.filename or name))}: {fault.strerror or fault}") from None
    if not parts:
        raise MasoError(f"{name} is a folder with no Parquet file in it", "name a file, or a folder of Parquet parts")
    notes = [f"{name} also holds {listing(others)}, which is not Parquet and is left out"] if others else []
    if any((path / log).is_dir() for log in _TABLE_LOGS):
        notes.append(f"{name} has a transaction log, which is not read: rows that it has deleted may still count")
    return parts, notes


def _visible_files(folder: Path, visited: set[str]) -> Iterator[Path]:
    if os.path.realpath(folder) in visited:  # a link back to a folder above
        return
    visited.add(os.path.realpath(folder))
    for entry in sorted(folder.iterdir()):
        is_partition = "=" in entry.name and entry.is_dir()
        if entry.name.startswith(".") or (entry.name.startswith("_") and not is_partition):
            continue
        yield from _visible_files(entry, visited) if entry.is_dir() else [entry]


def _starts_as_parquet(file: Path) -> bool:
    """Hive names its parts 000000_0, with no suffix."""
    if not file.is_file():
        return False
    with file.open("rb") as stream:
        return stream.read(len(_MAGIC)) == _MAGIC


def _partition(folder: str) -> tuple[str, str | None]:
    column, _, value = folder.partition("=")
    return unquote(column), None if value == _NULL_PARTITION else unquote(value)
