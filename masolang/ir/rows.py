"""Linear constraints on a set, stored by element so that they lift without a copy."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from masolang.ir.arrays import (
    EXACT_BELOW,
    Floats,
    Ids,
    Incidence,
    Mask,
    PerAgent,
    Sets,
    mask_of,
    owner_of,
    pairs_of,
    row_entries,
)
from masolang.ir.domain import Domain

RELATIVE_SLACK = 1e-9  # share of an upper limit by which a sum of fractions may pass it
_WHOLE_SLACK = 0.25  # the most slack of a row of whole numbers: too little to let another unit in
SHOWN_FAULTS = 3  # broken rows that a message spells out


@dataclass(frozen=True, eq=False)
class Tolerance:
    """How far each row of a comparison may pass its limits. A search may use `inner`; a bound allows `outer`."""

    inner: Floats
    outer: Floats
    relative: float = 0.0  # share of the limit that is added to both, where limits differ by agent

    def slack(self, index: Ids | slice, share: float, limit: Floats | float = 0.0) -> Floats:
        following = self.relative * np.where(np.isfinite(limit), np.abs(limit), 0.0)
        return share * (following + (self.outer if share > 1 else self.inner)[index])


@dataclass(frozen=True, eq=False)
class Rows:
    """lower[t] ≤ Σ_{v in S} matrix[v, t] ≤ upper[t]. Absent limits are infinite.

    `index` names the rows, and is None for a single one. `noun` says what is summed.
    """

    matrix: Incidence
    lower: PerAgent
    upper: PerAgent
    index: Domain | None = None
    noun: str = "count"
    tolerance: Tolerance | None = None  # a comparison's own, in place of the slack of a knapsack

    @classmethod
    def between(
        cls,
        matrix: Incidence,
        lower: PerAgent | float = -np.inf,
        upper: PerAgent | float = np.inf,
        index: Domain | None = None,
        noun: str = "count",
    ) -> Rows:
        low, high = (x if isinstance(x, PerAgent) else PerAgent.constant(x, matrix.width) for x in (lower, upper))
        return cls(matrix, low, high, index, noun)

    @classmethod
    def size(cls, n: int, lower: PerAgent | float = -np.inf, upper: PerAgent | float = np.inf) -> Rows:
        """Limits on |S|."""
        ones = sparse.csr_array((np.ones(n), np.zeros(n, np.int32), np.arange(n + 1, dtype=np.int32)), shape=(n, 1))
        return cls.between(Incidence(ones, n), lower, upper)

    def ceiling(self, upper: Floats, index: Ids | slice = slice(None), share: float = 1.0) -> Floats:
        """The greatest loads that meet the limits `upper` of the rows `index`. A row of whole numbers is exact.

        A search takes a `share` of the slack below 1, and a bound one above 1, so that the order of a sum can't matter.
        """
        if self.tolerance is not None:
            return upper + self.tolerance.slack(index, share, upper)
        slack = RELATIVE_SLACK * np.abs(upper)
        if np.any((slack > _WHOLE_SLACK) & np.isfinite(slack)):
            exact = (upper == np.rint(upper)) & (np.abs(upper) < self._exact_up_to[index])
            slack = np.where(exact, np.minimum(slack, _WHOLE_SLACK), slack)
        return upper + share * slack

    def floor(self, lower: Floats, index: Ids | slice = slice(None), share: float = 1.0) -> Floats:
        """The least loads that meet the limits `lower`, in the manner of `ceiling`."""
        return lower if self.tolerance is None else lower - self.tolerance.slack(index, share, lower)

    @cached_property
    def _exact_up_to(self) -> Floats:
        """For each row, the size of limit below which comparing a load with it involves no rounding."""
        columns, values, width = self.matrix.csr.indices, self.matrix.csr.data, self.matrix.width
        fractional = np.bincount(columns, values != np.rint(values), width) > 0
        return np.where(fractional, 0, EXACT_BELOW + np.bincount(columns, np.minimum(values, 0), width))

    def fits_alone(self, agent: int) -> Mask:
        """The elements that break no upper limit on their own."""
        block = self.matrix.csr if self.matrix.shared else Incidence(self.matrix.of(agent), self.matrix.n).csr
        too_large = np.flatnonzero(block.data > self.ceiling(self.upper.of(agent))[block.indices])
        return ~mask_of(np.searchsorted(block.indptr, too_large, "right") - 1, self.matrix.n)

    def violations(self, agents: Ids | int, members: Ids) -> list[str]:
        """The broken rows of one agent's set, or of a set of pairs, in words."""
        owner = owner_of(agents)
        load, lower, upper = self.matrix.totals(agents, members), self.lower.of(owner), self.upper.of(owner)
        over = load > self.ceiling(upper)
        broken = np.flatnonzero(over | (load < self.floor(lower)))
        found = []
        for row in broken[:SHOWN_FAULTS]:
            place = "" if self.index is None else f" for {self.index.name} {self.index.show(row)}"
            limit = f"above the limit of {upper[row]:.15g}" if over[row] else f"below the minimum of {lower[row]:.15g}"
            found.append(f"the {self.noun}{place} is {load[row]:.15g}, {limit}")
        if len(broken) > SHOWN_FAULTS:
            found[-1] += f" (and {len(broken) - SHOWN_FAULTS} more like it)"
        return found

    def strained(self, sets: Sets) -> Mask:
        """By agent, whether its set passes a limit at all, before any slack is allowed."""
        (agents, members), k, width = pairs_of(sets), len(sets), self.matrix.width
        place, column, amount = row_entries(self.matrix.csr, self.matrix.row_ids(agents, members))
        loads = np.bincount(agents[place] * width + column, amount, k * width).reshape(k, width)
        return np.asarray(((loads > self.upper.dense) | (loads < self.lower.dense)).any(axis=1))
