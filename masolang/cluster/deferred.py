"""A model over Parquet tables that is compiled only if something needs it whole. A cluster does not."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from pathlib import Path, PurePath
from typing import Any

from masolang.cluster.layout import Layout
from masolang.compiler import Compiled, compile_source
from masolang.data.parquet_parts import is_parquet
from masolang.errors import Diagnostic, MasoError
from masolang.planner.instance import Instance

_MANY_ROWS = 10_000_000  # from here on, `load` and `compile` leave Parquet tables unread


def deferred(source: str, path: str | None, data: Any, folder: Path | None, always: bool) -> Deferred | None:
    """None unless the model has Parquet tables with the ground index: large ones, or any if `always`."""
    if data is not None and not isinstance(data, Mapping):
        return None
    given = {name: Path(each).absolute() if isinstance(each, PurePath) else each for name, each in (data or {}).items()}
    layout = Layout(source, path, given, (folder or Path(path or ".").parent).absolute())
    if layout.program.errors or not layout.ground:
        return None
    files = {file for name in layout.split if (file := layout.file(name)) and is_parquet(file)}
    if not files or not all(file.exists() for file in files):
        return None
    from masolang.data.parquet import ParquetTable

    try:
        rows = sum(ParquetTable(file, file.name).height for file in files)
    except MasoError:  # the compiler says the same, and with the place
        return None
    return Deferred(layout, rows) if always or rows >= _MANY_ROWS else None


class Deferred(Instance):
    def __init__(self, layout: Layout, rows: int) -> None:
        self.layout, self.rows, self.seconds = layout, rows, 0.0
        self.report: Callable[[Sequence[Diagnostic]], None] = lambda warnings: None

    @cached_property
    def compiled(self) -> Compiled:  # type: ignore[override]
        started, layout = time.monotonic(), self.layout
        compiled = compile_source(layout.source, path=layout.path, data=layout.data, data_dir=layout.folder)
        self.seconds = time.monotonic() - started
        self.report(compiled.warnings())
        return compiled

    @property
    def unread(self) -> bool:
        return "compiled" not in vars(self)

    @property
    def files(self) -> tuple[Path, ...]:
        return tuple(filter(None, map(self.layout.file, self.layout.declarations)))

    def describe(self) -> str:
        return f"{self.rows:,} Parquet rows, not yet read" if self.unread else super().describe()
