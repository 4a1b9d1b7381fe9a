"""Small packing LPs, solved many times over by the routes that generate columns."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from masolang.ir import NO_IDS, Floats, Ids
from masolang.runtime.run import Interrupted, Run


def solve_packing(
    profit: Floats, matrix: sparse.sparray, limit: Floats, run: Run, most: float | None = None
) -> tuple[Floats, Floats]:
    """Maximize profit · x with matrix @ x ≤ limit and 0 ≤ x ≤ most. Returns x and a price ≥ 0 for each row."""
    from scipy.optimize import linprog

    run.check()
    scale = profit.max(initial=0)
    if scale <= 0:
        return np.zeros(len(profit)), np.zeros(len(limit))
    options = {"time_limit": min(max(run.remaining, 1e-3), 1e9)}
    result = linprog(-profit / scale, A_ub=matrix, b_ub=limit, bounds=(0, most), method="highs", options=options)
    if not result.success:
        raise Interrupted(result.message)
    return np.maximum(result.x, 0), np.maximum(-scale * result.ineqlin.marginals, 0)


def as_columns(sets: Sequence[Ids], height: int) -> sparse.csc_array:
    """The 0/1 matrix with one column for each set."""
    rows, starts = np.concatenate([NO_IDS, *sets]), np.cumsum([0, *map(len, sets)])
    return sparse.csc_array((np.ones(len(rows)), rows, starts), (height, len(sets)))
