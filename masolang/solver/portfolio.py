"""Runs jobs on threads, and comes back on time whatever they do."""

from __future__ import annotations

import contextlib
import threading
import time
from collections.abc import Callable, Sequence

from masolang.runtime.run import Interrupted, Run

_GRACE = 0.4  # seconds for jobs to notice the stop and tidy up
_POLL = 0.002, 0.05


def run_jobs(jobs: Sequence[Callable[[Run], None]], run: Run, done: Callable[[], bool]) -> None:
    """Returns when the first job ends, `done()` holds or time is up. A job's exception is raised here.

    Unless the first job simply ended, the run is stopped. A job that does not notice is left to end by itself.
    """
    faults: list[BaseException] = []

    def guarded(job: Callable[[Run], None], own: Run) -> None:
        try:
            with contextlib.suppress(Interrupted):
                job(own)
        except BaseException as fault:
            faults.append(fault)

    threads = [threading.Thread(target=guarded, args=(job, run.fork()), name="masolang", daemon=True) for job in jobs]
    for thread in threads:
        thread.start()
    try:
        pause = _POLL[0]
        while threads[0].is_alive() and not (faults or run.stopped or done()):
            threads[0].join(pause)
            pause = min(2 * pause, _POLL[1])
        if done():
            threads[0].join(_POLL[1])  # lets it record what it proved
    finally:
        if any(thread.is_alive() for thread in threads):
            run.stop.set()
            limit = time.monotonic() + _GRACE
            for thread in threads:
                thread.join(max(0.0, limit - time.monotonic()))
    if faults:
        raise faults[0]
