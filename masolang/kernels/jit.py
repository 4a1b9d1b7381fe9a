"""The decorators that every kernel uses: compiled on first use, cached on disk, and free of the GIL."""

from __future__ import annotations

import hashlib
import re
import sys
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import event

# Sums may be reordered, so that they vectorize. Infinities keep their meaning.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}


@cache
def _digest(path: Path) -> str:
    """A hash of a kernel module and of the ones that it imports."""
    text = path.read_text(encoding="utf-8")
    siblings = (path.with_name(f"{name}.py") for name in re.findall(r"^from \.(\w+) import", text, re.MULTILINE))
    parts = [text, *(_digest(sibling) for sibling in siblings if sibling.is_file())]
    return hashlib.sha256("".join(parts).encode()).hexdigest()[:10]


def kernel(function: Callable[..., Any]) -> Any:
    """For a function that Python calls."""
    # Numba notices edits to a function's own file only. It names cache files after the qualified name.
    function.__qualname__ += "_" + _digest(Path(function.__code__.co_filename))
    try:
        return numba.njit(cache=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder is writable
        return numba.njit(no_cfunc_wrapper=True, **_OPTIONS)(function)


def inner(function: Callable[..., Any]) -> Any:
    """For a function that only kernels call. It compiles faster, and Python must never call it."""
    return numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function)


class _Stopwatch(event.Listener):
    """Explains the one slow start, and times it. Compilations nest."""

    def __init__(self) -> None:
        self.seconds, self.depth, self.said = 0.0, 0, False
        self.started = 0.0

    def on_start(self, happening: Any) -> None:
        if self.depth == 0:
            self.started = time.monotonic()
        self.depth += 1
        if not self.said and happening.data["dispatcher"].py_func.__module__.startswith(__package__):
            self.said = True
            print("masolang: compiling kernels on first use; later runs load them from a cache.", file=sys.stderr)

    def on_end(self, happening: Any) -> None:
        self.depth -= 1
        if self.depth == 0:
            self.seconds += time.monotonic() - self.started


_stopwatch = _Stopwatch()
event.register("numba:compile", _stopwatch)


def seconds_compiling() -> float:
    return _stopwatch.seconds
