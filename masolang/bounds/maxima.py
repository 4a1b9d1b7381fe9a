"""Planes above a sum of maxima: max_v a_v x_v ≤ u + Σ_v (a_v - u)⁺ x_v for every level u ≥ 0."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from masolang.bounds.columns import sum_by
from masolang.bounds.pieces import CALL, Piece, Plane
from masolang.bounds.targets import Targets
from masolang.functions.maxima import SumOfMaxima
from masolang.ir import Floats, Ids, Term
from masolang.ir.lifted import Lifted

_BLOCK = 50_000  # entries that stay in the processor's cache


class SparseMaxima(Piece):
    """The multipliers are the levels, times the targets' weights."""

    def __init__(self, lifted: Lifted, targets: Targets) -> None:
        self.k, self.targets, self.owner = lifted.k, targets, targets.owner
        self.worth = targets.amount * targets.weight[targets.column]
        self.lower, self.upper = np.zeros(targets.width), targets.largest(self.worth)
        self.metric = self.upper
        self.work = 5 * len(self.worth) + 15 * lifted.size + 5 * CALL

    def guess(self, x: Floats) -> Floats:
        """Halfway between the best and the second best."""
        entries = self.targets.entries_of(x)
        best = self.targets.largest(self.worth, entries)
        beaten = entries[self.worth[entries] < best[self.targets.column[entries]]]
        return (best + self.targets.largest(self.worth, beaten)) / 2

    def plane(self, theta: Floats, error: float) -> Plane:
        excess = theta.take(self.targets.column)
        np.subtract(self.worth * (1 + error) if error else self.worth, excess, out=excess)
        slope = self.targets.pairs.sums(np.maximum(excess, 0, out=excess))
        return Plane(sum_by(self.owner, theta, self.k) * (1 + error), slope)

    def gradient(self, theta: Floats, x: Floats) -> Floats:
        entries = self.targets.entries_of(x)
        columns = self.targets.column[entries]
        above = self.worth[entries] > theta[columns]
        return 1 - sum_by(columns, above * x[self.targets.pair[entries]], len(theta))


class DenseMaxima(Piece):
    """Reads the user's matrix in place. The multipliers are the levels, for each agent or, if joint, for all."""

    def __init__(self, lifted: Lifted, term: Term) -> None:
        function = term.function
        assert isinstance(function, SumOfMaxima)
        self.lifted, self.matrix, self.joint = lifted, function.matrix, term.joint
        self.weight = term.scale[: 1 if term.joint else None, None] * function.weight.dense
        self.owner = np.repeat(np.arange(len(self.weight)), self.matrix.width)
        self.lower = np.zeros(self.weight.size)
        self.upper = np.broadcast_to(self.matrix.values.max(axis=0), self.weight.shape).astype(np.float64).ravel()
        self.metric = self.upper / np.where(self.weight > 0, self.weight, np.inf).ravel()
        self.work = 1.5 * lifted.size * self.matrix.width + 5 * CALL * lifted.k

    def _blocks(self, pairs: Ids) -> Iterator[tuple[int, Ids, Floats]]:
        """Whose levels apply, some of the pairs, and their rows."""
        lifted, step = self.lifted, _BLOCK // self.matrix.width + 1
        starts = np.searchsorted(pairs, lifted.start).tolist()
        for agent in range(lifted.k):
            own = self.matrix.of(agent)
            for first in range(starts[agent], starts[agent + 1], step):
                some = pairs[first : min(first + step, starts[agent + 1])]
                elements = lifted.element[some]
                unbroken = elements[-1] - elements[0] == len(some) - 1
                yield (
                    0 if self.joint else agent,
                    some,
                    own[elements[0] : elements[-1] + 1] if unbroken else own[elements],
                )

    def guess(self, x: Floats) -> Floats:
        """Halfway between the best and the second best."""
        best = np.zeros((len(self.weight), 2, self.matrix.width))
        for owner, _, rows in self._blocks(np.flatnonzero(x > 0)):
            best[owner] = np.sort(np.vstack([best[owner], rows]), axis=0)[-2:]
        return best.mean(axis=1).ravel()

    def plane(self, theta: Floats, error: float) -> Plane:
        levels, slope = theta.reshape(self.weight.shape), np.zeros(self.lifted.size)
        for owner, pairs, rows in self._blocks(np.arange(self.lifted.size)):
            excess = rows - levels[owner]
            slope[pairs] = np.maximum(excess, 0.0, out=excess) @ self.weight[owner]
        constants = sum_by(self.owner, theta * self.weight.ravel(), self.lifted.k)
        return Plane(constants * (1 + error), slope * (1 + error))

    def gradient(self, theta: Floats, x: Floats) -> Floats:
        levels, short = theta.reshape(self.weight.shape), np.ones(self.weight.shape)
        for owner, pairs, rows in self._blocks(np.flatnonzero(x > 0)):
            short[owner] -= x[pairs] @ (rows > levels[owner])
        return (short * self.weight).ravel()
