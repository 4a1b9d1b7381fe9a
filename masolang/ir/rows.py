"""Linear constraints on a set, stored by element so that they lift without a copy."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from masolang.ir.arrays import Ids, Incidence, PerAgent
from masolang.ir.domain import Domain

RELATIVE_SLACK = 1e-9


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

    def violations(self, agent: int, members: Ids) -> list[str]:
        load, lower, upper = self.matrix.totals(agent, members), self.lower.of(agent), self.upper.of(agent)
        over = load > upper + RELATIVE_SLACK * np.abs(upper)
        broken = np.flatnonzero(over | (load < lower))
        found = []
        for row in broken[:3]:
            place = "" if self.index is None else f" for {self.index.name} {self.index.show(row)}"
            limit = f"above the limit of {upper[row]:.12g}" if over[row] else f"below the minimum of {lower[row]:.12g}"
            found.append(f"the {self.noun}{place} is {load[row]:.12g}, {limit}")
        if len(broken) > 3:
            found[-1] += f" (and {len(broken) - 3} more like it)"
        return found
