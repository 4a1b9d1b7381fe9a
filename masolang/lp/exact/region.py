"""The part of a model in which a better answer may still lie, and a bound on all the rest.

Bounds are gains here: the objective when maximizing, and its negative when minimizing.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from masolang.ir import NO_IDS, Floats, Ids, Mask
from masolang.ir.lifted import Lifted
from masolang.lp.formulating import formulate
from masolang.lp.highs import Highs
from masolang.lp.program import Program, Solved
from masolang.rewrites.capping import capped
from masolang.runtime.board import OPTIMAL_GAP, Board, Guide

_MOST_STEPS = 1e9  # in a bound that is rounded to a whole number of them
_STEP_SLACK = 1e-6  # of a step
_RESCALING = 10  # times smaller must the best value become before the data is looked at again


class Region:
    """Answers that use only `pairs` and hold all that are `fixed`. No other gains more than `discarded`.

    `lifted` is the model on those pairs, with whatever the best answer proves too dear capped.
    """

    def __init__(
        self, board: Board, pairs: Ids | None = None, fixed: Mask | None = None, source: str = "branch-and-cut"
    ) -> None:
        self.board, self.sign, self.source = board, board.lifted.sign, source
        self.pairs = np.arange(board.lifted.size) if pairs is None else pairs
        self.fixed = np.zeros(len(self.pairs), bool) if fixed is None else fixed
        self.lifted: Lifted = board.lifted if pairs is None else board.lifted.restricted(pairs)
        self.discarded = -np.inf
        self.rests_on: set[str] = set()
        self.step = self.resolution = 0.0
        self._capped_at, self._stale = np.inf, False

    @property
    def incumbent(self) -> float:
        value = self.board.value
        return -np.inf if value is None else self.sign * value

    @property
    def free(self) -> int:
        return len(self.pairs) - int(self.fixed.sum())

    @property
    def refuted(self) -> bool:
        """Whether an answer has beaten one of its bounds, or one that they rest on."""
        return not self.board.withdrawn.isdisjoint({self.source, *self.rests_on})

    def is_stale(self) -> bool:
        """Whether to formulate again, since a much better answer has let numbers be capped."""
        if _RESCALING * abs(self.incumbent) < self._capped_at:
            self._capped_at = abs(self.incumbent)
            if (tamer := capped(self.lifted, self.sign * self.incumbent)) is not None:
                self.lifted, self._stale = tamer, True
        return self._stale or self.refuted

    def program(self, highs: Highs) -> Program:
        self.is_stale()
        formulation = formulate(self.lifted, integer=True, run=highs.run)
        lower = formulation.lower.copy()
        lower[: len(self.pairs)] = np.maximum(lower[: len(self.pairs)], self.fixed)
        formulation = replace(formulation, lower=lower, upper=np.maximum(formulation.upper, lower))
        program = Program(formulation, highs, self._likely())
        self.step, self.resolution, self._stale = formulation.step, program.resolution, False
        return program

    def _likely(self) -> Mask | None:
        """The best answer's pairs, and a few times as many that the guide favours."""
        if self.board.best is None:
            return None
        likely, guide = self.held(), self.board.guide
        if guide is not None:
            likely[np.argsort(-guide.reduced[self.pairs], kind="stable")[: 3 * likely.sum() + 500]] = True
        return likely

    def rounded(self, bound: Any) -> Any:
        """The most that an answer under this bound can gain."""
        if not self.step:
            return bound
        steps = np.divide(bound, self.step)
        return np.where(np.abs(steps) < _MOST_STEPS, np.floor(steps + _STEP_SLACK) * self.step, bound)

    @property
    def enough(self) -> float:
        """Answers that gain no more than this are not worth finding."""
        gain, gap = self.incumbent, self.board.target_gap
        if abs(gain) <= self.resolution:
            return self.resolution
        share = 0.05 * gap if gap <= OPTIMAL_GAP else 0.95 * gap
        return gain + share * abs(gain) if gain > -np.inf else gain

    @property
    def margin(self) -> float:
        """An answer that is worth finding beats the best one by more than this."""
        if self.board.best is None:
            return 0.0
        gain = self.incumbent
        return max(self.enough - gain, 0.99 * self.step * (abs(gain) < 0.1 * _MOST_STEPS * self.step))

    def held(self) -> Mask:
        """Which of `pairs` the best answer holds."""
        return np.isin(self.pairs, NO_IDS if self.board.best is None else self.board.best)

    def prunes(self, bound: float) -> bool:
        """Whether a part with this bound can be given up. If so, it is."""
        bound = float(self.rounded(bound))
        hopeless = bound <= self.enough
        if hopeless:
            self.discarded = max(self.discarded, bound)
        return hopeless

    def decided(self, bound: float, reduced: Floats) -> Mask:
        """Where to go against a reduced cost is hopeless. Those parts are given up."""
        against = self.rounded(np.nextafter(bound - np.abs(reduced), np.inf))
        hopeless = (against <= self.enough) & (reduced != 0)
        self.discarded = max(self.discarded, float(against[hopeless].max(initial=-np.inf)))
        return hopeless

    def settled(self, bound: float, reduced: Floats) -> Mask:
        """The pairs that reduced costs decide as the best answer has them, which so stays in the region as a start."""
        return self.decided(bound, np.where(self.fixed | (self.held() != (reduced > 0)), 0.0, reduced))

    def narrow(self, bound: float, reduced: Floats) -> bool:
        """Reduced-cost fixing, with a reduced cost for each of `pairs`. True if it decides any."""
        decided = self.settled(bound, reduced)
        kept = ~decided | (reduced > 0)
        self.fixed = (self.fixed | decided)[kept]
        if not kept.all():
            self.pairs, self.lifted = self.pairs[kept], self.lifted.restricted(np.flatnonzero(kept))
        return bool(decided.any())

    def follow(self, guide: Guide) -> None:
        if self.narrow(self.sign * guide.bound, guide.reduced[self.pairs]) and guide.source != self.source:
            self.rests_on.add(guide.source)

    def offer(self, point: Floats) -> bool:
        return self.board.offer(self.pairs[point[: len(self.pairs)] > 0.5], "branch-and-cut")

    def judge(self, point: Floats) -> None:
        """Give up a part that is a single set, once the checker has seen it."""
        self.offer(point)
        lifted, chosen = self.board.lifted, self.pairs[point[: len(self.pairs)] > 0.5]
        if lifted.feasible(chosen):
            self.discarded = max(self.discarded, self.sign * lifted.value(chosen))

    def prove(self, bound: float) -> None:
        """Post what follows from a bound on the answers that are left."""
        bound, gain = max(float(self.rounded(bound)), self.discarded), self.incumbent
        if max(abs(gain), abs(bound)) <= self.resolution:
            bound = gain
        if bound == -np.inf:
            self.board.prove_infeasible(self.source, self.rests_on)
        self.board.prove(self.sign * bound + 0.0, self.source, self.rests_on)

    def steer(self, root: Solved) -> None:
        """Post the root's solution as a guide to the whole model."""
        if root.bound > self.discarded:
            size, most = len(self.pairs), root.bound - self.discarded
            x, reduced = np.zeros(self.board.lifted.size), np.full(self.board.lifted.size, -most)
            x[self.pairs] = root.point[:size]
            reduced[self.pairs] = np.where(self.fixed, most, np.clip(root.reduced[:size], -most, most))
            self.board.steer(Guide(x, reduced, self.sign * root.bound, self.source))
