"""Distances and similarities between points. The sparse forms work in blocks, in bounded memory."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import nullcontext
from typing import Any

import numpy as np
from scipy import sparse

from masolang import limits
from masolang.blas import one_blas_thread
from masolang.data.approximate import approximate_pairs
from masolang.data.extent import Extent
from masolang.data.neighbors import measured, nearest_pairs, pairs_within, row_blocks
from masolang.data.points import Points
from masolang.data.sorting import sort_with_order
from masolang.data.table import Compressed, Dense, Sparse, Table, check_dense, compact, signature
from masolang.errors import MasoError, listing, printable
from masolang.ir import Floats, Ids
from masolang.ir.arrays import densify

EARTH_RADIUS_KM = 6371.0088
_SPARSE_BLOCK_GAIN = 8  # times as many rows in a block of sparse products as in a dense one
_ONE_PRODUCT = 1 << 23  # cells of a table that is worked out at once, and not in blocks
_WORTH_THREADS = 1 << 26  # pairs times coordinates, below which a product is quicker on one thread
_WORTH_PRODUCTS = 1 << 22  # pairs times coordinates, from which distances come from a matrix product
_CANCELLATION = 1 / 64  # a squared distance below this share of the squared lengths is measured directly
_FEW_COORDINATES = 8  # up to here, a loop over the coordinates is as quick as a library call
_SAFE_SQUARE = 1e200  # a squared length within this factor of 1 lost nothing to overflow or underflow


def dot(first: Points, second: Points) -> Table:
    dims = first.index, second.index
    if sparse.issparse(first.values) and sparse.issparse(second.values):
        return _sparse_dot(first, second)
    check_dense(dims, "use `similarity(..., neighbors = ...)`")
    a, b = (each.values if sparse.issparse(each.values) else each.dense() for each in (first, second))
    with np.errstate(all="ignore"):
        table = Dense(dims, a @ (a if second is first else b).T)
    table.semidefinite = second is first
    return table


def _sparse_dot(first: Points, second: Points) -> Table:
    dims, columns = (first.index, second.index), second.values.T.tocsr()
    blocks, total = [sparse.csr_array((0, len(second.index)))], 0
    for block in row_blocks(len(first.index), len(second.index) // _SPARSE_BLOCK_GAIN):
        blocks.append(first.values[block] @ columns)
        total += blocks[-1].nnz
        limits.SPARSE_ENTRIES.check(total, "`dot`, at the very least,", "use `similarity(..., neighbors = ...)`")
    product = sparse.vstack(blocks, format="csr")
    product.sort_indices()
    table = Compressed(dims, product, False)
    table.semidefinite = second is first
    return table


def distance(first: Points, second: Points, metric: str) -> Table:
    dims = first.index, second.index
    check_dense(dims, "use `near(..., radius = ...)`, or `similarity(..., neighbors = ...)`")
    table = Dense(dims, _all_distances(_located(first, metric), _located(second, metric), metric))
    table.metric = True
    return table


def distances_up_to(first: Points, second: Points, metric: str, radius: float) -> Table:
    """The distances of at most `radius`, with infinity for all the others."""
    a, b = _located(first, metric), _located(second, metric)
    if metric == "haversine":
        chord = 2 * np.sin(min(radius / EARTH_RADIUS_KM, np.pi) / 2)
        candidates = pairs_within(_on_sphere(a), _on_sphere(b), chord + 1e-12, 2)
    else:
        candidates = pairs_within(a, b, radius, 1 if metric == "manhattan" else 2)
    keys, values = [np.empty(0, np.int64)], [np.empty(0)]
    for rows, columns in candidates:
        found = np.concatenate([_between(a[rows[part]], b[columns[part]], metric) for part in _parts(rows, a)])
        keys.append((rows * len(b) + columns)[found <= radius])
        values.append(found[found <= radius])
    ordered, order = sort_with_order(np.concatenate(keys))
    return Sparse((first.index, second.index), ordered, np.concatenate(values)[order], np.inf, False)


def _parts(rows: Ids, points: Floats) -> Iterator[slice]:
    return row_blocks(max(len(rows), 1), points.shape[1])


def similarity(first: Points, second: Points, metric: str, scale: float) -> Table:
    dims = first.index, second.index
    check_dense(dims, "keep only the most similar members with `neighbors = 20`")
    if metric == "cosine":
        own = _own_cosines(first) if second is first else None
        return own or Dense(dims, _cosines(first, second))
    table = Dense(dims, _bell(_all_distances(first.dense(), second.dense(), "euclidean"), scale))
    table.semidefinite = second is first
    return table


def _own_cosines(points: Points) -> Table | None:
    """From one product, of which NumPy works out only half. None if the points don't suit that."""
    count = len(points.index)
    if count**2 > _ONE_PRODUCT or sparse.issparse(points.values):
        return None
    with np.errstate(all="ignore"), one_blas_thread() if count * points.values.size < _WORTH_THREADS else nullcontext():
        values = _gram(points.dense())
    squares = values.ravel()[:: count + 1]
    if not _are_moderate(squares):
        return None
    inverse = 1 / np.sqrt(squares)
    values *= np.einsum("i,j", inverse, inverse)
    squares[:] = 1
    table = Dense((points.index, points.index), values.clip(0, 1, out=values))
    table.extent = Extent(0.0, 1.0)
    return table


