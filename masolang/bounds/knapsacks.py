"""A subproblem that keeps each agent's knapsack whole, which proves more than the LP where few items fit."""

from __future__ import annotations

import numpy as np

from masolang.bounds.pieces import CALL
from masolang.bounds.rows import Limits
from masolang.bounds.subproblems import Subproblem
from masolang.families.knapsack import Knapsack
from masolang.ir import Floats
from masolang.ir.lifted import Lifted
from masolang.kernels.packing import pack

_FEWEST_PAIRS = 200  # branch-and-cut settles fewer with no kernel to compile
_MOST_CELLS = 20_000_000  # over all agents; past it, so many items fit that the LP proves nearly as much


def _cells(lifted: Lifted, limits: Floats) -> float:
    """At most this many entries of the tables are filled, in one pass over the agents."""
    return float(limits.max() + 1) * lifted.size


class Knapsacks(Subproblem):
    def __init__(self, lifted: Lifted, sizes: Floats, limits: Floats) -> None:
        self.starts = lifted.start.astype(np.int64)
        self.sizes, self.limits = np.minimum(sizes, limits.max() + 1).astype(np.int64), limits.astype(np.int64)
        self._best = np.zeros(self.limits.max() + 1)
        self._took = np.zeros((np.diff(self.starts).max(), len(self._best)), bool)
        self.work = _cells(lifted, limits) + 10 * lifted.size + 2 * CALL

    @classmethod
    def of(cls, lifted: Lifted) -> Knapsacks | None:
        """From the first knapsack that binds every agent, with one resource and small whole sizes."""
        for constraint in lifted.constraints if lifted.size >= _FEWEST_PAIRS else ():
            everyone = lifted.k == 1 if constraint.agents is None else constraint.agents.all()
            if everyone and isinstance(constraint.family, Knapsack) and constraint.family.size.width == 1:
                limits = Limits.of_rows(lifted, constraint, constraint.family.rows[0])
                sizes = limits.columns.charges(np.ones(lifted.k))
                affordable = _cells(lifted, limits.upper) <= _MOST_CELLS
                if np.all(sizes == np.rint(sizes)) and limits.upper.min() >= 0 and affordable:
                    return cls(lifted, sizes, limits.upper)
        return None

    def _pack(self, weights: Floats) -> tuple[float, Floats, Floats]:
        x, with_it = np.zeros(len(weights)), np.zeros(len(weights))
        total = pack(self.starts, self.sizes, np.array(weights), self.limits, self._best, self._took, x, with_it)
        return total, x, with_it

    def best(self, weights: Floats) -> tuple[float, Floats]:
        return self._pack(weights)[:2]

    def reduce(self, weights: Floats, error: float) -> tuple[float, Floats]:
        total, _, with_it = self._pack(weights)
        return total * (1 + error), np.minimum(with_it * (1 - error), 0)
