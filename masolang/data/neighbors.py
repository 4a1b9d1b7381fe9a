"""Finding close pairs of points: on a KD-tree in few dimensions, and by blocks of products in many."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from masolang import limits
from masolang.ir import Floats, Ids
from masolang.ir.arrays import densify

_BLOCK_CELLS = 1 << 23
_FEW_PAIRS = 1 << 16  # not worth importing a KD-tree for
_TREE_DIMENSIONS = 12
_TREE_ROWS = 1 << 14
_SLACK = 1 + 1e-9  # searches reach a little too far, and the caller measures each pair exactly
_GROUP = 32
_SMALLER_RADIUS = "use a smaller radius, or `similarity(..., neighbors = ...)`"


def row_blocks(height: int, width: int) -> Iterator[slice]:
    """Slices of the rows, each of a bounded number of cells."""
    step = max(1, _BLOCK_CELLS // max(width, 1))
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
    chosen = np.empty((height, count), np.int64)
    if not chosen.size:
        return chosen
    if sparse.issparse(points) != sparse.issparse(queries):
        points, queries = sparse.csr_array(points), sparse.csr_array(queries)
    if not sparse.issparse(points) and 0 < points.shape[1] <= _TREE_DIMENSIONS and height * width > _FEW_PAIRS:
        return _nearest_on_tree(points, queries, count, by_angle)
    if not by_angle:
        queries, points = _lifted(queries, points)
    columns = points.T.tocsr() if sparse.issparse(points) else points.T
    for block in row_blocks(height, width):
        chosen[block] = _largest(densify(queries[block] @ columns), count)
    return chosen


def _nearest_on_tree(points: Floats, queries: Floats, count: int, by_angle: bool) -> Ids:
    from scipy.spatial import KDTree

    if by_angle:  # the origin is at distance 1 from every direction, but must lose to all of them
        points = np.where(points.any(axis=1, keepdims=True), points, 4.0)
    tree = KDTree(points)
    found = [tree.query(queries[block], count, workers=-1)[1] for block in row_blocks(len(queries), count)]
    return np.concatenate(found).reshape(len(queries), count).astype(np.int64, copy=False)


def _largest(scores: Floats, count: int) -> Ids:
    """The columns of each row's `count` largest scores, largest first."""
    height, width = scores.shape
    stride = width // _GROUP
    candidates = np.broadcast_to(np.arange(width), scores.shape)
    if stride > 4 * count:
        # The best columns lie in the groups with the best maxima, and taking maxima is far quicker than selecting.
        maxima = scores[:, : stride * _GROUP].reshape(height, _GROUP, stride).max(axis=1)
        groups = np.argpartition(maxima, -count, axis=1)[:, -count:]
        grouped = (groups[:, :, None] + stride * np.arange(_GROUP)).reshape(height, -1)
        candidates = np.hstack([grouped, candidates[:, stride * _GROUP :]])
        scores = np.take_along_axis(scores, candidates, axis=1)
    best = np.argpartition(scores, -count, axis=1)[:, -count:]
    ranking = np.argsort(-np.take_along_axis(scores, best, axis=1), axis=1, kind="stable")
    return np.take_along_axis(candidates, np.take_along_axis(best, ranking, axis=1), axis=1)
