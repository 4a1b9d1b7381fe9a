"""Whole commands, against `python -c "import cvxpy"`, and the first solve with an empty kernel cache."""

import os
import subprocess
import sys
import tempfile
from functools import partial

from masolang.resources import bundled
from tests.benchmarks.measuring import header, interleaved, row, timed


def python(*words, **environment):
    subprocess.run([sys.executable, *words], check=True, capture_output=True, env=os.environ | environment)


def masoc(*words, **environment):
    python("-m", "masolang", *words, **environment)


def main(options):
    models = {name: str(bundled("models") / name / f"{name}.maso") for name in ("welfare", "sensors", "clinics")}
    commands = {"--help": ["--help"], "check sensors": ["check", models["sensors"]]}
    commands |= {f"solve {name}": ["solve", path] for name, path in models.items()}
    jobs = {name: partial(masoc, *words) for name, words in commands.items()}
    interleaved(jobs, 1)  # warms the kernels
    results = interleaved({"cvxpy": partial(python, "-c", "import cvxpy"), **jobs}, 5)
    header("command", "warm s", "ratio to importing cvxpy", "first run s")
    for name, words in commands.items():
        with tempfile.TemporaryDirectory() as empty:
            first, _ = timed(partial(masoc, *words, NUMBA_CACHE_DIR=empty))
        row(f"masoc {name}", results[name][0], results[name][0] / results["cvxpy"][0], first)
