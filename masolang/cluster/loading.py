"""Compiles a model, unless its tables are better left for a cluster to read."""

from __future__ import annotations

import os
import re
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from masolang.compiler import compile_source
from masolang.errors import Diagnostic
from masolang.planner.instance import FilePath, Instance

_PARQUET = re.compile(r"\.(parquet|pq)\b", re.IGNORECASE)


def build_instance(
    source: str,
    path: str | None,
    data: Mapping[str, Any] | None,
    data_dir: FilePath | None,
    files: bool,
    report: Callable[[Sequence[Diagnostic]], None],
    defer: bool = False,
) -> Instance:
    """Large Parquet tables or, with `defer`, any are left unread, so that a cluster can read them in parts.

    `report` is given the model's warnings, once it has been compiled.
    """
    started = time.monotonic()
    folder = None if data_dir is None else Path(data_dir)
    paths = (each for each in data.values() if isinstance(each, os.PathLike)) if isinstance(data, Mapping) else ()
    if files and any(_PARQUET.search(str(text)) for text in (source, *paths)):
        from masolang.cluster.deferred import deferred

        if instance := deferred(source, path, data, folder, defer):
            instance.report = report
            return instance
    compiled = compile_source(source, path=path, data=data, data_dir=folder, files=files)
    whole = Instance(compiled, time.monotonic() - started)
    report(whole.warnings)
    return whole