def _gram(values: Floats) -> Floats:
    return values @ values.T


def _cosines(first: Points, second: Points) -> Floats:
    a = _directions(first)
    b = a if second is first else _directions(second)
    values = np.empty((a.shape[0], b.shape[0]))
    for block in row_blocks(*values.shape):
        np.clip(densify(a[block] @ b.T), 0, 1, out=values[block])
    return values


def _are_moderate(squares: Floats) -> bool:
    """Whether these squared lengths neither overflowed nor lost digits to underflow."""
    return bool(len(squares) and squares.min() > 1 / _SAFE_SQUARE and squares.max() < _SAFE_SQUARE)


def neighbor_similarity(
    first: Points, second: Points, metric: str, scale: float, count: int, seed: int | None = None
) -> tuple[Table, float | None]:
    """For each of the second points, its similarity to the `count` most similar of the first.

    With a seed, the search may be approximate. It then also gives the share of the true neighbours that it found.
    """
    dims, by_angle = (first.index, second.index), metric == "cosine"
    count = min(count, len(first.index))
    limits.SPARSE_ENTRIES.check(count * len(second.index), f"a similarity over {signature(dims)}", "lower `neighbors`")
    prepare = _directions if by_angle else Points.dense
    a = prepare(first)
    b = a if second is first else prepare(second)
    found = None if seed is None else approximate_pairs(a, b, count, by_angle, seed)
    chosen, recall = found or (nearest_pairs(a, b, count, by_angle), None)
    if second is first and count:
        lacks_itself = np.flatnonzero((chosen != np.arange(len(chosen))[:, None]).all(axis=1))
        chosen[lacks_itself, -1] = lacks_itself  # it lost a tie with its own duplicates
    rows, columns = chosen.ravel(), np.repeat(np.arange(len(chosen)), count)
    if sparse.issparse(a) or sparse.issparse(b):
        values = np.empty(len(rows))
        for part in row_blocks(len(rows), a.size // max(a.shape[0], 1) + 1):
            values[part] = (a[rows[part]] * b[columns[part]]).sum(axis=1)
    else:
        values = measured(a, b, chosen, by_angle).ravel()
    values = values.clip(0, 1) if by_angle else _bell(values, scale)
    keys, order = sort_with_order(rows * len(chosen) + columns)
    return compact(dims, keys, values[order], 0.0, False), recall


def _bell(distances: Floats, scale: float) -> Floats:
    """exp(-d² / (2 scale²)), in place."""
    distances /= scale
    np.square(distances, out=distances)
    distances *= -0.5
    return np.exp(distances, out=distances)


def _directions(points: Points) -> Any:
    """The points at unit length. One at the origin stays there, and is similar to nothing."""
    if sparse.issparse(points.values) and points.values.shape[1] > 64:
        lengths = np.sqrt((points.values * points.values).sum(axis=1))
        return sparse.csr_array(sparse.diags_array(1 / np.where(lengths > 0, lengths, 1)) @ points.values)
    values = points.dense()
    with np.errstate(over="ignore"):
        squares = np.einsum("ij,ij->i", values, values)
    if _are_moderate(squares):
        is_copy = not np.may_share_memory(values, points.values)
        return np.divide(values, np.sqrt(squares)[:, None], out=values if is_copy else None)
    largest = np.abs(values).max(axis=1, keepdims=True, initial=0)
    values = values / np.where(largest > 0, largest, 1)  # so that the squares neither overflow nor vanish
    return values / np.maximum(np.linalg.norm(values, axis=1, keepdims=True), 1)


def _located(points: Points, metric: str) -> Floats:
    values = points.dense()
    if metric != "haversine":
        return values
    if values.shape[1] != 2:
        raise MasoError(f"haversine needs two coordinates, [latitude, longitude], not {values.shape[1]}")
    for column, word, most in ((0, "latitude", 90), (1, "longitude", 360)):
        if len(odd := np.flatnonzero(np.abs(values[:, column]) > most)):
            cases = listing(
                (f"{printable(points.index.show(int(v)))} has {values[v, column]:g}" for v in odd), len(odd)
            )
            hint = "haversine takes [latitude, longitude], in that order and in degrees"
            raise MasoError(f"a {word} must lie between -{most} and {most}, but {cases}", hint)
    return np.radians(values)


def _on_sphere(radians: Floats) -> Floats:
    latitude, longitude = radians.T
    ring = np.cos(latitude)
    return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])


