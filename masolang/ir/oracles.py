"""Functions and families that a user supplies from Python."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from masolang.errors import MasoError
from masolang.ir.arrays import Ids
from masolang.ir.domain import Domain

_CACHED_MEMBERS = 20_000_000  # the cache is emptied when its sets hold this many members in all


@dataclass(frozen=True)
class SetFunction:
    """A submodular function `fn(frozenset) -> float`, with the properties that its author declares.

    A monotone or symmetric function with f(∅) ≥ 0 is nonnegative. Any other must say so to earn a factor.
    """

    fn: Callable[[frozenset[Any]], float]
    monotone: bool = False
    symmetric: bool = False
    nonnegative: bool = False


@dataclass(frozen=True)
class IndependenceSystem:
    """A downward-closed family `fn(frozenset) -> bool` that is a p-system. With p = 1 it is a matroid."""

    fn: Callable[[frozenset[Any]], bool]
    p: float = 1


class CachedOracle:
    """Calls a user's function on ground ids, once for each set, and counts the calls."""

    def __init__(self, name: str, declared: Any, ground: Domain) -> None:
        self.name, self.declared, self.ground = name, declared, ground
        self.calls = 0
        self._answers: dict[bytes, float] = {}
        self._held = 0
        self._lock = threading.RLock()  # a user's function need not be thread-safe

    def __reduce__(self) -> tuple[Any, ...]:
        return CachedOracle, (self.name, self.declared, self.ground)

    def __call__(self, members: Ids) -> float:
        key = np.sort(np.asarray(members, np.int32)).tobytes()
        with self._lock:
            if key not in self._answers:
                if self._held > _CACHED_MEMBERS:
                    self._answers, self._held = {}, 0
                self._answers[key] = self._ask(members)
                self._held += len(members) + 25  # an entry's own overhead
            return self._answers[key]

    def _ask(self, members: Ids) -> float:
        self.calls += 1
        answer = self.declared.fn(frozenset(self.ground.given(int(member)) for member in members))
        if not isinstance(answer, Real | np.bool_) or not math.isfinite(answer):
            wanted = "a finite number" if isinstance(self.declared, SetFunction) else "True or False"
            raise MasoError(
                f"oracle `{self.name}` returned {answer!r} for {{{self.ground.list(members)}}}, not {wanted}"
            )
        return float(answer)
