"""Appendix A: the upward closure of a model's family, its blocker, and the way back into the family."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from masolang.combinatorial.cheapest import cheapest_set
from masolang.families.closure import Closure
from masolang.families.one_of import OneOf
from masolang.families.vertex_cover import VertexCover
from masolang.ir import Constraint, Family, Floats, Ids, Mask
from masolang.ir.arrays import mask_of
from masolang.ir.lifted import Lifted


def on_union(lifted: Lifted, constraint: Constraint) -> bool:
    """A single agent's capacity is a family."""
    return constraint.agents is None or (lifted.k == 1 and bool(constraint.agents[0]))


class Blocking:
    """For a model whose constraints are all on the union, and either all upward closed or one structured family."""

    def __init__(self, lifted: Lifted) -> None:
        self.lifted = lifted
        self.families = [constraint.family for constraint in lifted.constraints]
        self.upward_closed = all(family.upward_closed for family in self.families)
        self.required: Mask = (lifted.least > 0) | mask_of(lifted.element[lifted.forced], lifted.n)
        self.available: Mask = (lifted.offers > 0) & (lifted.most > 0)

    @cached_property
    def beta(self) -> int:
        """No minimal set that meets every feasible set is larger. It is also threshold rounding's factor α."""
        return min(self.lifted.n, max(map(_blocker, self.families), default=1))

    @property
    def contested(self) -> bool:
        """Whether two agents require one element."""
        return len(np.unique(self.lifted.element[self.lifted.forced])) < len(self.lifted.forced)

    def holds_member(self, within: Mask) -> bool:
        """Whether the set is in the upward closure."""
        return self.prune(within, np.ones(self.lifted.n)) is not None

    def prune(self, within: Mask, cost: Floats) -> Ids | None:
        """Lemma 4: a feasible subset, or None if there is none. Where there is a choice, cheap elements stay."""
        if not self.upward_closed:
            return cheapest_set(self.families[0], np.where(within, cost, np.inf), self.required)
        members = np.flatnonzero(within)
        feasible = within[self.required].all() and all(family.contains(0, members) for family in self.families)
        return members if feasible else None


def _blocker(family: Family) -> int:
    n = len(family.ground)
    if family.downward_closed or (isinstance(family, Closure) and not family.proper):
        return 1  # there is one minimal set
    if isinstance(family, VertexCover):
        return 2  # without listing its rows
    if isinstance(family, OneOf):
        return max(1, len(family.options))  # each element of a minimal blocker has an option to itself
    return family.blocker(0) or n
