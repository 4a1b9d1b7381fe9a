"""The Lagrangian of facility location under one limit on the size, with its descent in a kernel.

max_v a_v x_v ≤ u + Σ_v (a_v - u)⁺ x_v for every level u ≥ 0. A good level lies among the best entries that the best
answer has for its target. So each level gets a floor, and the entries below it, which then add nothing, are dropped.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from masolang.bounds.bounding import Bounding
from masolang.bounds.lagrangian import maximum
from masolang.bounds.terms import curved_terms, maximized_terms
from masolang.ir import Floats, Ids, Incidence, Term
from masolang.ir.arrays import Matrix
from masolang.ir.planes import Plane
from masolang.kernels import levels as kernels
from masolang.runtime import effort

_STEPS = 15  # in one call of the kernel
_DEPTH = 5  # of the best answer's entries for a target, the one that is its floor
_BLOCK = 200_000  # entries of a dense matrix that are sifted at once
_FIRST_REACH, _FIRST_BLEND = 0.3, 0.3  # see the kernel


def facility_term(bounding: Bounding) -> Term | None:
    """The one term that is not linear, if it is a sum of maxima and a size limit is the only constraint."""
    lifted, constraints, best = bounding.lifted, bounding.constraints, bounding.board.best
    if (
        lifted.k > 1
        or lifted.size < effort.LEVELS_LEAST_PAIRS
        or best is None
        or len(lifted.forced)
        or constraints.rows
    ):
        return None
    sized = all(layer.sizes[0] == lifted.size or not len(layer.binding) for layer in constraints.layers)
    curved = curved_terms(lifted)
    if not sized or len(curved) != 1 or not all(each.family.linear for each in lifted.constraints):
        return None
    if (maxima := curved[0].function.maxima) is None or curved[0].scale[0] < 0:
        return None
    share = 1.0 if sparse.issparse(maxima[0].values) else min(1.0, _DEPTH / max(len(best), 1))
    return curved[0] if maxima[0].entries * share <= effort.MOST_PLANE_ENTRIES else None


def level_bound(bounding: Bounding, term: Term) -> None:
    lifted, best, counts = bounding.lifted, bounding.board.best, bounding.constraints.counts[0]
    assert term.function.maxima is not None and best is not None
    matrix, weight = term.function.maxima[0], term.scale[0] * term.function.maxima[1].of(0)
    leading = _leading(matrix.rows(0, lifted.element[best]))
    floor = np.zeros(matrix.width) if sparse.issparse(matrix.values) else leading[-1]
    entries = _above(matrix, lifted.element, floor)
    starts, column = entries.indptr.astype(np.int64), entries.indices.astype(np.int32, copy=False)
    worth, floor = entries.data * weight[column], floor * weight
    metric = floor.copy()
    np.maximum.at(metric, column, worth)
    metric -= floor

    base = bounding.terms.cheap_plane(other for other in maximized_terms(lifted) if other is not term)
    least = int(max((layer.least[0] for layer in counts.chain), default=0))
    most = int(min([lifted.size, *(layer.most[0] for layer in counts.chain)]))
    constant, levels = float(base.constants.sum()), (leading[0] + leading[1]) / 2 * weight
    average, kept = np.zeros(lifted.size), np.array([np.inf, _FIRST_REACH, _FIRST_BLEND, 0.0])
    model = starts, column, worth, np.array(base.slope), least, most, floor, metric
    state = levels, np.zeros(len(levels)), average, kept
    scratch = np.empty(len(levels)), np.empty(len(levels)), np.empty(lifted.size), np.empty(lifted.size, np.int32)
    history, work = [np.inf], _STEPS * (2.0 * len(worth) + 15 * len(levels) + 15 * lifted.size)
    while len(history) * work <= bounding.allowance + work:
        kernels.lower_levels(*model, bounding.value - constant, _STEPS, *state, *scratch)
        history.append(kept[kernels.BOUND] + constant)
        bounding.spent += work
        if bounding.over or bounding.would_close(history[-1]) or not bounding.pays(history[-3:], 2 * work):
            break

    # The kernel's own sums play no part in the proof.
    excess = np.maximum(worth * (1 + bounding.error) - levels[column], 0)
    slope = sparse.csr_array((excess, column, starts), entries.shape).sum(axis=1)
    bound, reduced = maximum(
        base + Plane(levels.sum(keepdims=True) * (1 + bounding.error), slope), counts, bounding.error
    )
    bounding.steer(average, reduced, bound)


def _leading(rows: Matrix) -> Floats:
    """The greatest entries of each column, in falling order and padded with 0."""
    if not sparse.issparse(rows):
        padded = np.vstack([rows, np.zeros((_DEPTH, rows.shape[1]))])
        return -np.sort(np.partition(-padded, _DEPTH - 1, axis=0)[:_DEPTH], axis=0)
    entries, leading = sparse.coo_array(rows), np.zeros((_DEPTH, rows.shape[1]))
    order = np.lexsort((-entries.data, entries.col))
    columns = entries.col[order]
    rank = np.arange(len(order)) - np.searchsorted(columns, columns)
    leading[rank[rank < _DEPTH], columns[rank < _DEPTH]] = entries.data[order][rank < _DEPTH]
    return leading


def _above(matrix: Incidence, elements: Ids, floor: Floats) -> sparse.csr_array:
    """The rows of these elements. Of a dense matrix, only the entries above their column's floor."""
    if sparse.issparse(matrix.values):
        return matrix.csr if len(elements) == matrix.n else matrix.csr[elements]
    counts, columns, values, step = [], [], [], _BLOCK // matrix.width + 1
    for first in range(0, len(elements), step):
        rows = matrix.values[elements[first : first + step]]
        above = rows > floor
        places = np.flatnonzero(above)
        counts.append(np.count_nonzero(above, axis=1))
        columns.append((places % matrix.width).astype(np.int32))
        values.append(rows.ravel()[places])
    starts = np.cumsum(np.concatenate([[0], *counts]))
    data = np.concatenate(values, dtype=np.float64), np.concatenate(columns), starts
    return sparse.csr_array(data, (len(elements), matrix.width))
