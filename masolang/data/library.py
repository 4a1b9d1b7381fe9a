"""The one door through which a model reads files. Each file is opened once."""

from __future__ import annotations

import codecs
import os
import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any, Protocol, runtime_checkable

from masolang.code_pages import WESTERN
from masolang.data.archives import gunzip
from masolang.data.delimited import DelimitedFile
from masolang.data.json_records import JsonFile
from masolang.data.matrix_market import MatrixMarketFile
from masolang.data.numpy_files import ArrayArchive, read_npy
from masolang.data.parquet_parts import is_parquet, list_parts
from masolang.data.sheet import Sheet
from masolang.errors import MasoError, printable, quoted
from masolang.files import as_utf8, reading

_URL = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+:[/\\]|[/\\]{2}")
_FORMATS = "the formats are .csv, .tsv, .txt, .json, .jsonl, .mtx (all also .gz), .xlsx, .parquet, .npy and .npz"
_TEXT_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".dat", ".data", ".psv", ".edges", ".edgelist", ".gz", "")
_JSON_SUFFIXES = (".json", ".jsonl", ".ndjson")
_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")


@runtime_checkable
class Book(Protocol):
    """A file of tables."""

    def sheet(self, wanted: Collection[str], title: str | None = None) -> Sheet: ...


@runtime_checkable
class Grid(Book, Protocol):
    """A file in which a header is a row like any other."""

    def headerless(self, width: int, is_listed: bool, title: str | None = None) -> Sheet:
        """All its rows, in at least `width` columns if it can be read so. `is_listed`: the model lists positions."""

    def likely_headers(self, title: str | None = None) -> list[str]:
        """The header row of its table, if it has one, when no column is wanted by name."""


@dataclass(frozen=True)
class Opened:
    """A Book, an array, an ArrayArchive or a MatrixMarketFile. Text has the encoding that it was read in."""

    content: Any
    encoding: str | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Stamp:
    """Stands for a Parquet table, which is read by columns: the path, size and time of writing of each part."""

    parts: tuple[tuple[Path, int, int], ...]


class Library:
    """A copy holds what each file held. Of a Parquet table it holds a stamp, and reads it again only if unchanged."""

    def __init__(self, folder: Path, allowed: bool = True) -> None:
        self.folder = folder
        self.allowed = allowed
        self._located: dict[str | Path, Path] = {}
        self._contents: dict[Path, Any] = {}
        self._opened: dict[tuple[Path, str | None], Opened] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_opened": {}}

    def without(self, files: Collection[PurePath]) -> Library:
        """A library that shares what this one has read, but for these files from the caller, which it reads anew."""
        gone = {Path(file).absolute() for file in files}
        rest = Library(self.folder, self.allowed)
        rest._located = {file: path for file, path in self._located.items() if path not in gone}
        rest._contents = {path: content for path, content in self._contents.items() if path not in gone}
        rest._opened = {key: opened for key, opened in self._opened.items() if key[0] not in gone}
        return rest

    @property
    def files(self) -> tuple[Path, ...]:
        return tuple(self._contents)

    def open(self, file: str | Path, encoding: str | None = None, is_text: bool = False) -> Opened:
        """Text is a path in a model, and a Path is one from the caller. `is_text` lets it have any suffix."""
        name = printable(str(file))
        if not self.allowed:
            raise MasoError(
                f"this model may read no file (files=False), but asks for {name}", "pass the data in `data`"
            )
        if _URL.match(str(file)):
            raise MasoError(
                f"{name} is a URL or a network address, and a model opens only local files", "download it first"
            )
        if file not in self._located:
            self._located[file] = self._locate(file)
        path = self._located[file]
        if path not in self._contents:
            self._contents[path] = _content(path, name, is_text)
        if (path, encoding) not in self._opened:
            self._opened[path, encoding] = _opened(self._contents[path], path, name, encoding)
        return self._opened[path, encoding]

    def _locate(self, file: str | Path) -> Path:
        if isinstance(file, Path):
            return file.absolute()
        # A model written on one system should find its files on another.
        forms = (unicodedata.normalize(form, file.replace("\\", "/")) for form in ("NFC", "NFD"))
        paths = [(self.folder / spelling).absolute() for spelling in (file, *forms)]
        return next((path for path in paths if os.path.exists(path)), paths[0])


def takes_sheet(file: str | Path) -> bool:
    return Path(file).suffix.lower() in (*_WORKBOOK_SUFFIXES, ".npz")


def open_file(path: Path, name: str) -> Any:
    return _opened(_content(path, name, False), path, name, None).content


def _stamp(path: Path, name: str) -> _Stamp:
    found = []
    for part in list_parts(path, name)[0]:
        with reading(part.path, part.name) as size:
            found.append((part.path, size, part.path.stat().st_mtime_ns))
    return _Stamp(tuple(found))


def _content(path: Path, name: str, is_text: bool) -> Any:
    """The file's bytes, its array, or its stamp."""
    suffix = path.suffix.lower()
    if is_parquet(path):
        return _stamp(path, name)
    with reading(path, name) as size:
        if suffix == ".npy":
            with path.open("rb") as stream:
                return read_npy(stream, size, name)
        if not is_text and suffix not in (*_TEXT_SUFFIXES, *_JSON_SUFFIXES, *_WORKBOOK_SUFFIXES, ".npz", ".mtx"):
            raise MasoError(f"cannot read {name}: {quoted(suffix)} is not a known format", _FORMATS)
        return path.read_bytes()


def _opened(content: Any, path: Path, name: str, encoding: str | None) -> Opened:
    if isinstance(content, _Stamp):
        from masolang.data.parquet import ParquetFile  # it imports Polars

        if content != _stamp(path, name):
            raise MasoError(f"{name} is needed again, but has changed since the model read it", "load the model again")
        return Opened(ParquetFile(path, name))
    if not isinstance(content, bytes):
        return Opened(content)
    suffix = path.suffix.lower()
    if suffix == ".npz":
        return Opened(ArrayArchive(content, name))
    if suffix in _WORKBOOK_SUFFIXES or content.startswith(b"PK\x03\x04"):
        from masolang.data.workbook import Workbook  # it imports calamine

        return Opened(Workbook(content, name))
    raw = gunzip(content, name) if content.startswith(b"\x1f\x8b") else content
    text, found = as_utf8(raw, name, encoding, takes_clause=True)
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    return Opened(_text_file(text, name, suffix), found, _notes_on_encoding(raw, name, encoding, found))


def _text_file(text: bytes, name: str, suffix: str) -> Any:
    if suffix in _JSON_SUFFIXES:
        return JsonFile(text, name)
    if suffix == ".mtx" or text.startswith(b"%%MatrixMarket"):
        return MatrixMarketFile(text, name)
    return DelimitedFile(text, name, prefers_tabs=suffix in (".tsv", ".tab"))


def _notes_on_encoding(raw: bytes, name: str, stated: str | None, found: str) -> tuple[str, ...]:
    if stated is None and found == WESTERN:
        advice = f'say so with `encoding "{WESTERN}"`, or name its own code page if names look wrong'
        return (f"{name} is not UTF-8, and is read as Windows-1252; {advice}",)
    if stated is None or codecs.lookup(found).name.startswith("utf") or raw.isascii():
        return ()
    try:
        raw.decode()
    except UnicodeDecodeError:
        return ()
    return (f"{name} is read as {quoted(stated)}, but it is sound UTF-8; drop `encoding` if names look wrong",)
