"""All linear rows of a lifted problem in one matrix."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from masolang.ir import Floats, Ids
from masolang.ir.lifted import Lifted


@dataclass(frozen=True, eq=False)
class FlatRows:
    """The limits on takers, then capacities, then families. `element[r]` is -1 unless row r counts takers."""

    matrix: sparse.csr_array
    lower: Floats
    upper: Floats
    element: Ids


def flatten(lifted: Lifted, union: Ids | None = None) -> FlatRows:
    """The rows that can bind. With `union`, a count of takers by element, only the owners may change."""
    least, most = (lifted.least, lifted.most) if union is None else (union, union)
    blocks = [block for block in lifted.rows if block.constraint.agents is not None]
    blocks += [block for block in lifted.rows if block.constraint.agents is None and union is None]
    matrix = sparse.csr_array(sparse.vstack([lifted.by_element, *(block.matrix for block in blocks)]))
    lower = np.concatenate([least, *(block.lower for block in blocks)], dtype=np.float64)
    upper = np.concatenate([most, *(block.upper for block in blocks)], dtype=np.float64)
    element = np.concatenate([np.arange(lifted.n), np.full(len(lower) - lifted.n, -1)])
    matrix.eliminate_zeros()
    highest, lowest = matrix.maximum(0).sum(axis=1), matrix.minimum(0).sum(axis=1)
    kept = np.flatnonzero(((highest > upper) | (lowest < lower)) & (np.diff(matrix.indptr) > 0))
    upper = np.concatenate([most, *(block.rows.ceiling(block.upper, block.index, share=0.5) for block in blocks)])
    return FlatRows(matrix[kept], lower[kept], upper[kept], element[kept])
