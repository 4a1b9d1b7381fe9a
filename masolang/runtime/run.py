"""The seed, the deadline and the stop signal of one solve."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

# A task takes what all tasks share, its own item and a run. Its result depends on the first two alone.
Task = Callable[[Any, Any, "Run"], Any]
Mapper = Callable[[Task, Any, Sequence[Any], "Run"], list[Any]]  # runs independent tasks, here or on a cluster


def in_turn(task: Task, shared: Any, items: Sequence[Any], run: Run) -> list[Any]:
    return [task(shared, item, run) for item in items]


Item = TypeVar("Item")


class Interrupted(Exception):
    """The run's time is up, or it was told to stop."""


class Randomness:
    """A seeded generator that is made when first used. That takes as long as some whole stages of a small solve."""

    def __init__(self, seed: int | np.random.Generator = 0) -> None:
        self.seed = seed

    @cached_property
    def generator(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)


@dataclass(frozen=True)
class Run:
    """Without a deadline, no result may depend on the clock or on `threads`: effort is counted in work."""

    randomness: Randomness = field(default_factory=Randomness)
    deadline: float = math.inf  # on time.monotonic()
    threads: int = 1
    stop: threading.Event = field(default_factory=threading.Event)
    parts: int | None = None  # of a route that splits the elements
    mapper: Mapper = in_turn
    notes: list[str] = field(default_factory=list)  # shared with its forks

    @property
    def rng(self) -> np.random.Generator:
        return self.randomness.generator

    @property
    def remaining(self) -> float:
        return self.deadline - time.monotonic()

    @property
    def stopped(self) -> bool:
        return self.stop.is_set() or self.remaining <= 0

    def check(self) -> None:
        """Long loops call this at least every tenth of a second."""
        if self.stopped:
            raise Interrupted

    def watching(self, items: Iterable[Item]) -> Iterator[Item]:
        """The items, with a `check` before each."""
        for item in items:
            self.check()
            yield item

    def note(self, text: str) -> None:
        """Tell the user, in the solution's `note`, of something that went wrong on the way."""
        if text not in self.notes:
            self.notes.append(text)

    def fork(self, seconds: float = math.inf) -> Run:
        """A run with its own random numbers and at most that much time. It stops when this one does."""
        deadline = min(self.deadline, time.monotonic() + seconds)
        return replace(self, randomness=Randomness(self.rng.spawn(1)[0]), deadline=deadline)
