"""Runs jobs side by side on threads, and leaves none behind."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Callable, Sequence

from masolang.runtime.run import Interrupted, Run

_SHORTEST_POLL, _LONGEST_POLL = 0.002, 0.05  # seconds


def run_jobs(jobs: Sequence[Callable[[Run], None]], run: Run, done: Callable[[], bool]) -> None:
    """Stops the run when the first job ends, `done()` holds or time is up, and waits until every job has noticed.

    A job's exception is raised here.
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
        pause = _SHORTEST_POLL
        while threads[0].is_alive() and not (faults or run.stopped or done()):
            threads[0].join(pause)
            pause = min(2 * pause, _LONGEST_POLL)
        if done():
            threads[0].join(_LONGEST_POLL)  # lets it record what it proved
    finally:
        run.stop.set()
        for thread in threads:
            thread.join()
    if faults:
        raise faults[0]
