"""Runs `masoc` in this process, which spares each test the start-up."""

import contextlib
import io
import json
import sys
from dataclasses import dataclass

from masolang.cli.app import run
from masolang.resources import bundled

COMMAND = [sys.executable, "-m", "masolang"]
MODELS = {path.stem: path for path in sorted(bundled("models").glob("*/*.maso"))}


@dataclass(frozen=True)
class Finished:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def complaint(self):
        """Standard error on one line, without the box that a usage error comes in."""
        return " ".join(self.err.replace("│", " ").split())


def masoc(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            run([str(argument) for argument in arguments])
        except SystemExit as request:
            return Finished(int(request.code or 0), out.getvalue(), err.getvalue())
    raise AssertionError("masoc must end by exiting")