def _between(a: Floats, b: Floats, metric: str) -> Floats:
    """Distances between points whose coordinates run along the last axis. The other axes broadcast."""
    if metric == "haversine":
        north, east = (np.sin((a[..., axis] - b[..., axis]) / 2) ** 2 for axis in (0, 1))
        share = north + np.cos(a[..., 0]) * np.cos(b[..., 0]) * east
        return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.clip(share, 0, 1)))
    total = np.zeros(np.broadcast_shapes(a.shape[:-1], b.shape[:-1]))
    for axis in range(a.shape[-1]):
        step = a[..., axis] - b[..., axis]
        total += np.abs(step) if metric == "manhattan" else step * step
    return total if metric == "manhattan" else np.sqrt(total)


def _all_distances(a: Floats, b: Floats, metric: str) -> Floats:
    if a.shape[1] > _FEW_COORDINATES:
        is_large = metric == "euclidean" and a.size * len(b) > _WORTH_PRODUCTS
        if is_large and (values := _distances_by_products(a, b)) is not None:
            return values
        from scipy.spatial.distance import cdist

        return cdist(a, b, "cityblock" if metric == "manhattan" else metric)
    values = np.empty((len(a), len(b)))
    for block in row_blocks(len(a), 16 * len(b)):
        values[block] = _between(a[block, None], b[None], metric)
    return values


def _distances_by_products(a: Floats, b: Floats) -> Floats | None:
    """By |x|² + |y|² - 2 x·y, except where that cancels. None if it cancels for many pairs, or leaves the range."""
    with np.errstate(all="ignore"):
        centre = a[np.abs(a - a.mean(axis=0)).argmin(axis=0), np.arange(a.shape[1])]  # whole numbers stay whole
        x = a - centre
        y = x if np.array_equal(a, b) else b - centre  # of x @ x.T, NumPy works out only half
        down, across = (np.einsum("ij,ij->i", side, side) for side in (x, y))
    if not _are_moderate(np.array([down.max(), across.max()])):
        return None
    values = np.empty((len(a), len(b)))
    for block in row_blocks(*values.shape):
        np.matmul(x[block], y.T, out=values[block])
    for block in row_blocks(len(a), 16 * len(b)):
        squares, lengths = values[block], down[block, None] + across
        squares *= -2
        squares += lengths
        rows, columns = np.divmod(np.flatnonzero(squares <= _CANCELLATION * lengths), len(b))
        if 8 * (len(rows) - len(squares)) > squares.size:
            return None
        for part in _parts(rows, a):
            steps = a[block][rows[part]] - b[columns[part]]
            squares[rows[part], columns[part]] = np.einsum("ij,ij->i", steps, steps)
        np.sqrt(squares, out=squares)
    return values
