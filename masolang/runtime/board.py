"""The best answer and bound so far, shared by every part of a solve and safe across threads."""

from __future__ import annotations

import math
import threading
import time
import warnings
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from masolang.ir import Floats, Ids
from masolang.ir.arrays import distinct
from masolang.ir.lifted import Lifted

OPTIMAL_GAP = 1e-6
_VALUE_ERROR = 2.0**-44  # of the summed sizes of an answer's terms: how far off the checker's own value may be

History = list[tuple[float, float | None, float | None]]  # seconds, value, bound


class RefutedBound(RuntimeWarning):
    """An answer beat what had been posted as proven. That is always a fault in masolang."""


def relative_gap(value: float, bound: float) -> float:
    scale = max(abs(value), abs(bound))
    return abs(bound - value) / scale if scale else 0.0


@dataclass(frozen=True, eq=False)
class Guide:
    """What a relaxation says about each pair, to steer search.

    `x` is a fractional answer, not always feasible. Any answer that takes pair p is worse than `bound` by at
    least max(0, -reduced[p]), and any that leaves it out by at least max(0, reduced[p]), in either sense.
    """

    x: Floats
    reduced: Floats
    bound: float
    source: str


@dataclass(frozen=True)
class Claim:
    """No answer is better than `bound`. An infinite bound says that there is no answer at all.

    A claim that is not `certified` follows from a route's factor. It is checked, but never reported as a bound.
    """

    bound: float
    source: str
    rests_on: frozenset[str] = frozenset()
    certified: bool = True


