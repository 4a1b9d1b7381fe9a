"""Planes for sums over targets: each (agent, target) has a plane of its own, which can be weighted by itself."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from masolang.ir.arrays import Floats, Ids, Incidence, PerAgent, ranges
from masolang.ir.lifted import Lifted
from masolang.ir.planes import Plane, Planes, raised
from masolang.ir.scope import Scope
from masolang.ir.sums import Term
from masolang.planes.columns import Columns, Grouping, SharedColumns, sum_by
from masolang.planes.sums import Simplices
from masolang.runtime.effort import CALL_WORK

_FEW_ENTRIES = 2000  # are all tested, which is quicker than finding those of the pairs in use


def scaled_weights(term: Term, weight: PerAgent) -> Floats:
    """By agent and target, with the term's scale. A term that counts once has one row."""
    return term.scale[: None if term.scope is Scope.AGENT else 1, None] * weight.dense


@dataclass(frozen=True, eq=False)
class Entries:
    """Entry e gives `amount[e]` to `column[e]` if `pair[e]` is taken. Column j is `owner[j]`'s `target[j]`."""

    k: int
    size: int
    pair: Ids  # ascending
    column: Ids
    amount: Floats
    owner: Ids
    target: Ids
    weight: Floats  # by column, with the term's scale

    @classmethod
    def of(cls, lifted: Lifted, term: Term, matrix: Incidence, weight: PerAgent) -> Entries:
        entries = lifted.spread(matrix, apart=term.scope is Scope.AGENT)
        pair = np.repeat(np.arange(lifted.size, dtype=np.int32), np.diff(entries.indptr))
        return cls.listed(lifted, pair, entries.indices, entries.data, scaled_weights(term, weight))

    @classmethod
    def listed(cls, lifted: Lifted, pair: Ids, place: Ids, amount: Floats, weights: Floats) -> Entries:
        """Each entry has its place in the table of weights. What cannot matter is left out."""
        kept = (weights.ravel()[place] > 0) & (amount > 0)
        if not kept.all():
            pair, place, amount = pair[kept], place[kept], amount[kept]
        used = np.zeros(weights.size, bool)
        used[place] = True
        live = np.flatnonzero(used)
        column = (np.cumsum(used, dtype=np.int32) - 1)[place]
        owner, target = np.divmod(live, max(weights.shape[1], 1))
        return cls(lifted.k, lifted.size, pair, column, amount, owner, target, weights.ravel()[live])

    @property
    def width(self) -> int:
        return len(self.owner)

    def columns(self, values: Floats) -> Columns:
        """The matrix that has these values as its entries."""
        matrix = sparse.csr_array((values, self.column, self._starts.astype(np.int32)), (self.size, self.width))
        return Columns(matrix, None)

    def largest(self, values: Floats, entries: Ids | slice = slice(None)) -> Floats:
        """By column, over those entries."""
        result = np.zeros(self.width)
        np.maximum.at(result, self.column[entries], values[entries])
        return result

    @cached_property
    def _starts(self) -> Ids:
        return np.searchsorted(self.pair, np.arange(self.size + 1, dtype=self.pair.dtype))

    @cached_property
    def pairs(self) -> Grouping:
        return Grouping(self.pair, self.size)

    def entries_of(self, x: Floats) -> Ids:
        """The entries of the pairs that x uses."""
        if len(self.pair) < _FEW_ENTRIES:
            return np.flatnonzero(x[self.pair] > 0)
        taken = np.flatnonzero(x > 0)
        starts, lengths = self._starts[taken], self._starts[taken + 1] - self._starts[taken]
        return ranges(starts, lengths)


