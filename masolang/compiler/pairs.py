"""Arguments that relate two elements: the edges of a graph, and kernels."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from masolang.compiler.operands import Operands
from masolang.data.table import Table, cell_name
from masolang.errors import listing, printable
from masolang.ir import Floats, Incidence

_SINGLE_ROUNDING, _DOUBLE_ROUNDING = 1e-6, 1e-12  # the two sides of a symmetric matrix may differ by this share
_WRITTEN_ROUNDING = 1e-5  # of the largest variance: how far below 0 rounding to six digits can push an eigenvalue
_RIDGE_SHARE = 1e-4  # an eigenvalue this far below 0 is lost beside the ridge
_TILE = 128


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
        tolerance = _rounding(getattr(table, "values", other)) * (other + forward.data.max(initial=0) / 100)
        clashes = np.flatnonzero((other - smaller.data > tolerance) & (smaller.row % n < smaller.col))
        cases = (
            f"{cell_name(table.dims, int(smaller.row[at]) * n + int(smaller.col[at]))} has "
            f"{smaller.data[at]:.10g} and {other[at]:.10g}"
            for at in clashes
        )
        if len(clashes):
            message = f"gives a pair two different values, one each way: {listing(cases, len(clashes))}"
            hint = "make it symmetric, as with max(w, transpose(w))" + ", or say directed = true" * (key == "w")
            raise operands.error(key, message, hint)
    return Incidence(sparse.csr_array(larger), n)


def _rounding(values: Floats) -> float:
    return _SINGLE_ROUNDING if values.dtype == np.float32 else _DOUBLE_ROUNDING


def _edges(operands: Operands, key: str, table: Table, keep_loops: bool) -> sparse.csr_array:
    """CSR blocks with no stored zeros."""
    with operands.scope.at(operands.span(key)):
        matrix = table.sparse().matrix()
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    kept = (matrix.data != 0) & (keep_loops | (rows % operands.n != matrix.indices))
    if not kept.all():
        starts = np.concatenate([[0], np.cumsum(kept)])[matrix.indptr].astype(matrix.indptr.dtype)
        matrix = sparse.csr_array((matrix.data[kept], matrix.indices[kept], starts), shape=matrix.shape)
    if np.any(matrix.data < 0):
        operands.nonnegative(key)
    return matrix


def kernel(operands: Operands, definite: bool) -> Incidence:
    """The dense kernel, which must be symmetric and positive semidefinite, or definite."""
    table, n = operands.pairs("kernel"), operands.n
    with operands.scope.at(operands.span("kernel")):
        values = table.dense()
    if values.dtype.kind != "f" or not (values.flags.c_contiguous or values.flags.f_contiguous):
        values = np.ascontiguousarray(values, np.float64)
    values = values.reshape(-1, n)
    if definite or not table.semidefinite:
        for agent, start in enumerate(range(0, len(values), n)):
            whose = f" for {printable(operands.agents.show(agent))}" if len(values) > n else ""
            _check_kernel(operands, values[start : start + n], definite, whose)
    return Incidence(values, n)


def _check_kernel(operands: Operands, matrix: Floats, definite: bool, whose: str) -> None:
    size, names = float(np.abs(matrix.diagonal()).max()), operands.ground
    if (pair := _asymmetry(matrix, size)) is not None:
        u, v = (printable(names.show(member)) for member in pair)
        found = f"[{u}, {v}] is {matrix[pair]:.10g} and [{v}, {u}] is {matrix[pair[::-1]]:.10g}"
        raise operands.error("kernel", f"must be symmetric, but{whose} {found}", "list each pair both ways")
    noise = len(matrix) * float(np.finfo(matrix.dtype).eps)
    if definite:  # relative to each variance, so that the units of one element do not matter
        shift = -4 * len(matrix) * np.finfo(np.float64).eps * np.abs(matrix.diagonal(), dtype=np.float64)
    else:
        harmless = min(_WRITTEN_ROUNDING * size, _RIDGE_SHARE * float(operands.scalars("ridge").dense.min()))
        shift = np.full(len(matrix), max(4 * noise * size, harmless, np.finfo(np.float32).tiny))
    if order := _failing_minor(matrix, shift):
        needed = "positive definite" if definite else "positive semidefinite"
        found = f"its block on the first {order} members, up to {printable(names.show(order - 1))}, is not"
        hint = "add a little to its diagonal; a clipped cosine similarity may fail this, and metric = rbf does not"
        raise operands.error("kernel", f"must be {needed}, but{whose} {found}", hint)


def _asymmetry(matrix: Floats, size: float) -> tuple[int, int] | None:
    """A pair whose two entries differ. Tiles keep the transposed reads in cache."""
    tolerance = size * max(_rounding(matrix), 1e-9)
    for top in range(0, len(matrix), _TILE):
        for left in range(top, len(matrix), _TILE):
            tile, mirror = (
                matrix[top : top + _TILE, left : left + _TILE],
                matrix[left : left + _TILE, top : top + _TILE].T,
            )
            if not np.array_equal(tile, mirror) and len(found := np.argwhere(np.abs(tile - mirror) > tolerance)):
                return top + int(found[0, 0]), left + int(found[0, 1])
    return None


def _failing_minor(matrix: Floats, shift: Floats) -> int:
    """The order of the first leading block of matrix + diag(shift) that is not positive definite, or 0."""
    from scipy.linalg import lapack

    shifted = np.array(matrix if matrix.flags.f_contiguous else matrix.T, np.float64, order="F")
    shifted[np.diag_indices(len(matrix))] += shift
    return int(lapack.dpotrf(shifted, lower=True, clean=False, overwrite_a=True)[1])
