"""What a model's text says about its sets and tables, before any data is read."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from functools import cached_property
from numbers import Real
from pathlib import Path, PurePath
from typing import Any

from masolang.data.readings import Index, Request
from masolang.syntax import parse, tree
from masolang.syntax.tree import SetDeclaration, TableDeclaration, TableSource

Sourced = SetDeclaration | TableDeclaration


@dataclasses.dataclass(frozen=True, eq=False)
class Layout:
    """Everything needed to compile a model, with no data read yet. `folder` is absolute."""

    source: str
    path: str | None
    data: Mapping[str, Any]
    folder: Path

    @cached_property
    def program(self) -> tree.Program:
        return parse(self.source)

    @cached_property
    def declarations(self) -> dict[str, Sourced]:
        return {each.name.value: each for each in self.program.statements if isinstance(each, Sourced)}

    @cached_property
    def ground(self) -> str:
        return next((name for name, each in self.declarations.items() if each.keyword == "ground"), "")

    def file(self, name: str) -> Path | None:
        source = self.declarations[name].source
        if name in self.data:
            return Path(self.data[name]).absolute() if isinstance(self.data[name], PurePath) else None
        written = source.file if isinstance(source, TableSource) else None
        return self.folder / written.value.replace("\\", "/") if written else None

    def indices(self, name: str) -> list[str]:
        each = self.declarations[name]
        return [index.value for index in each.indices] if isinstance(each, TableDeclaration) else [name]

    def original(self, name: str) -> str:
        """The set that this one is a second name for, or else itself."""
        source = self.declarations[name].source
        if name in self.data or not isinstance(source, tree.Name):
            return name
        other = self.declarations.get(source.value)
        is_earlier_set = isinstance(other, SetDeclaration) and other.span.end <= source.span.start
        return self.original(source.value) if is_earlier_set else name

    def is_implicit(self, name: str) -> bool:
        source = self.declarations[name].source
        return isinstance(source, TableSource) and source.file is None and name not in self.data

    @cached_property
    def aliases(self) -> set[str]:
        """The ground set's other names. They stand for all its members, as targets."""
        sets = (name for name, each in self.declarations.items() if isinstance(each, SetDeclaration))
        return {name for name in sets if name != self.ground and self.original(name) == self.ground}

    @cached_property
    def split(self) -> list[str]:
        """The declarations of which each part reads its own rows."""
        by_ground = (name for name in self.declarations if self.ground in self.indices(name) and self.file(name))
        return [name for name in by_ground if name != self.ground or not self.aliases]

    def request(self, name: str) -> Request:
        each = self.declarations[name]
        indices = tuple(map(self._index, self.indices(name))) if isinstance(each, TableDeclaration) else ()
        return Request.of(each, indices, name in self.data, self.scalar)

    def _index(self, name: str) -> Index:
        original = self.original(name)
        source = self.declarations[original].source
        if isinstance(source, TableSource) and source.columns:
            return Index(name, None, len(source.columns), tuple(column.value for column in source.columns))
        first = source.entries[0].key.label if isinstance(source, tree.Braces) and source.entries else ""
        return Index(name, None, 1 if isinstance(first, str) else len(first), (original,))

    def scalar(self, name: str) -> float | None:
        """The value of a param that is a plain number."""
        if name not in self.declarations:
            return None
        given = self.data.get(name, self.declarations[name].source)
        if isinstance(given, tree.Number):
            return given.value
        return float(given) if isinstance(given, Real) else None
