"""Planes above and below cuts and sums over pairs of elements."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from masolang.ir.arrays import Floats, Ids, Incidence, ranges
from masolang.ir.lifted import Lifted
from masolang.ir.planes import Plane, Planes
from masolang.planes.columns import Columns, sum_by
from masolang.planes.prices import Prices
from masolang.planes.products import joined_pairs
from masolang.runtime.effort import CALL_WORK


def _ends(lifted: Lifted, first: Ids, second: Ids, sign: float) -> Columns:
    """A column for each edge, whose load is x[first] + sign · x[second]."""
    entries = np.tile([1.0, sign], len(first)), np.column_stack([first, second]).ravel(), 2 * np.arange(len(first) + 1)
    return Columns(sparse.csc_array(entries, (lifted.size, len(first))).tocsr(), None)


def above_products(lifted: Lifted, linear: Floats, first: Ids, second: Ids, penalty: Floats) -> Planes:
    """Above linear · x - Σ penalty · xy, by xy ≥ θ (x + y - 1) for 0 ≤ θ ≤ 1."""
    base, zeros = Plane(np.zeros(lifted.k), linear), np.zeros(len(penalty))
    columns = _ends(lifted, first, second, 1.0)
    return Prices(columns, base, zeros + 1, zeros, penalty, penalty, lifted.agent[first], zeros, penalty / 2)


def below_cut(lifted: Lifted, scale: Floats, weights: Incidence, directed: bool) -> Planes:
    """An arc costs at least θ (x - y) for 0 ≤ θ ≤ w, and an edge for |θ| ≤ w. A huge w leaves no rounding behind."""
    first, second, weight = joined_pairs(lifted, scale, weights)
    base = Plane(np.zeros(lifted.k), -np.bincount(first[second < 0], weight[second < 0], lifted.size))
    kept = second >= 0 if directed else second > first
    first, second, weight, zeros = first[kept], second[kept], weight[kept], np.zeros(kept.sum())
    lower, start = (zeros, weight / 2) if directed else (-weight, zeros)
    columns, owner = _ends(lifted, first, second, -1.0), lifted.agent[first]
    return Prices(columns, base, zeros, lower, weight, weight - lower, owner, start)


class SplitRewards(Planes):
    """Above Σ w · xy: each reward is split between its ends, and an end collects from only as many as fit beside it.

    The multipliers are the first ends' parts (Caprara, Pisinger and Toth).
    """

    def __init__(self, lifted: Lifted, first: Ids, second: Ids, reward: Floats) -> None:
        self.k, self.size, self.reward, self.ends = lifted.k, lifted.size, reward, np.append(first, second)
        counts = np.bincount(self.ends, minlength=lifted.size)
        room = np.maximum(lifted.room[1] - 1, 0)[lifted.agent]
        self.fits = ranges(np.zeros_like(counts), counts) < np.repeat(room, counts)  # by end, then by rank
        self.collected = np.ones(len(self.ends), bool)
        self.lower, self.upper, self.metric, self.owner = np.zeros(len(reward)), reward, reward, lifted.agent[first]
        self.work = (30 if self.fits.all() else 400) * len(reward) + 5 * CALL_WORK

    def guess(self, x: Floats) -> Floats:
        return self.reward / 2

    def plane(self, theta: Floats, error: float) -> Plane:
        parts = np.append(theta, self.reward - theta) + error * np.tile(self.reward, 2)
        if not self.fits.all():
            self.collected[np.lexsort((-parts, self.ends))] = self.fits
        return Plane(np.zeros(self.k), sum_by(self.ends, parts * self.collected, self.size))

    def gradient(self, theta: Floats, x: Floats) -> Floats:
        first, second = np.split(x[self.ends] * self.collected, 2)
        return first - second