class TargetPlanes(Planes):
    """A sum of planes, one for each column. Column j is `column_owner[j]`'s `target[j]`."""

    def __init__(self, k: int, column_owner: Ids, target: Ids, column: Ids | slice = slice(None)) -> None:
        """`column` is each multiplier's. By default there is one for each column."""
        self.k, self.column_owner, self.target, self.column = k, column_owner, target, column
        self.owner, self._owners = column_owner[column], Grouping(column_owner, k)

    def intercepts(self, theta: Floats, error: float) -> Floats:
        """By column."""
        return theta * (1 + error) if error else theta

    def slope(self, theta: Floats, error: float, factors: Floats | None) -> Floats:
        """By pair, with each column's plane times its nonnegative factor, if any are given."""
        raise NotImplementedError

    def rises(self, theta: Floats, x: Floats) -> Floats:
        """By column, how much higher its plane is at x than at 0."""
        raise NotImplementedError

    def plane(self, theta: Floats, error: float) -> Plane:
        return Plane(self._owners.sums(self.intercepts(theta, error)), self.slope(theta, error, None))


class Saturating(TargetPlanes):
    """w · min(1, load) ≤ θ + (w - θ) · load, for 0 ≤ θ ≤ w."""

    def __init__(self, k: int, owner: Ids, target: Ids, columns: Columns | SharedColumns, worth: Floats) -> None:
        super().__init__(k, owner, target)
        self.columns, self.worth = columns, worth
        self.lower, self.upper, self.metric = np.zeros(len(worth)), worth, worth
        self.work = columns.work + columns.height + 3 * CALL_WORK

    @classmethod
    def of(cls, targets: Entries, shares: Floats, worth: Floats) -> Saturating:
        return cls(targets.k, targets.owner, targets.target, targets.columns(shares), worth)

    def guess(self, x: Floats) -> Floats:
        return self.worth * np.minimum(self.columns.loads(x) / 2, 1)

    def slope(self, theta: Floats, error: float, factors: Floats | None) -> Floats:
        unclaimed = (self.worth * (1 + error) if error else self.worth) - theta
        return self.columns.charges(unclaimed if factors is None else unclaimed * factors)

    def rises(self, theta: Floats, x: Floats) -> Floats:
        return (self.worth - theta) * self.columns.loads(x)

    def gradient(self, theta: Floats, x: Floats) -> Floats:
        return 1 - self.columns.loads(x)


class Shares(TargetPlanes, Simplices):
    """Above minus a sum of maxima: a column's weight, shared out among its entries in any way, gives an average.

    Multiplier e belongs to `group[e]`, and adds itself times `gain[e]` to the slope of `pair[e]`. Group g belongs to
    column g modulo their number. The pair after the last is never taken.
    """

    def __init__(self, targets: Entries, pair: Ids, group: Ids, gain: Floats, groups_per_column: int = 1) -> None:
        super().__init__(targets.k, targets.owner, targets.target, group % max(targets.width, 1))
        self.size, self.pair, self.group, self.gain = targets.size, pair, group, gain
        self.total = np.tile(targets.weight, groups_per_column)
        self.even = (self.total / np.bincount(group, minlength=len(self.total)))[group]
        self.metric = np.sqrt(self.even * self.total[group]) / np.tile(targets.largest(targets.amount), 2)[group]
        self.work = 60 * len(pair) + 15 * CALL_WORK

    @classmethod
    def below_maxima(cls, targets: Entries) -> Shares:
        return cls(targets, targets.pair, targets.column, -targets.amount)

    def guess(self, x: Floats) -> Floats:
        return self.even

    def intercepts(self, theta: Floats, error: float) -> Floats:
        return np.zeros(len(self.target))

    def slope(self, theta: Floats, error: float, factors: Floats | None) -> Floats:
        shares = theta if factors is None else theta * factors[self.column]
        return sum_by(self.pair, shares * raised(self.gain, error), self.size + 1)[:-1]

    def rises(self, theta: Floats, x: Floats) -> Floats:
        return sum_by(self.group % max(len(self.target), 1), theta * self.gradient(theta, x), len(self.target))

    def gradient(self, theta: Floats, x: Floats) -> Floats:
        return self.gain * np.append(x, 0.0)[self.pair]
