"""Appendix A: the upward closure of a model's family, its blocker, and the way back into the family."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from masolang.combinatorial.cheapest import cheapest_set
from masolang.ir import Floats, Ids, Mask
from masolang.ir.arrays import mask_of
from masolang.ir.lifted import Lifted
from masolang.runtime.run import Run


class Blocking:
    """For a model whose constraints are all on the union, and either all upward closed or one with an `algorithm`."""

    def __init__(self, lifted: Lifted, run: Run | None = None) -> None:
        self.lifted, self.run = lifted, run or Run()
        self.families = [constraint.family for constraint in lifted.constraints]
        self.upward_closed = all(family.upward_closed for family in self.families)
        self.required: Mask = (lifted.least > 0) | mask_of(lifted.element[lifted.forced], lifted.n)
        self.available: Mask = (lifted.offers > 0) & (lifted.most > 0)

    @cached_property
    def beta(self) -> int:
        """No minimal set that meets every feasible set is larger. It is also threshold rounding's factor α."""
        n = self.lifted.n
        return min(n, max((family.blocker(0) or n for family in self.families), default=1))

    @property
    def contested(self) -> bool:
        """Whether two agents require one element."""
        return len(np.unique(self.lifted.element[self.lifted.forced])) < len(self.lifted.forced)

    def holds_member(self, within: Mask) -> bool:
        """Whether the set is in the upward closure."""
        return self.prune(within, np.ones(self.lifted.n)) is not None

    def prune(self, within: Mask, cost: Floats) -> Ids | None:
        """Lemma 4: a feasible subset, or None if there is none. Where there is a choice, cheap elements stay."""
        self.run.check()
        if not self.upward_closed:
            return cheapest_set(self.families[0], np.where(within, cost, np.inf), self.required, self.run).members
        members = np.flatnonzero(within)
        feasible = within[self.required].all() and all(family.contains(0, members) for family in self.families)
        return members if feasible else None
