"""Polars' threads do not survive a fork, and a query in the child then waits for them for ever."""

from __future__ import annotations

import functools
import os
import sys
import threading

from masolang.errors import MasoError

_PATIENCE = 5.0  # seconds for a trivial query
_forked_with_polars = False


def _after_fork() -> None:
    global _forked_with_polars
    _forked_with_polars = "polars" in sys.modules
    _polars_answers.cache_clear()


def polars_may_hang() -> bool:
    return _forked_with_polars


def check_polars(name: str) -> None:
    """For a file that only Polars can read. It still works in a child whose parent imported it and ran no query."""
    if _forked_with_polars and not _polars_answers():
        message = f"cannot read {name}: Polars does not work in a process that was forked after using it"
        hint = 'compile the model before the fork and pass it in, or use multiprocessing.get_context("spawn")'
        raise MasoError(message, hint)


@functools.cache
def _polars_answers() -> bool:
    import polars as pl

    probe = threading.Thread(target=pl.read_csv, args=(b"a\n1\n",), daemon=True)
    probe.start()
    probe.join(_PATIENCE)
    return not probe.is_alive()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
