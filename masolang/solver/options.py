"""The options of one solve, checked."""

from __future__ import annotations

import math
import os
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

from masolang.errors import MasoError
from masolang.planner.schedule import Request
from masolang.runtime.run import Mapper, in_turn

if TYPE_CHECKING:
    from masolang.ir import Sets
    from masolang.runtime.board import Board, Claim


@dataclass(frozen=True)
class Options:
    """`watch` is called as each stage begins, with its name and the board, which it may keep and poll."""

    gap: float | None = None
    time_limit: float | None = None
    seed: int = 0
    method: str | None = None
    raw: bool = False
    threads: int | None = None
    start: Sets | None = None
    watch: Callable[[str, Board], None] | None = None
    parts: int | None = None
    mapper: Mapper = in_turn
    stop: threading.Event | None = None  # once set, the solve returns its best answer so far
    effort: str = "normal"
    follow_up: bool = False  # the start has been searched from already, in a model that differs little
    claim: Claim | None = None  # a bound, proven for a model that has all of this one's answers
    keeps_bound: bool = False  # so few of those are gone that a fixed effort would not tighten it

    def __post_init__(self) -> None:
        _demand("effort", self.effort, str, lambda name: name in ("quick", "normal"), '"quick" or "normal"')
        if self.effort == "quick" and self.gap is not None:
            raise MasoError('`effort="quick"` does no search, so it cannot promise a `gap`', "leave out one of them")
        _demand("gap", self.gap, Real, lambda gap: 0 <= gap <= 1, "a number from 0 to 1, such as 0.01 for 1%")
        _demand("time_limit", self.time_limit, Real, lambda limit: 0 < limit < math.inf, "a positive number of seconds")
        demand_count("seed", self.seed, least=0)
        _demand("parts", self.parts, Integral, lambda parts: 1 <= parts <= 10**6, "a whole number from 1 to a million")
        demand_count("threads", self.threads, least=1)

    @property
    def open_ended(self) -> bool:
        """Whether to go on past the fixed effort of a plain solve."""
        return self.gap is not None or self.time_limit is not None

    def deadline(self, started: float) -> float:
        return started + (self.time_limit or math.inf)

    @property
    def request(self) -> Request:
        return Request(
            raw=self.raw,
            quick=self.effort == "quick",
            has_start=self.start is not None,
            follow_up=self.follow_up,
            keeps_bound=self.keeps_bound,
            open_ended=self.open_ended,
            timed=self.time_limit is not None,
            threads=self.thread_count,
        )

    @cached_property
    def thread_count(self) -> int:
        usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        return int(self.threads or min(usable, 8))


def demand_count(name: str, value: Any, least: int) -> None:
    _demand(name, value, Integral, lambda count: count >= least, f"a whole number, {least} or more")


def _demand(name: str, value: Any, kind: type, test: Callable[[Any], bool], wanted: str) -> None:
    if value is not None and (isinstance(value, bool) or not isinstance(value, kind) or not test(value)):
        raise MasoError(f"`{name}` must be {wanted}, not {value!r}")