class Board:
    """Each bound is kept with its source. When an answer beats one, all that rests on that source is withdrawn."""

    def __init__(self, lifted: Lifted, target_gap: float = OPTIMAL_GAP) -> None:
        self.lifted, self.target_gap = lifted, max(target_gap, OPTIMAL_GAP)
        self.best: Ids | None = None
        self.value: float | None = None
        self.found_by: str | None = None
        self.bound: float | None = None
        self.proved_by: str | None = None
        self.infeasible = False  # read only: see `prove_infeasible`
        self.guide: Guide | None = None
        self.withdrawn: set[str] = set()
        self.left_open: list[str] = []
        self.history: History = []
        self._claims: dict[tuple[str, frozenset[str], bool], Claim] = {}
        self._started = time.monotonic()
        self._lock = threading.RLock()
        if lifted.impossible is not None:
            self.prove_infeasible("counting")

    def offer(self, chosen: Ids | None, source: str = "search") -> bool:
        """Keep an answer if the model's own checker finds it feasible and the best yet."""
        if chosen is None:
            return False
        chosen = distinct(np.asarray(chosen, np.int64))
        value = self.lifted.value(chosen)
        if not math.isfinite(value) or not self._prefers(chosen, value) or not self.lifted.feasible(chosen):
            return False
        with self._lock:
            if not self._prefers(chosen, value):
                return False
            self.found_by = source if self.beats(value) else self.found_by
            self.best, self.value = chosen, value
            self._settle()
        return True

    def _prefers(self, chosen: Ids, value: float) -> bool:
        """Of two answers with the same value, the one whose worst cases have the better total."""
        if value != self.value or self.best is None:
            return self.beats(value)
        return self.lifted.tie_break(chosen) > self.lifted.tie_break(self.best)

    def beats(self, value: float) -> bool:
        return self.value is None or self.lifted.sign * (value - self.value) > 2.0**-51 * abs(self.value)

    def prove(self, bound: float | None, source: str, rests_on: Iterable[str] = ()) -> None:
        """Post a proven bound on the optimum. `rests_on` names the other sources that its proof used."""
        if bound is not None and math.isfinite(bound):
            self.post(Claim(float(bound), source, frozenset(rests_on)))

    def prove_infeasible(self, source: str, rests_on: Iterable[str] = ()) -> None:
        self.post(Claim(-self.lifted.sign * math.inf, source, frozenset(rests_on)))

    def post(self, claim: Claim) -> None:
        key = claim.source, claim.rests_on, claim.certified
        with self._lock:
            held = self._claims.get(key)
            if self._stands(claim) and (held is None or self.lifted.sign * claim.bound < self.lifted.sign * held.bound):
                self._claims[key] = claim
                self._settle()

    @property
    def claims(self) -> list[Claim]:
        """Those that stand, to `post` on another board of the same model."""
        with self._lock:
            return list(self._claims.values())

    def adopt(self, other: Board) -> None:
        """Take over the answer and the claims of a board whose bounds hold for this model too."""
        with self._lock:
            if other.withdrawn:
                self._withdraw(set(other.withdrawn))
                self._settle()
            self.offer(other.best, other.found_by or "search")
            for claim in other.claims:
                self.post(claim)
            self.left_open += [reason for reason in other.left_open if reason not in self.left_open]
            if other.guide is not None:
                self.steer(other.guide)

    def leave_open(self, reason: str) -> None:
        """Tell the user why a gap may remain, such as numbers too far apart for double precision."""
        with self._lock:
            if reason not in self.left_open:
                self.left_open.append(reason)

    def steer(self, guide: Guide) -> None:
        with self._lock:
            tighter = self.guide is None or self.lifted.sign * (guide.bound - self.guide.bound) <= 0
            if tighter and guide.source not in self.withdrawn:
                self.guide = guide

    def snapshot(self) -> tuple[Ids | None, float | None, float | None, History]:
        """The answer, its value, the bound and the history at one instant."""
        with self._lock:
            return self.best, self.value, self.bound, list(self.history)

    @property
    def gap(self) -> float:
        value, bound = self.value, self.bound
        return math.inf if value is None or bound is None else relative_gap(value, bound)

    @property
    def closed(self) -> bool:
        """Whether nothing more is asked for."""
        return self.infeasible or self.gap <= self.target_gap

    def _stands(self, claim: Claim) -> bool:
        return claim.source not in self.withdrawn and self.withdrawn.isdisjoint(claim.rests_on)

    def _settle(self) -> None:
        """Withdraw what the answer refutes, and take the tightest bound that is left."""
        refuted = [claim for claim in self._claims.values() if self._is_refuted(claim)]
        if refuted:
            self._withdraw({claim.source for claim in refuted})
        sign = self.lifted.sign
        certified = [claim for claim in self._claims.values() if claim.certified]
        tightest = min(certified, key=lambda claim: sign * claim.bound, default=None)
        self.proved_by = None if tightest is None else tightest.source
        self.infeasible = tightest is not None and math.isinf(tightest.bound)
        bound = None if tightest is None or self.infeasible else tightest.bound
        if bound is not None and self.value is not None and sign * (bound - self.value) < 0:
            bound = self.value  # they differ by no more than the rounding in the value itself
        self.bound = bound
        if not self.history or self.history[-1][1:] != (self.value, bound):
            self.history.append((time.monotonic() - self._started, self.value, bound))
        for claim in refuted:
            said = "that there is no answer" if math.isinf(claim.bound) else f"a bound of {claim.bound!r}"
            message = f"{claim.source} claimed {said}, but an answer is worth {self.value!r}"
            warnings.warn(f"{message}, so its bounds and guarantees are withdrawn", RefutedBound, stacklevel=2)

    def _is_refuted(self, claim: Claim) -> bool:
        if self.best is None or self.value is None:
            return False
        excess = self.lifted.sign * (self.value - claim.bound)
        return excess > 0 and excess > _VALUE_ERROR * self.lifted.magnitude(self.best)

    def _withdraw(self, sources: set[str]) -> None:
        while sources:
            self.withdrawn |= sources
            fallen = [key for key, claim in self._claims.items() if not self._stands(claim)]
            sources = {self._claims.pop(key).source for key in fallen} - self.withdrawn
        if self.guide is not None and self.guide.source in self.withdrawn:
            self.guide = None
        self.history = [(seconds, value, None) for seconds, value, _ in self.history]
