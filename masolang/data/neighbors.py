"""Finding close pairs of points: on a KD-tree in few dimensions, and by blocks of products in many."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from masolang import limits
from masolang.data.shortlists import best_of_all, largest
from masolang.ir import Floats, Ids
from masolang.ir.arrays import densify

LIFTED = 2  # the coordinates that `in_single_precision` puts first, to make distances inner products
_BLOCK_CELLS = 1 << 23
_FEW_PAIRS = 1 << 16  # not worth importing a KD-tree for
_TREE_DIMENSIONS = 12
_TREE_ROWS = 1 << 14
_SLACK = 1 + 1e-9  # searches reach a little too far, and the caller measures each pair exactly
_CACHED_CELLS = 1 << 16  # numbers that are gathered and used while they are in the processor's cache
_WORTH_SCREENING = 1 << 22  # pairs
_SPARE = 6  # points on a shortlist beyond those wanted
_EXTRA_ROUNDINGS = 8  # in a score, beside one for each coordinate
_SMALLER_RADIUS = "use a smaller radius, or `similarity(..., neighbors = ...)`"


def row_blocks(height: int, width: int, cells: int = _BLOCK_CELLS) -> Iterator[slice]:
    """Slices of the rows, each of a bounded number of cells."""
    step = max(1, cells // max(width, 1))
    return (slice(start, min(start + step, height)) for start in range(0, height, step))


def pairs_within(a: Floats, b: Floats, radius: float, norm: int) -> Iterator[tuple[Ids, Ids]]:
    """Batches of (row of a, row of b) that include every pair within the radius in the 1- or 2-norm."""
    if len(a) * len(b) <= _FEW_PAIRS or not a.shape[1]:
        yield np.repeat(np.arange(len(a)), len(b)), np.tile(np.arange(len(b)), len(a))
    elif a.shape[1] <= _TREE_DIMENSIONS or norm == 1:
        yield from _pairs_on_tree(a, b, radius * _SLACK, norm)
    else:
        yield from _pairs_by_products(a, b, radius)


def _pairs_on_tree(a: Floats, b: Floats, radius: float, norm: int) -> Iterator[tuple[Ids, Ids]]:
    from scipy.spatial import KDTree

    tree = KDTree(b)
    sample = a[np.random.default_rng(0).integers(len(a), size=64)]
    expected = int(tree.query_ball_point(sample, radius, norm, return_length=True).mean() * len(a))
    limits.SPARSE_ENTRIES.check(expected // 4, "`near`, at the very least,", _SMALLER_RADIUS)
    order = KDTree(a).indices  # neighbours in this order are neighbours in space, which makes each batch's tree tight
    step, total = max(1, min(_TREE_ROWS, _BLOCK_CELLS * len(a) // (4 * expected + 1))), 0
    batches = [order[start : start + step] for start in range(0, len(a), step)]
    if 4 * expected > limits.SPARSE_ENTRIES.value:
        for rows in batches:
            total += int(KDTree(a[rows]).count_neighbors(tree, radius, norm))
            limits.SPARSE_ENTRIES.check(total, "`near`, at the very least,", _SMALLER_RADIUS)
    for rows in batches:
        found = KDTree(a[rows]).sparse_distance_matrix(tree, radius, norm, output_type="ndarray")
        yield rows[found["i"]].astype(np.int64), found["j"].astype(np.int64)


def _pairs_by_products(a: Floats, b: Floats, radius: float) -> Iterator[tuple[Ids, Ids]]:
    a, b = _lifted(a, b)
    lengths = (a[:, :-1] ** 2).sum(axis=1)
    least = (lengths - radius**2) / 2 - (_SLACK - 1) * (lengths + np.abs(b[:, -1]).max() + radius**2)
    total = 0
    for block in row_blocks(len(a), len(b)):
        rows, columns = np.divmod(np.flatnonzero(a[block] @ b.T >= least[block, None]), len(b))
        total += len(rows)
        limits.SPARSE_ENTRIES.check(total, "`near`, at the very least,", _SMALLER_RADIUS)
        yield rows + block.start, columns


def _lifted(queries: Floats, points: Floats) -> tuple[Floats, Floats]:
    """Centred, with one more coordinate, so that a product is q·p - |p|²/2: the larger, the closer p is to q."""
    centre = points.mean(axis=0)
    queries, points = queries - centre, points - centre
    return np.column_stack([queries, np.ones(len(queries))]), np.column_stack([points, (points**2).sum(axis=1) / -2])


def nearest_pairs(points: Any, queries: Any, count: int, by_angle: bool) -> Ids:
    """For each query, its `count` nearest points, nearest first. By angle, all have length 1 or 0."""
    height, width = queries.shape[0], points.shape[0]
    if not height or not count:
        return np.empty((height, count), np.int64)
    if sparse.issparse(points) != sparse.issparse(queries):
        points, queries = sparse.csr_array(points), sparse.csr_array(queries)
    if suits_tree(points) and height * width > _FEW_PAIRS:
        return _nearest_on_tree(points, queries, count, by_angle)
    if not sparse.issparse(points) and height * width > _WORTH_SCREENING and width > _SPARE * (count + _SPARE):
        return _nearest_screened(points, queries, count, by_angle)
    return _nearest_by_products(points, queries, count, by_angle)


def _nearest_by_products(points: Any, queries: Any, count: int, by_angle: bool) -> Ids:
    if not by_angle:
        queries, points = _lifted(queries, points)
    columns = points.T.tocsr() if sparse.issparse(points) else points.T
    blocks = row_blocks(queries.shape[0], points.shape[0])
    return np.concatenate([largest(densify(queries[block] @ columns), count) for block in blocks])


def _nearest_screened(points: Floats, queries: Floats, count: int, by_angle: bool) -> Ids:
    """Single precision draws up a shortlist, and double precision decides wherever rounding could matter."""
    single_queries, single_points = in_single_precision(points, queries, by_angle)
    listed, scores = best_of_all(single_queries, single_points, count + _SPARE, queries is points).ranked()
    doubt = 2 * (points.shape[1] + _EXTRA_ROUNDINGS) * 2.0**-24  # the most that two scores can err by together
    last = scores[:, count - 1]
    close = np.flatnonzero(last - scores[:, count] <= doubt)
    exact = measured(points, queries[close], listed[close], by_angle) * (1 if by_angle else -1)
    order = np.argsort(-exact, axis=1, kind="stable")
    listed[close], exact = np.take_along_axis(listed[close], order, axis=1), np.take_along_axis(exact, order, axis=1)
    is_tied = np.isclose(exact[:, count - 1], exact[:, count], rtol=_SLACK - 1, atol=0)
    if len(undecided := close[is_tied | (last[close] - scores[close, -1] <= doubt)]):
        listed[undecided, :count] = _nearest_by_products(points, queries[undecided], count, by_angle)
    return listed[:, :count]


def in_single_precision(points: Floats, queries: Floats, by_angle: bool) -> tuple[Floats, Floats]:
    """Queries and points whose inner products are larger the closer they are, with terms that add up to at most 1."""
    if by_angle:
        single = points.astype(np.float32)
        return single if queries is points else queries.astype(np.float32), single
    centre = points.mean(axis=0)
    sides = [side - centre for side in (queries, points)]
    widest = max(float(np.abs(side).max()) for side in sides) or 1.0
    for side in sides:
        side /= widest  # so that the squares neither overflow nor vanish
    squares = [np.einsum("ij,ij->i", side, side) for side in sides]
    unit = 2 * max(float(each.max()) for each in squares) or 1.0
    lifted = [np.ones((len(side), side.shape[1] + LIFTED), np.float32) for side in sides]
    for at, (side, square) in enumerate(zip(sides, squares, strict=True)):  # q·p - |q|²/2 - |p|²/2 is -|q - p|²/2
        lifted[at][:, LIFTED:], lifted[at][:, at] = side / np.sqrt(unit), square / (-2 * unit)
    return lifted[0], lifted[1]


def measured(points: Floats, queries: Floats, chosen: Ids, by_angle: bool) -> Floats:
    """The inner product or the distance between each query and the points in its row of `chosen`."""
    values = np.empty(chosen.shape)
    order = np.argsort(chosen.min(axis=1, initial=len(points)))  # queries that share points then find them cached
    for part in row_blocks(len(chosen), chosen.shape[1] * points.shape[1], _CACHED_CELLS):
        block = order[part]
        gathered = points.take(chosen[block], axis=0)
        if by_angle:
            values[block] = (gathered @ queries[block, :, None])[:, :, 0]
        else:
            gathered -= queries[block, None]
            values[block] = np.sqrt(np.einsum("ijk,ijk->ij", gathered, gathered))
    return values


def suits_tree(points: Any) -> bool:
    return not sparse.issparse(points) and 0 < points.shape[1] <= _TREE_DIMENSIONS


def _nearest_on_tree(points: Floats, queries: Floats, count: int, by_angle: bool) -> Ids:
    from scipy.spatial import KDTree

    if by_angle:  # the origin is at distance 1 from every direction, but must lose to all of them
        points = np.where(points.any(axis=1, keepdims=True), points, 4.0)
    tree = KDTree(points)
    found = [tree.query(queries[block], count, workers=-1)[1] for block in row_blocks(len(queries), count)]
    return np.concatenate(found).reshape(len(queries), count).astype(np.int64, copy=False)
