"""Keeps BLAS to one thread during a solve, or a small product.

A threaded sum rounds differently for each number of threads, which would change a seeded answer. Idle BLAS threads
also spin, on the cores that search and bounding need.
"""

from __future__ import annotations

import contextlib
import functools
import os
import threading
from collections.abc import Iterator
from typing import Any

_lock = threading.Lock()
_solves = 0  # that are running
_earlier: list[int] = []  # each library's threads before the first of them


@functools.cache
def _libraries() -> list[Any]:
    import scipy.linalg  # noqa: F401  SciPy has a BLAS of its own, and only one that is loaded can be limited
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas").lib_controllers


def _set_threads(counts: list[int]) -> None:
    """Newer versions of threadpoolctl obey only the thread that last set OpenBLAS, until that one lets go.

    The last solve to end is often on another thread than the first, so control is taken and given up each time.
    """
    _let_go()
    for library, count in zip(_libraries(), counts, strict=True):
        library.set_num_threads(count)
    _let_go()


def _let_go() -> None:
    for library in _libraries():
        if hasattr(library, "clear_controlling_thread"):
            library.clear_controlling_thread(force=True)  # it is one for all copies of OpenBLAS
            return


def _after_fork() -> None:
    """The parent's solves do not go on in the child, so nothing there would lift their limit."""
    global _lock, _solves
    if _solves:
        _set_threads(_earlier)
    _lock, _solves = threading.Lock(), 0


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """The limit holds for the whole process, so overlapping solves share it and the last one lifts it."""
    global _solves
    with _lock:
        if not _solves:
            _earlier[:] = [library.num_threads for library in _libraries()]
            _set_threads([1] * len(_earlier))
        _solves += 1
    try:
        yield
    finally:
        with _lock:
            if _solves == 1:
                _set_threads(_earlier)
            _solves = max(_solves - 1, 0)
