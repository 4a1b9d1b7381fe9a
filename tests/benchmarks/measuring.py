"""Timing and printing for the benchmarks."""

import json
import resource
import statistics
import subprocess
import sys
import time
from pathlib import Path


def timed(job):
    started = time.perf_counter()
    result = job()
    return time.perf_counter() - started, result


def interleaved(jobs, rounds=3):
    """Each job's median seconds and last result. The jobs take turns, so that noise falls on all alike."""
    runs = [{name: timed(job) for name, job in jobs.items()} for _ in range(rounds)]
    return {name: (statistics.median(run[name][0] for run in runs), runs[-1][name][1]) for name in jobs}


def peak_megabytes():
    status = Path("/proc/self/status")
    if status.exists():  # getrusage would include the peak of the process that started this one
        return next(int(line.split()[1]) for line in status.read_text().splitlines() if line.startswith("VmHWM")) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024**2


def in_own_process(function, *arguments, timeout=900):
    """Call a benchmark's function in a fresh interpreter, so that its memory is its own. Values travel as JSON."""
    module, name = function.__module__, function.__name__
    code = f"import json, sys; from {module} import {name}; print(json.dumps({name}(*json.loads(sys.argv[1]))))"
    command = [sys.executable, "-c", code, json.dumps(arguments)]
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True, timeout=timeout)
    return json.loads(done.stdout.splitlines()[-1])


def header(*names):
    row(*names)
    row(*["---"] * len(names))


def row(*cells):
    print(
        "| " + " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells) + " |", flush=True
    )
