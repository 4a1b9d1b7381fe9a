"""The decorators that every kernel uses: compiled on first use, cached on disk, and free of the GIL."""

from __future__ import annotations

import hashlib
import re
import sys
import time
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba
from llvmlite import ir as llvm
from numba import types
from numba.core import cgutils, event
from numba.extending import intrinsic

# Sums may be reordered, so that they vectorize. Infinities keep their meaning.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}


@cache
def _digest(path: Path) -> str:
    """A hash of a kernel module and of the ones that it imports."""
    text = path.read_text(encoding="utf-8")
    siblings = (path.with_name(f"{name}.py") for name in re.findall(r"^from \.(\w+) import", text, re.MULTILINE))
    parts = [text, *(_digest(sibling) for sibling in siblings if sibling.is_file())]
    return hashlib.sha256("".join(parts).encode()).hexdigest()[:10]


def _cached(compiler: Callable[..., Any], function: Callable[..., Any]) -> Any:
    # Numba notices edits to a function's own file only. It names cache files after the qualified name.
    function.__qualname__ = f"{function.__name__}_{_digest(Path(function.__code__.co_filename))}"
    try:
        return compiler(cache=True)(function)
    except RuntimeError as fault:
        if "cannot cache" not in str(fault):
            raise
        return compiler(cache=False)(function)  # no folder is writable


def kernel(function: Callable[..., Any]) -> Any:
    """For a function that Python calls."""
    return _cached(partial(numba.njit, nogil=True, no_cfunc_wrapper=True, **_OPTIONS), function)


def callback(signature: Any) -> Callable[[Callable[..., Any]], Callable[[], int]]:
    """For a function that kernels `call`. Calling what this makes compiles the function and gives its address."""

    def decorate(function: Callable[..., Any]) -> Callable[[], int]:
        alive: list[Any] = []

        @cache
        def address() -> int:
            alive.append(_cached(partial(numba.cfunc, signature, **_OPTIONS), function))
            return int(alive[-1].address)

        return address

    return decorate


def _call(typing_context: Any, address: Any, arguments: Any) -> Any:
    """Call a callback that returns a float. Integer arguments go as 64 bits."""
    kinds = [types.int64 if isinstance(kind, types.Integer) else kind for kind in arguments]

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given = cgutils.unpack_tuple(builder, values[1])
        cast = [context.cast(builder, *part) for part in zip(given, arguments, kinds, strict=True)]
        function_type = llvm.FunctionType(llvm.DoubleType(), [value.type for value in cast])
        return builder.call(builder.inttoptr(values[0], function_type.as_pointer()), cast)

    return types.float64(address, arguments), generate


call: Any = intrinsic(_call)


def inner(function: Callable[..., Any]) -> Any:
    """For a function that only kernels call. It compiles faster, and Python must never call it."""
    options: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(**options)(function)


class _Stopwatch(event.Listener):
    """Explains the one slow start, and times it. Compilations nest."""

    def __init__(self) -> None:
        self.seconds, self.depth, self.said = 0.0, 0, False
        self.started = 0.0

    def on_start(self, happening: Any) -> None:
        if self.depth == 0:
            self.started = time.monotonic()
        self.depth += 1
        if not self.said and str(happening.data["dispatcher"].py_func.__module__).startswith(__package__):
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
