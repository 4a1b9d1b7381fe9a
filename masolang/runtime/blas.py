"""Keeps BLAS to one thread during a solve.

A threaded sum rounds differently for each number of threads, which would change a seeded answer. Idle BLAS threads
also spin, on the cores that search and bounding need.
"""

from __future__ import annotations

import contextlib
import functools
import os
import threading
from collections.abc import Iterator

import scipy.linalg  # noqa: F401  SciPy has a BLAS of its own, and only one that is loaded can be limited
from threadpoolctl import ThreadpoolController

_lock, _restore, _solves = threading.Lock(), contextlib.ExitStack(), 0


@functools.cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


def _after_fork() -> None:
    """The parent's solves do not go on in the child, so nothing there would lift their limit."""
    global _lock, _solves
    _lock, _solves = threading.Lock(), 0
    _restore.close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """The limit holds for the whole process, so overlapping solves share it and the last one lifts it."""
    global _solves
    with _lock:
        if not _solves:
            _restore.enter_context(_libraries().limit(limits=1, user_api="blas"))
        _solves += 1
    try:
        yield
    finally:
        with _lock:
            _solves = max(_solves - 1, 0)
            if not _solves:
                _restore.close()
