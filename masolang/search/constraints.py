"""The constraints as searches see them: linear rows in one matrix, limits on slices, or plain sizes and covers."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from masolang.ir import Constraint, Floats, Ids, Rows, Scope
from masolang.ir.lifted import Lifted
from masolang.ir.slices import SliceLimits

SHARE_OF_SLACK = 0.5  # of the checker's, that a search may use


@dataclass(frozen=True, eq=False)
class FlatRows:
    """The limits on takers, then the constraints' rows. `element[r]` is -1 unless row r counts takers."""

    matrix: sparse.csr_array
    lower: Floats
    upper: Floats
    element: Ids


def flatten(lifted: Lifted, union: Ids | None = None) -> FlatRows:
    """The rows that can bind. With `union`, a count of takers by element, only the owners may change."""
    least, most = (lifted.least, lifted.most) if union is None else (union, union)
    blocks = [block for block in lifted.rows if union is None or block.constraint.scope is not Scope.UNION]
    matrix = sparse.csr_array(sparse.vstack([lifted.by_element, *(block.matrix for block in blocks)]))
    floors = (block.rows.floor(block.lower, block.index, SHARE_OF_SLACK) for block in blocks)
    ceilings = (block.rows.ceiling(block.upper, block.index, SHARE_OF_SLACK) for block in blocks)
    lower, upper = np.concatenate([least, *floors], dtype=float), np.concatenate([most, *ceilings], dtype=float)
    element = np.concatenate([np.arange(lifted.n), np.full(len(lower) - lifted.n, -1)])
    matrix.eliminate_zeros()
    highest, lowest = matrix.maximum(0).sum(axis=1), matrix.minimum(0).sum(axis=1)
    kept = np.flatnonzero(((highest > upper) | (lowest < lower)) & (np.diff(matrix.indptr) > 0))
    return FlatRows(matrix[kept], lower[kept], upper[kept], element[kept])


def curved_limits(lifted: Lifted) -> list[SliceLimits]:
    """The comparisons that are not linear, and so have no rows."""
    families = (constraint.family for constraint in lifted.constraints)
    return [family.slice_limits for family in families if not family.linear and family.slice_limits is not None]


def with_slack(limits: SliceLimits) -> tuple[Floats, Floats]:
    slack = limits.tolerance.slack(slice(None), SHARE_OF_SLACK)
    return limits.lower - slack, limits.upper + slack


def is_compiled(constraint: Constraint) -> bool:
    """Whether the kernels can tell by how much an answer breaks it."""
    family = constraint.family
    return family.linear or (family.slice_limits is not None and family.slice_limits.slices.compiled)


def has_equations(lifted: Lifted) -> bool:
    """Whether agents have loads that must stay as they are, so that they can only trade elements."""
    own_rows = (block for block in lifted.rows if block.constraint.scope is Scope.AGENT)
    return lifted.k > 1 and any(np.any((block.lower == block.upper) & (block.lower > 0)) for block in own_rows)


def only_counts(rows: Rows) -> bool:
    return bool(np.all(rows.matrix.csr.data == 1))


@dataclass(frozen=True, eq=False)
class SizeAndCovers:
    """One agent takes between `least` and `most` elements, and one from each column of `covers`."""

    least: int
    most: int
    covers: sparse.csr_array  # elements by covers, 0/1


def size_and_covers(lifted: Lifted, constraints: Iterable[Constraint]) -> SizeAndCovers | None:
    """The constraints in that shape, if they have it."""
    if lifted.k > 1 or not lifted.most.all():
        return None
    least, most, covers = 0.0, float(lifted.size), [sparse.csr_array((lifted.n, 0))]
    for constraint in constraints:
        if not constraint.family.linear:
            return None
        for rows in constraint.family.rows if constraint.owners else ():
            matrix, lower, upper = rows.matrix.csr, np.ceil(rows.floor(rows.lower.of(0))), rows.upper.of(0)
            full = np.bincount(matrix.indices, minlength=rows.matrix.width) == lifted.n
            if not only_counts(rows) or np.any(~full & ((lower > 1) | np.isfinite(upper))):
                return None
            least, most = lower[full].max(initial=least), np.floor(rows.ceiling(upper))[full].min(initial=most)
            if np.any(needed := ~full & (lower > 0)):
                covers.append(matrix[:, needed])
    stacked = covers[0] if len(covers) == 1 else sparse.csr_array(sparse.hstack(covers))
    return SizeAndCovers(int(least), int(most), stacked)


def required_pairs(lifted: Lifted) -> Ids:
    """The pairs that are in every answer, as far as lifting shows."""
    if not lifted.least.any():
        return lifted.forced
    return np.union1d(lifted.forced, np.flatnonzero((lifted.least >= lifted.offers)[lifted.element]))
