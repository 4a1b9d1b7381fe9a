"""The products x · y of a function that weighs pairs of elements."""

from __future__ import annotations

import numpy as np

from masolang.ir.arrays import Floats, Ids, Incidence
from masolang.ir.lifted import Lifted


def joined_pairs(lifted: Lifted, scale: Floats, weights: Incidence) -> tuple[Ids, Ids, Floats]:
    """Each nonzero weight, scaled, with the two pairs of one agent that it joins. A barred second pair is -1."""
    entries = lifted.spread(weights, apart=False)
    first = np.repeat(np.arange(lifted.size), np.diff(entries.indptr))
    weight = scale[lifted.agent[first]] * entries.data
    kept = weight != 0
    return first[kept], lifted.pair(lifted.agent[first[kept]], entries.indices[kept]), weight[kept]


def products(lifted: Lifted, scale: Floats, symmetric: Incidence) -> tuple[Ids, Ids, Floats]:
    """The same for a symmetric matrix, with each product of two allowed pairs listed once."""
    first, second, weight = joined_pairs(lifted, scale, symmetric)
    kept = second > first
    return first[kept], second[kept], weight[kept]
