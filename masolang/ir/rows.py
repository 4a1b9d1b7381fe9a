"""Linear constraints on a set, stored by element so that they lift without a copy."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from masolang.ir.arrays import Floats, Ids, Incidence, PerAgent
from masolang.ir.domain import Domain

RELATIVE_SLACK = 1e-9  # share of an upper limit by which a sum of fractions may pass it
_WHOLE_SLACK = 0.25  # the most slack of a row of whole numbers: too little to let another unit in
_EXACT_BELOW = 2.0**53  # whole numbers add without error while their sums stay below this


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
        slack = RELATIVE_SLACK * np.abs(upper)
        if np.any((slack > _WHOLE_SLACK) & np.isfinite(slack)):
            exact = (upper == np.rint(upper)) & (np.abs(upper) < self._exact_up_to[index])
            slack = np.where(exact, np.minimum(slack, _WHOLE_SLACK), slack)
        return upper + share * slack

    @cached_property
    def _exact_up_to(self) -> Floats:
        """For each row, the size of limit below which comparing a load with it involves no rounding."""
        columns, values, width = self.matrix.csr.indices, self.matrix.csr.data, self.matrix.width
        fractional = np.bincount(columns, values != np.rint(values), width) > 0
        return np.where(fractional, 0, _EXACT_BELOW + np.bincount(columns, np.minimum(values, 0), width))

    def violations(self, agent: int, members: Ids) -> list[str]:
        load, lower, upper = self.matrix.totals(agent, members), self.lower.of(agent), self.upper.of(agent)
        over = load > self.ceiling(upper)
        broken = np.flatnonzero(over | (load < lower))
        found = []
        for row in broken[:3]:
            place = "" if self.index is None else f" for {self.index.name} {self.index.show(row)}"
            limit = f"above the limit of {upper[row]:.15g}" if over[row] else f"below the minimum of {lower[row]:.15g}"
            found.append(f"the {self.noun}{place} is {load[row]:.15g}, {limit}")
        if len(broken) > 3:
            found[-1] += f" (and {len(broken) - 3} more like it)"
        return found
