"""The `masoc` command."""

from __future__ import annotations

import gc
import io
import os
import sys
import threading

from masolang.cli.exits import Exit


def main() -> None:
    gc.set_threshold(200_000)  # imports make many objects and little garbage
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a name that the locale cannot spell still prints
    try:
        from masolang.cli.app import run

        run()
    except KeyboardInterrupt:
        _leave(Exit.INTERRUPTED)
    except SystemExit as request:
        _leave(int(request.code or 0))


def _leave(status: int) -> None:
    """A job that overran the time limit may still be inside compiled code, where Python's shutdown can crash it."""
    if any(thread.name == "masolang" for thread in threading.enumerate()):
        sys.stderr.flush()
        os._exit(status)
    gc.freeze()  # spares the shutdown a search of every object for cycles
    sys.exit(status)
