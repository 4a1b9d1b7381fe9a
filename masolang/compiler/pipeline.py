"""The compiler's entry points."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from masolang import ir, limits
from masolang.compiler import declarations
from masolang.compiler.assembly import assemble, check_text
from masolang.compiler.lint import likely_mistakes
from masolang.compiler.namespace import Namespace
from masolang.data.labels import normal
from masolang.data.library import Library
from masolang.data.table import Table
from masolang.errors import Diagnostic, MasoError
from masolang.files import read_text
from masolang.syntax import parse, tree
from masolang.syntax.source import Source


@dataclass(frozen=True, eq=False)
class Compiled:
    """A model with its data: the problem, and each set and table by name."""

    problem: ir.Problem
    source: str
    path: str | None
    sets: Mapping[str, ir.Domain] = field(repr=False)
    tables: Mapping[str, Table] = field(repr=False)
    _namespace: Namespace = field(repr=False)
    _statements: Sequence[tree.Statement] = field(repr=False)

    @property
    def files(self) -> tuple[Path, ...]:
        """The files that were read."""
        return self._namespace.library.files

    @property
    def notes(self) -> list[Diagnostic]:
        """The warnings about how the data was read."""
        return self._namespace.notes

    def warnings(self) -> list[Diagnostic]:
        """Likely mistakes, in the order of the model's lines."""
        return likely_mistakes(self.problem, self._namespace, self._statements)

    def with_data(self, data: Mapping[str, Any]) -> Compiled:
        """The same model with these inputs replaced. Only what rests on them is worked out again."""
        return _compile(self._statements, self._namespace.with_data(_named(data)))


def read_model(path: str | os.PathLike[str]) -> str:
    """The text of a .maso file, whatever its encoding and line ends."""
    return read_text(Path(path), limits.MODEL_BYTES)


def compile_source(
    source: str,
    *,
    path: str | None = None,
    data: Mapping[str, Any] | None = None,
    data_dir: Path | None = None,
    files: bool = True,
    define: Callable[[Namespace, tree.Declaration], Any] = declarations.define,
) -> Compiled:
    """Compile a model, or raise a MasoError that lists every fault found.

    `path` names the model in messages. The model's own paths are relative to `data_dir`, which defaults to the
    folder of `path`. `data` overrides declarations, and a `pathlib.Path` in it is a file. `define` works out each
    declaration, for a caller that reads only a part of the data.
    """
    if not isinstance(source, str):
        raise MasoError(f"a model's source is text, not a {type(source).__name__}", "`load` reads a model from a file")
    program = parse(source)
    folder = Path(data_dir) if data_dir is not None else Path(path or ".").parent
    library = Library(folder.absolute(), files)
    namespace = Namespace(Source(program.source, path), _named({} if data is None else data), library, define)
    namespace.errors += (dataclasses.replace(error, file=path) for error in program.errors)
    return _compile(check_text(program.statements, namespace), namespace)


def _named(data: Mapping[str, Any]) -> dict[str, Any]:
    if not isinstance(data, Mapping):
        raise MasoError(f"`data` maps the model's names to their data, so it cannot be a {type(data).__name__}")
    return {normal(str(name)): list(value) if isinstance(value, Iterator) else value for name, value in data.items()}


def _compile(statements: Sequence[tree.Statement], namespace: Namespace) -> Compiled:
    problem = assemble(statements, namespace)
    namespace.results.forget_earlier()
    if problem is None:
        raise MasoError(sorted(dict.fromkeys(namespace.errors), key=lambda each: (each.line or 0, each.column or 0)))
    declared = [name for name, each in namespace.declarations.items() if not isinstance(each, tree.Oracle)]
    sets = {name: namespace.value(name) for name in declared if namespace.is_set(name)}
    tables = {name: namespace.value(name) for name in declared if name not in sets}
    return Compiled(problem, namespace.source.text, namespace.source.file, sets, tables, namespace, statements)
