"""Approximate neighbours by an inverted file: a query is compared only with the points of the nearest few cells.

FAISS draws the cells and finds each query's nearest ones. Each cell is then scored against all its queries in one
matrix product, which is several times quicker than FAISS's scan, one query at a time.
"""

from __future__ import annotations

from importlib.util import find_spec
from typing import Any

import numpy as np
from scipy import sparse

from masolang.data.neighbors import LIFTED, in_single_precision, row_blocks, suits_tree
from masolang.data.shortlists import Shortlists, best_of_all
from masolang.data.sorting import sort_with_order
from masolang.errors import MasoError
from masolang.ir import Floats, Ids

_CELL_POINTS = 250  # the least mean size of a cell
# Points for each cell, and rounds of k-means on them. A fresh sample moves the centres where more rounds would not.
_TRAINING = (30, 3), (60, 1), (100, 1)
_SAMPLE = 500  # queries whose exact neighbours set the number of cells to visit, and as many again to judge the result
_RECALL = 0.98  # the share of the sample's neighbours that those cells must hold
_MOST_VISITED = 0.35  # of the cells; past this, comparing all pairs is as quick
_FEWEST_CELLS = 16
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
    is_symmetric = queries is points
    queries, points = in_single_precision(points, queries, by_angle)
    cells = _Cells(points, 0 if by_angle else LIFTED, seed)
    sample = np.random.default_rng(seed).choice(len(queries), 2 * _SAMPLE, replace=False)
    truth, true_scores = best_of_all(queries[sample], points, count, is_symmetric=False).ranked()
    homes = cells.nearest(points[truth[:_SAMPLE].ravel()], 1).reshape(_SAMPLE, count)
    visits = _cells_to_visit(cells.nearest(queries[sample[:_SAMPLE]], len(cells.centres)), homes)
    if visits > _MOST_VISITED * len(cells.centres):
        return None
    visited = cells.nearest(queries, visits)
    cell_of = (visited if is_symmetric else cells.nearest(points, 1))[:, 0]
    chosen, scores = _searched(queries, points, cell_of, visited, count).ranked()
    if len(short := np.flatnonzero(np.isinf(scores[:, -1]))):  # their cells held too few points
        chosen[short], scores[short] = best_of_all(queries[short], points, count, is_symmetric=False).ranked()
    judged = sample[_SAMPLE:]
    is_listed = (chosen[judged, :, None] == truth[_SAMPLE:, None, :]).any(axis=2)
    return chosen, float(np.mean(is_listed | (scores[judged] >= true_scores[_SAMPLE:, -1:])))


class _Cells:
    """Cells by direction from the points' mean. By distance, those near the mean would swallow most points."""

    def __init__(self, points: Floats, first_axis: int, seed: int) -> None:
        import faiss

        count = int(min(len(points) / _CELL_POINTS, 2 * len(points) ** 0.5))
        rng = np.random.default_rng(seed)
        self._first_axis, self._mean = first_axis, points[:, first_axis:].mean(axis=0)
        self.centres: Any = None
        for per_cell, rounds in _TRAINING:
            drawn = rng.choice(len(points), min(count * per_cell, len(points)), replace=False)
            directions = self._centred(points[drawn])
            faiss.normalize_L2(directions)
            means = faiss.Kmeans(
                len(self._mean), count, niter=rounds, seed=seed, spherical=True, min_points_per_centroid=1
            )
            means.train(directions, init_centroids=self.centres)
            self.centres = means.centroids

    def _centred(self, points: Floats) -> Floats:
        return np.ascontiguousarray(points[:, self._first_axis :] - self._mean)

    def nearest(self, points: Floats, count: int) -> Ids:
        """Each point's nearest cells, nearest first."""
        import faiss

        blocks = (self._centred(points[block]) for block in row_blocks(*points.shape))
        return np.concatenate([faiss.knn(each, self.centres, count, faiss.METRIC_INNER_PRODUCT)[1] for each in blocks])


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
