"""Planes above a sum of maxima: max_v a_v x_v ≤ u + Σ_v (a_v - u)⁺ x_v for every level u ≥ 0."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from masolang.ir.arrays import Floats, Ids, Incidence, PerAgent
from masolang.ir.lifted import Lifted
from masolang.ir.planes import PlaneContext
from masolang.ir.scope import Scope
from masolang.ir.sums import Term
from masolang.planes.columns import SharedColumns, sum_by
from masolang.planes.targets import Entries, Saturating, Shares, TargetPlanes, scaled_weights
from masolang.runtime.effort import CALL_WORK

_BLOCK = 50_000  # entries that stay in the processor's cache
_MANY_AGENTS = 4  # that count a typical target, for one pass over their shared matrix to pay
_WORTH_KERNELS = 20_000  # entries of all the agents together
_FEW_ENTRIES = 2000  # of a dense matrix that is listed rather than read in place


def is_read_in_place(matrix: Incidence) -> bool:
    return not sparse.issparse(matrix.values) and matrix.n * matrix.width > _FEW_ENTRIES


def maxima_planes(
    context: PlaneContext, term: Term, matrix: Incidence, weight: PerAgent, direction: int
) -> TargetPlanes:
    if direction > 0 and is_read_in_place(matrix):
        return _DenseLevels(context.lifted, term, matrix, weight)
    if direction > 0 and (shared := _shared_coverage(context.lifted, term, matrix, weight)):
        return shared
    targets = Entries.of(context.lifted, term, matrix, weight)
    if direction < 0:
        return Shares.below_maxima(targets)
    if matrix.csr.data.max(initial=1) == 1 and np.all(targets.amount == 1):
        kind = _Coverage if np.all(matrix.csr.data == 1) else Saturating
        return kind.of(targets, targets.amount, targets.weight)
    return _Levels(targets)


def _shared_coverage(lifted: Lifted, term: Term, matrix: Incidence, weight: PerAgent) -> _Coverage | None:
    """For many agents that cover alike, and differ only in their weights."""
    alike = term.scope is Scope.AGENT and lifted.complete and matrix.shared
    if not (alike and lifted.k * matrix.entries > _WORTH_KERNELS and np.all(matrix.csr.data == 1)):
        return None
    worth = scaled_weights(term, weight)
    owner, target = np.nonzero((worth > 0) & (np.bincount(matrix.csr.indices, minlength=matrix.width) > 0))
    if len(owner) < max(_MANY_AGENTS, lifted.k / 3) * max(matrix.width, 1):
        return None
    return _Coverage(lifted.k, owner, target, SharedColumns(matrix.csr, lifted.k, owner, target), worth[owner, target])


class _Coverage(Saturating):
    """Of a 0/1 matrix."""

    def remainder(self, term: Term, theta: Floats, error: float) -> Term:
        """The coverage with the prices taken off its targets' weights."""
        assert term.function.maxima is not None and term.function.target_sum is not None
        weights = scaled_weights(term, term.function.maxima[1]) * (1 + error)
        weights[self.column_owner, self.target] -= theta
        return replace(term, function=term.function.target_sum.weighted(PerAgent(weights)), scale=np.ones(self.k))


