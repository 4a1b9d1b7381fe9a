"""HiGHS in this process for small linear programs, and in a child that can be killed for everything else."""

from __future__ import annotations

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from masolang.runtime.run import Interrupted, Run

_POLL = 0.02  # seconds between two looks at the run while the child works


class Highs:
    """Calls methods of a `worker.Session`. A call to the child raises Interrupted as soon as the run stops."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self._session: Any = None
        self._child: subprocess.Popen[bytes] | None = None
        self._inbox: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()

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
        path = os.pathsep.join(entry for entry in sys.path if entry)
        self.close()
        self._inbox = queue.SimpleQueue()
        self._child = subprocess.Popen(
            [sys.executable, "-P", str(Path(__file__).with_name("worker.py"))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, "PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
            start_new_session=True,  # Ctrl-C is the parent's to handle
        )
        threading.Thread(target=_relay, args=(self._child.stdout, self._inbox), daemon=True).start()

    def close(self) -> None:
        (child, self._child), (session, self._session) = (self._child, None), (self._session, None)
        if session is not None:
            session.close()
        if child is not None:
            child.kill()
            with contextlib.suppress(OSError):
                assert child.stdin is not None
                child.stdin.close()
            child.wait()

    def call(self, method: str, *arguments: Any, listen: Callable[..., Any] | None = None) -> Any:
        if self._child is None:
            if self._session is None:
                from masolang.lp.worker import Session

                self._session = Session()
            return getattr(self._session, method)(*arguments)
        try:
            self._send((method, arguments))
            while (message := self._receive())[0] == "news":
                assert listen is not None
                self._send(listen(*message[1]))
            if message[0] == "fault":
                warnings.warn(f"HiGHS gave up: {message[1]}", RuntimeWarning, stacklevel=2)
                raise Interrupted
        except BaseException:
            self.close()
            raise
        return message[1]

    def _send(self, message: Any) -> None:
        assert self._child is not None and self._child.stdin is not None
        with contextlib.suppress(OSError):  # the relay reports a child that has died
            pickle.dump(message, self._child.stdin, pickle.HIGHEST_PROTOCOL)
            self._child.stdin.flush()

    def _receive(self) -> tuple[str, Any]:
        while True:
            self.run.check()
            with contextlib.suppress(queue.Empty):
                return self._inbox.get(timeout=_POLL)


def _relay(source: IO[bytes], inbox: queue.SimpleQueue[tuple[str, Any]]) -> None:
    with source, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            inbox.put(pickle.load(source))
    inbox.put(("fault", "its process ended"))
