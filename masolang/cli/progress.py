"""A progress bar on standard error. It appears only on a terminal, and only once the work has lasted a moment."""

from __future__ import annotations

import sys
import threading
import time
from typing import TYPE_CHECKING

from masolang.cli import terminal
from masolang.report.facts import number, percent

if TYPE_CHECKING:
    from masolang.runtime.board import Board

_DELAY, _REFRESH = 1.0, 0.1


class Meter:
    """With `points`, the bar counts calls of `advance`. With `seconds`, it shows the time spent solving."""

    def __init__(self, seconds: float | None = None, points: int | None = None) -> None:
        self._seconds, self._points, self._done = seconds, points, 0
        self._stage = "reading the model"
        self._board: Board | None = None
        self._solving_since: float | None = None
        self._finished = threading.Event()
        self._painter = threading.Thread(target=self._paint, daemon=True)

    def __enter__(self) -> Meter:
        if sys.stderr.isatty():
            self._painter.start()
        return self

    def __exit__(self, *fault: object) -> None:
        self._finished.set()
        if self._painter.is_alive():
            self._painter.join()

    def watch(self, stage: str, board: Board | None = None) -> None:
        self._stage, self._board = stage, board
        if board is not None and self._solving_since is None:
            self._solving_since = time.monotonic()

    def advance(self) -> None:
        self._done += 1

    def _paint(self) -> None:
        if self._finished.wait(_DELAY):
            return
        from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

        columns = BarColumn(20), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
        screen = terminal.console(sys.stderr, is_terminal=True)
        with Progress(*columns, console=screen, transient=True, auto_refresh=False, redirect_stdout=False) as bar:
            task = bar.add_task(self._caption(), total=self._points or self._seconds)
            bar.tasks[0].start_time = bar.get_time() - _DELAY
            while not self._finished.wait(_REFRESH):
                bar.update(task, completed=self._completed(), description=self._caption(), refresh=True)

    def _completed(self) -> float:
        if self._points or self._solving_since is None:
            return self._done
        return time.monotonic() - self._solving_since

    def _caption(self) -> str:
        parts, board = [self._stage], self._board
        if self._points:
            parts.insert(0, f"{self._done}/{self._points}")
        if board is not None and board.value is not None:
            parts.append(f"value {number(board.value)}")
            if board.bound is not None:
                parts.append(f"gap {percent(board.gap)}")
        return "  ".join(parts)
