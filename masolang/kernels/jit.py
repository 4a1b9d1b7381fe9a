"""The decorators that every kernel uses: compiled on first use, cached on disk, and free of the GIL."""

from __future__ import annotations

import inspect
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir as llvm
from numba import types
from numba.core import cgutils, event
from numba.core.ccallback import CFunc
from numba.extending import intrinsic

from .cache import cache_for
from .structs import argument_type

# Sums may be reordered, so that they vectorize. Infinities keep their meaning.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}
_ONLY_FOR_KERNELS = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_njit: Any = numba.njit  # its type hints lack the options used here

# For each kernel and callback imported so far, by its full name: a call that compiles it or loads it.
COMPILERS: dict[str, Callable[[], object]] = {}


def declared_types(function: Callable[..., Any]) -> tuple[Any, ...]:
    """The Numba types of a function's arguments, from its annotations."""
    return tuple(argument_type(each.annotation) for each in inspect.signature(function).parameters.values())


def kernel(function: Callable[..., Any]) -> Any:
    """For a function that Python calls, with arguments of the types that it declares."""
    dispatcher: Any = _njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    dispatcher._cache = cache_for(function)  # noqa: SLF001  Numba has no public way to choose a cache
    COMPILERS[f"{function.__module__}.{function.__name__}"] = lambda: dispatcher.compile(declared_types(function))
    return dispatcher


def callback(function: Callable[..., float]) -> Callable[[], int]:
    """For a function that kernels `call`. Calling what this makes compiles the function and gives its address."""
    compiled: list[Any] = []
    lock = threading.Lock()

    def address() -> int:
        if not compiled:
            with lock:
                if not compiled:
                    compiled.append(_compile_callback(function))
        return int(compiled[0].address)

    COMPILERS[f"{function.__module__}.{function.__name__}"] = address
    return address


def _compile_callback(function: Callable[..., float]) -> Any:
    compiled: Any = CFunc(function, (declared_types(function), types.float64), locals={}, options=dict(_OPTIONS))
    compiled._cache = cache_for(function)  # noqa: SLF001
    compiled.compile()
    return compiled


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


def _prefetch(typing_context: Any, pointer: Any, place: Any) -> Any:
    """Start to bring `pointer[place]` into the processor's cache. No place is wrong."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        word, bytes_at = llvm.IntType(32), llvm.IntType(8).as_pointer()
        kind = llvm.FunctionType(llvm.VoidType(), [bytes_at, word, word, word])
        function = builder.module.declare_intrinsic("llvm.prefetch", [bytes_at], kind)
        address = builder.bitcast(builder.gep(values[0], [values[1]]), bytes_at)
        builder.call(function, [address, word(0), word(3), word(1)])  # to read, into every level, as data
        return context.get_dummy_value()

    return types.void(pointer, place), generate


prefetch: Any = intrinsic(_prefetch)


def inner(function: Callable[..., Any]) -> Any:
    """For a function that only kernels call. It compiles faster, and Python must never call it."""
    return _njit(**_OPTIONS, **_ONLY_FOR_KERNELS)(function)


def strict(function: Callable[..., Any]) -> Any:
    """Like `inner`, but its arithmetic is done in the order written."""
    return _njit(error_model="numpy", fastmath=False, **_ONLY_FOR_KERNELS)(function)


class _Stopwatch(event.Listener):
    """Explains the one slow start, and times it. Compilations nest."""

    def __init__(self) -> None:
        self.seconds, self.depth, self.said = 0.0, 0, False
        self.started = 0.0

    def on_start(self, happening: Any) -> None:
        if self.depth == 0:
            self.started = time.monotonic()
        self.depth += 1
        if not self.said and str(happening.data["dispatcher"].py_func.__module__).startswith("masolang."):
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
