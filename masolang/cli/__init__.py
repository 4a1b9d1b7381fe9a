"""The `masoc` command."""

from __future__ import annotations

import io
import sys
from enum import IntEnum


class Exit(IntEnum):
    OK = 0
    ERROR = 1
    USAGE = 2
    INFEASIBLE = 3
    NO_ANSWER = 4
    INTERRUPTED = 130
    BROKEN_PIPE = 141


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a name that the locale cannot spell still prints
    try:
        from masolang.cli.app import run

        run()
    except KeyboardInterrupt:
        sys.exit(Exit.INTERRUPTED)
