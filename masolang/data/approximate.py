"""Approximate neighbours by an inverted file: a query is compared only with the points of the nearest few cells.

FAISS draws the cells and finds each query's nearest ones. Each cell is then scored against all its queries in one
matrix product, which is several times quicker than FAISS's scan, one query at a time.
"""

from __future__ import annotations

from importlib.util import find_spec
from typing import Any

import numpy as np
from scipy import sparse

from masolang.data.neighbors import LIFTED, in_single_precision, suits_tree
from masolang.data.shortlists import Shortlists, best_of_all
from masolang.data.sorting import sort_with_order
from masolang.errors import MasoError
from masolang.ir import Floats, Ids

_CELL_POINTS = 400  # the mean size of a cell
_TRAINING_POINTS = 64  # for each cell
_TRAINING_ROUNDS = 8
_SAMPLE = 500  # queries whose exact neighbours set the number of cells to visit, and as many again to judge the result
_RECALL = 0.98  # the share of the sample's neighbours that those cells must hold
_MOST_VISITED = 0.35  # of the cells; past this, comparing all pairs is as quick
_FEWEST_CELLS = 12
_BATCH = 4096  # queries in one product


def require_faiss() -> None:
    if find_spec("faiss") is None:
        hint = 'install the extra: `pip install ".[ann]"` in the masolang checkout; or drop `approximate = true`'
        raise MasoError("`approximate = true` needs FAISS", hint)


def approximate_pairs(points: Any, queries: Any, count: int, by_angle: bool, seed: int) -> tuple[Ids, float] | None:
    """About each query's `count` nearest points, and the share of the true ones that a sample of queries got.

    None if the points are too few, too evenly spread, sparse or of few coordinates: exact search is then as quick.
    """
    if sparse.issparse(points) or sparse.issparse(queries) or suits_tree(points) or not points.size:
        return None
    if len(points) < _FEWEST_CELLS * _CELL_POINTS or len(queries) < 4 * _SAMPLE or count > _CELL_POINTS:
        return None
    queries, points = in_single_precision(points, queries, by_angle)
    own = slice(None if by_angle else LIFTED, None)
    centres, cell_of = _cells(points[:, own], seed)
    sample = np.random.default_rng(seed).choice(len(queries), 2 * _SAMPLE, replace=False)
    truth = best_of_all(queries[sample], points, count, is_symmetric=False)
    by_distance = _nearest_cells(queries[sample[:_SAMPLE], own], centres, len(centres))
    visits = _cells_to_visit(by_distance, cell_of[truth.points[:_SAMPLE]])
    if visits > _MOST_VISITED * len(centres):
        return None
    lists = _searched(queries, points, cell_of, _nearest_cells(queries[:, own], centres, visits), count)
    chosen, scores = lists.ranked()
    if len(short := np.flatnonzero(np.isinf(scores[:, -1]))):  # their cells held too few points
        chosen[short], scores[short] = best_of_all(queries[short], points, count, is_symmetric=False).ranked()
    judged, least = sample[_SAMPLE:], truth.worst[_SAMPLE:, None]
    is_true = (chosen[judged, :, None] == truth.points[_SAMPLE:, None, :]).any(axis=2) | (scores[judged] >= least)
    return chosen, float(is_true.mean())


def _cells(points: Floats, seed: int) -> tuple[Floats, Ids]:
    """The centre of each cell, and the cell of each point."""
    import faiss

    settings: dict[str, Any] = {"max_points_per_centroid": _TRAINING_POINTS, "min_points_per_centroid": 1}
    means = faiss.Kmeans(points.shape[1], len(points) // _CELL_POINTS, niter=_TRAINING_ROUNDS, seed=seed, **settings)
    means.train(np.ascontiguousarray(points))
    return means.centroids, _nearest_cells(points, means.centroids, 1)[:, 0]


def _nearest_cells(queries: Floats, centres: Floats, visits: int) -> Ids:
    import faiss

    return faiss.knn(np.ascontiguousarray(queries), centres, visits)[1]


def _cells_to_visit(by_distance: Ids, cells_of_neighbors: Ids) -> int:
    ranks = np.argsort(by_distance, axis=1)
    needed = np.take_along_axis(ranks, cells_of_neighbors, axis=1)
    return int(np.quantile(needed, _RECALL, method="higher")) + 2  # ranks count from 0, and one more is to spare


def _searched(queries: Floats, points: Floats, cell_of: Ids, visited: Ids, count: int) -> Shortlists:
    lists, cells = Shortlists(len(queries), count), int(max(cell_of.max(), visited.max())) + 1
    members = _groups(cell_of, cells)
    for part in visited[:, :1], visited[:, 1:]:  # each query's nearest cell first, so that few later scores pass
        for inside, visits in zip(members, _groups(part.ravel(), cells), strict=True):
            visitors, block = visits // part.shape[1], points[inside]
            for start in range(0, len(visitors) if len(inside) else 0, _BATCH):
                batch = visitors[start : start + _BATCH]
                lists.offer(queries[batch] @ block.T, batch, inside)
    return lists


def _groups(cell_of: Ids, cells: int) -> list[Ids]:
    ordered, order = sort_with_order(cell_of.astype(np.int64))
    return np.split(order, np.searchsorted(ordered, np.arange(1, cells)))
