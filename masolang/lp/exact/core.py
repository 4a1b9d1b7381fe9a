"""The part of a model in which a better answer may still lie, and a bound on all the rest.

Bounds are gains here: the objective when maximizing, and its negative when minimizing.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from masolang.ir import NO_IDS, Floats, Ids, Mask
from masolang.lp.program import Solved
from masolang.relaxations.formulate import formulate
from masolang.relaxations.formulation import Formulation
from masolang.runtime.board import OPTIMAL_GAP, Board, Guide
from masolang.runtime.run import Run


class Core:
    """Answers that use only `pairs` and hold all that are `fixed`. No other gains more than `discarded`."""

    def __init__(self, board: Board, pairs: Ids | None = None, fixed: Mask | None = None) -> None:
        self.board, self.sign = board, board.lifted.sign
        self.pairs = np.arange(board.lifted.size) if pairs is None else pairs
        self.fixed = np.zeros(len(self.pairs), bool) if fixed is None else fixed
        self.lifted = board.lifted if pairs is None else board.lifted.restricted(pairs)
        self.discarded = -np.inf
        self.step = self.resolution = 0.0

    @property
    def incumbent(self) -> float:
        value = self.board.value
        return -np.inf if value is None else self.sign * value

    @property
    def free(self) -> int:
        return len(self.pairs) - int(self.fixed.sum())

    def formulate(self, run: Run) -> Formulation:
        formulation = formulate(self.lifted, integer=True, run=run)
        self.step, self.resolution = formulation.step, formulation.resolution
        lower = formulation.lower.copy()
        lower[: len(self.pairs)] = np.maximum(lower[: len(self.pairs)], self.fixed)
        return replace(formulation, lower=lower, upper=np.maximum(formulation.upper, lower))

    def rounded(self, bound: Any) -> Any:
        """The most that an answer under this bound can gain."""
        if not self.step:
            return bound
        steps = np.divide(bound, self.step)
        return np.where(np.abs(steps) < 1e9, np.floor(steps + 1e-6) * self.step, bound)

    @property
    def enough(self) -> float:
        """Answers that gain no more than this are not worth finding."""
        gain, gap = self.incumbent, self.board.target_gap
        share = 0.05 * gap if gap <= OPTIMAL_GAP else 0.95 * gap
        return gain + share * abs(gain) + self.resolution if gain > -np.inf else gain

    @property
    def margin(self) -> float:
        """An answer that is worth finding beats the best one by more than this."""
        if self.board.best is None:
            return 0.0
        gain = self.incumbent
        return max(self.enough - gain, 0.99 * self.step * (abs(gain) < 1e8 * self.step))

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
        against = self.rounded(bound - np.abs(reduced))
        hopeless = (against <= self.enough) & (reduced != 0)
        self.discarded = max(self.discarded, float(against[hopeless].max(initial=-np.inf)))
        return hopeless

    def settled(self, bound: float, reduced: Floats) -> Mask:
        """The pairs that reduced costs decide as the best answer has them, which so stays in the core as a start."""
        return self.decided(bound, np.where(self.fixed | (self.held() != (reduced > 0)), 0.0, reduced))

    def narrow(self, bound: float, reduced: Floats) -> None:
        """Reduced-cost fixing, with a reduced cost for each of `pairs`."""
        decided = self.settled(bound, reduced)
        kept = ~decided | (reduced > 0)
        self.fixed = (self.fixed | decided)[kept]
        if not kept.all():
            self.pairs = self.pairs[kept]
            self.lifted = self.board.lifted.restricted(self.pairs)

    def likely(self) -> Mask | None:
        """The best answer's pairs, and a few times as many that the guide favours."""
        if self.board.best is None:
            return None
        likely, guide = self.held(), self.board.guide
        if guide is not None:
            likely[np.argsort(-guide.reduced[self.pairs], kind="stable")[: 3 * likely.sum() + 500]] = True
        return likely

    def offer(self, point: Floats) -> bool:
        return self.board.offer(self.pairs[point[: len(self.pairs)] > 0.5])

    def prove(self, bound: float) -> None:
        """Post what follows from a bound on the answers that are left."""
        bound, gain = max(float(self.rounded(bound)), self.discarded), self.incumbent
        if gain > -np.inf and bound <= gain + 1e-9 * abs(gain) + self.resolution:
            bound = gain
        if bound == -np.inf:
            self.board.prove_infeasible("branch-and-cut")
        self.board.prove(self.sign * bound + 0.0)

    def steer(self, root: Solved) -> None:
        """Post the root's solution as a guide to the whole model."""
        if root.bound > self.discarded:
            size, most = len(self.pairs), root.bound - self.discarded
            x, reduced = np.zeros(self.board.lifted.size), np.full(self.board.lifted.size, -most)
            x[self.pairs] = root.point[:size]
            reduced[self.pairs] = np.where(self.fixed, most, np.clip(root.reduced[:size], -most, most))
            self.board.steer(Guide(x, reduced, self.sign * root.bound))
