"""Theorem 1: two ways to give the agents disjoint supports, for monotone costs. No total z(v) of note falls."""

from __future__ import annotations

import numpy as np

from masolang.combinatorial.cheapest import cheapest_pairs
from masolang.ir import Floats, Ids, Mask
from masolang.ir.lifted import Lifted
from masolang.rounding.ce import draw_level_sets, keep_first
from masolang.rounding.lovasz import totals
from masolang.runtime.run import Run


def largest_share(lifted: Lifted, x: Floats) -> Floats:
    """Lemma 2: each element goes to its largest share, times the most agents that share one, and at most 1."""
    best = cheapest_pairs(lifted, -x)
    best, result = best[best >= 0], np.zeros(lifted.size)
    result[best] = np.minimum(lifted.offers.max() * x[best], 1.0)
    return result


def drop_small(lifted: Lifted, x: Floats, small: float) -> Floats:
    """Drop the elements below `small` ≤ 1/(2β), which hold under half of any blocker, and double the rest up to 1."""
    z = totals(lifted, x)
    return x * np.where(z >= small, 1 / np.maximum(z, 0.5), 0.0)[lifted.element]


def round_up_to_bins(lifted: Lifted, x: Floats) -> tuple[Floats, Ids]:
    """Raise each total to a power 2^-j, which at most doubles the cost. Also returns each element's bin j, or -1."""
    z = totals(lifted, x)
    positive = np.where(z > 0, np.minimum(z, 1.0), 1.0)
    bins = np.floor(1e-12 - np.log2(positive)).astype(np.int64)
    return x * (0.5**bins / positive)[lifted.element], np.where(z > 0, bins, -1)


def fracture(bins: Ids) -> dict[int, Mask]:
    """The nonempty bins Z_j. By monotonicity, the point costs no more on one of them than on all."""
    return {j: bins == j for j in np.unique(bins[bins >= 0]).tolist()}


def expand(lifted: Lifted, x: Floats, j: int, members: Mask, run: Run) -> Ids:
    """Times 2^j, bin j is a fractional partition of Z_j. Theorem 6 rounds it at 1 + ln |Z_j| times its cost."""
    expanded = np.where(members[lifted.element], x * 2.0**j, 0.0)
    return keep_first(lifted, draw_level_sets(lifted, expanded, members, run))


def return_to_scale(lifted: Lifted, rounded: dict[int, Ids]) -> Floats:
    """Weigh bin j's pairs by 2^-j again. The totals are as before, and by convexity the costs at most add up."""
    result = np.zeros(lifted.size)
    for j, pairs in rounded.items():
        result[pairs] = 0.5**j
    return result
