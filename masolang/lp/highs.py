"""HiGHS in this process for small linear programs, and in a child that can be killed for everything else."""

from __future__ import annotations

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from masolang.runtime.run import Interrupted, Run

_POLL = 0.02  # seconds between two looks at the run while the child works
_GREETING = "masolang's HiGHS worker is ready"
# The search path comes by the pipe, since PYTHONPATH cannot hold every entry that sys.path can.
_BOOT = """
import pickle, runpy, sys
sys.path[:] = pickle.load(sys.stdin.buffer)
runpy.run_path(sys.argv[1], run_name="__main__")
"""


class HighsFailed(Interrupted):
    """HiGHS could not start, or died. The run's notes give the cause, and other stages can go on."""


class Highs:
    """Calls methods of a `worker.Session`. A call to the child raises Interrupted as soon as the run stops."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self._session: Any = None
        self._child: _Child | None = None

    def __enter__(self) -> Highs:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def isolated(self) -> bool:
        return self._child is not None

    def isolate(self) -> None:
        """Go on in a child process, with nothing loaded, unless that is so already."""
        if self._child is not None:
            return
        self.close()
        if not sys.executable or getattr(sys, "frozen", False):
            self._fail("could not start: this program has no Python interpreter to run it in")
        try:
            self._child = _Child()
        except OSError as fault:
            self._fail(f"could not start: {fault}")

    def close(self) -> None:
        session, self._session = self._session, None
        child, self._child = self._child, None
        if session is not None:
            session.close()
        if child is not None:
            child.end()

    def call(self, method: str, *arguments: Any, listen: Callable[..., Any] | None = None) -> Any:
        if self._child is None:
            if self._session is None:
                from masolang.lp.worker import Session

                self._session = Session()
            return getattr(self._session, method)(*arguments)
        try:
            self._child.outbox.put((method, arguments))
            kind, content = self._child.receive(self.run)
            while kind == "news":
                assert listen is not None
                self._child.outbox.put(listen(*content))
                kind, content = self._child.receive(self.run)
            if kind != "result":
                self._fail(f"gave up: {content}" if kind == "fault" else content)
        except BaseException:
            self.close()
            raise
        return content

    def _fail(self, cause: str) -> NoReturn:
        self.run.note(f"HiGHS {cause}")
        raise HighsFailed(cause)


class _Child:
    """A worker process. Threads serve its pipes, so that one that hangs cannot hold up the run."""

    def __init__(self) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", _BOOT, str(Path(__file__).with_name("worker.py")), _GREETING],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
            start_new_session=True,  # Ctrl-C is the parent's to handle
        )
        self.outbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._inbox: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self.outbox.put([str(entry) for entry in sys.path if isinstance(entry, str) and entry and "\0" not in entry])
        self._threads = [threading.Thread(target=job, daemon=True) for job in (self._write, self._read)]
        for thread in self._threads:
            thread.start()

    def receive(self, run: Run) -> tuple[str, Any]:
        while True:
            run.check()
            with contextlib.suppress(queue.Empty):
                return self._inbox.get(timeout=_POLL)

    def end(self) -> None:
        self.process.kill()
        self.outbox.put(None)
        self.process.wait()
        for thread in self._threads:
            thread.join(_POLL * 10)  # a process that a start-up hook began may hold the pipes open

    def _write(self) -> None:
        assert self.process.stdin is not None
        with contextlib.suppress(OSError), self.process.stdin as pipe:  # the reader reports a child that has died
            while (message := self.outbox.get()) is not None:
                pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
                pipe.flush()

    def _read(self) -> None:
        assert self.process.stdout is not None
        ready, last_words = False, ""
        with self.process.stdout as pipe, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            while not ready and (line := pipe.readline().decode(errors="replace")):
                ready = line.rstrip().endswith(_GREETING)
                last_words = line.strip() or last_words
            while ready:
                self._inbox.put(pickle.load(pipe))
        status = self.process.wait()
        ending = f"was ended by signal {-status}" if status < 0 else f"ended with status {status}"
        cause = f"died: its process {ending}" if ready else f"could not start: {last_words or f'its process {ending}'}"
        self._inbox.put(("ended", cause))