class _Levels(TargetPlanes):
    """The multipliers are the levels, times the targets' weights."""

    def __init__(self, targets: Entries) -> None:
        super().__init__(targets.k, targets.owner, targets.target)
        self.targets, self.worth = targets, targets.amount * targets.weight[targets.column]
        self.lower, self.upper = np.zeros(targets.width), targets.largest(self.worth)
        self.metric = self.upper
        self.work = 5 * len(self.worth) + 15 * targets.size + 5 * CALL_WORK

    def guess(self, x: Floats) -> Floats:
        """Halfway between the best and the second best."""
        entries = self.targets.entries_of(x)
        best = self.targets.largest(self.worth, entries)
        beaten = entries[self.worth[entries] < best[self.targets.column[entries]]]
        return (best + self.targets.largest(self.worth, beaten)) / 2

    def slope(self, theta: Floats, error: float, factors: Floats | None) -> Floats:
        excess = theta.take(self.targets.column)
        np.subtract(self.worth * (1 + error) if error else self.worth, excess, out=excess)
        if factors is not None:
            excess *= factors.take(self.targets.column)
        return self.targets.pairs.sums(np.maximum(excess, 0, out=excess))

    def _excess(self, theta: Floats, x: Floats) -> tuple[Ids, Floats, Floats]:
        """For the entries that x uses: the column, how much is used, and the worth above the level."""
        entries = self.targets.entries_of(x)
        columns = self.targets.column[entries]
        return columns, x[self.targets.pair[entries]], self.worth[entries] - theta[columns]

    def rises(self, theta: Floats, x: Floats) -> Floats:
        columns, used, excess = self._excess(theta, x)
        return sum_by(columns, used * np.maximum(excess, 0), len(theta))

    def gradient(self, theta: Floats, x: Floats) -> Floats:
        columns, used, excess = self._excess(theta, x)
        return 1 - sum_by(columns, used * (excess > 0), len(theta))


class _DenseLevels(TargetPlanes):
    """Reads the user's matrix in place. The multipliers are the levels, for each agent or, under `joint`, for all."""

    def __init__(self, lifted: Lifted, term: Term, matrix: Incidence, weight: PerAgent) -> None:
        self.lifted, self.matrix, self.apart = lifted, matrix, term.scope is Scope.AGENT
        self.weight = scaled_weights(term, weight)
        super().__init__(lifted.k, *np.divmod(np.arange(self.weight.size), matrix.width))
        self.lower = np.zeros(self.weight.size)
        self.upper = np.broadcast_to(matrix.values.max(axis=0), self.weight.shape).astype(np.float64).ravel()
        self.metric = self.upper / np.where(self.weight > 0, self.weight, np.inf).ravel()
        self.work = 1.5 * lifted.size * matrix.width + 5 * CALL_WORK * lifted.k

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
                rows = own[elements[0] : elements[-1] + 1] if unbroken else own[elements]
                yield agent if self.apart else 0, some, rows

    def guess(self, x: Floats) -> Floats:
        """Halfway between the best and the second best."""
        best = np.zeros((len(self.weight), 2, self.matrix.width))
        for owner, _, rows in self._blocks(np.flatnonzero(x > 0)):
            best[owner] = np.partition(np.vstack([best[owner], rows]), -2, axis=0)[-2:]
        return best.mean(axis=1).ravel()

    def intercepts(self, theta: Floats, error: float) -> Floats:
        return theta * self.weight.ravel() * (1 + error)

    def slope(self, theta: Floats, error: float, factors: Floats | None) -> Floats:
        levels, slope = theta.reshape(self.weight.shape), np.zeros(self.lifted.size)
        weight = self.weight if factors is None else self.weight * factors.reshape(self.weight.shape)
        for owner, pairs, rows in self._blocks(np.arange(self.lifted.size)):
            excess = rows - levels[owner]
            slope[pairs] = np.maximum(excess, 0.0, out=excess) @ weight[owner]
        return slope * (1 + error)

    def rises(self, theta: Floats, x: Floats) -> Floats:
        levels, rises = theta.reshape(self.weight.shape), np.zeros(self.weight.shape)
        for owner, pairs, rows in self._blocks(np.flatnonzero(x > 0)):
            rises[owner] += x[pairs] @ np.maximum(rows - levels[owner], 0.0)
        return (rises * self.weight).ravel()

    def gradient(self, theta: Floats, x: Floats) -> Floats:
        levels, short = theta.reshape(self.weight.shape), np.ones(self.weight.shape)
        for owner, pairs, rows in self._blocks(np.flatnonzero(x > 0)):
            short[owner] -= x[pairs] @ (rows > levels[owner])
        return (short * self.weight).ravel()
