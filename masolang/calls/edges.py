"""Arguments that relate two elements: the edges of a graph."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from masolang.calls.operands import Operands
from masolang.data.table import Table, cell_name
from masolang.errors import listing
from masolang.ir import Floats, Incidence

_SINGLE_ROUNDING, _DOUBLE_ROUNDING = 1e-6, 1e-12  # the two sides of a symmetric matrix may differ by this share


def directed_edges(operands: Operands, key: str, as_relation: bool = False) -> Incidence:
    table = operands.pairs(key, as_relation, ordered=True)
    return Incidence(_edges(operands, key, table, keep_loops=False), operands.n)


def undirected_edges(operands: Operands, key: str, as_relation: bool = False, keep_loops: bool = False) -> Incidence:
    """Each pair both ways, whether it was listed one way or both."""
    table, n = operands.pairs(key, as_relation), operands.n
    forward = _edges(operands, key, table, keep_loops)
    blocks = [forward[start : start + n].T.tocsr() for start in range(0, forward.shape[0], n)]
    backward = sparse.vstack(blocks, format="csr")
    larger = forward.maximum(backward)
    if not table.is_relation:
        smaller = forward.minimum(backward).tocoo()
        other = larger[smaller.row, smaller.col] if smaller.nnz else smaller.data
        tolerance = rounding_of(getattr(table, "values", other)) * (other + forward.data.max(initial=0) / 100)
        clashes = np.flatnonzero((other - smaller.data > tolerance) & (smaller.row % n < smaller.col))
        cases = (
            f"{cell_name(table.dims, int(smaller.row[at]) * n + int(smaller.col[at]))} has "
            f"{smaller.data[at]:.10g} and {other[at]:.10g}"
            for at in clashes
        )
        if len(clashes):
            message = f"gives a pair two different values, one each way: {listing(cases, len(clashes))}"
            text = operands.texts[key]
            hint = f"to count the larger of the two, write max({text}, transpose({text}))"
            if "directed" in operands.call.builtin.parameters:
                hint += "; to count only the pairs that lead out of the set, say directed = true"
            raise operands.error(key, message, hint)
    return Incidence(sparse.csr_array(larger), n)


def rounding_of(values: Floats) -> float:
    return _SINGLE_ROUNDING if values.dtype == np.float32 else _DOUBLE_ROUNDING


def _edges(operands: Operands, key: str, table: Table, keep_loops: bool) -> sparse.csr_array:
    """CSR blocks with no stored zeros."""
    with operands.at(key):
        matrix = table.sparse().matrix()
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    kept = (matrix.data != 0) & (keep_loops | (rows % operands.n != matrix.indices))
    if not kept.all():
        starts = np.concatenate([[0], np.cumsum(kept)])[matrix.indptr].astype(matrix.indptr.dtype)
        matrix = sparse.csr_array((matrix.data[kept], matrix.indices[kept], starts), shape=matrix.shape)
    if np.any(matrix.data < 0):
        operands.nonnegative(key)
    return matrix
