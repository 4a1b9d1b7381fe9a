"""Each query's best few points by inner product, found a tile at a time in single precision."""

from __future__ import annotations

import itertools

import numpy as np

from masolang.data.sorting import sort_with_order
from masolang.ir import Floats, Ids
from masolang.ir.arrays import ranges

_TILE = 2048  # points on a side; large enough for BLAS at full speed, and 16 MB of scores
_GROUP = 32  # columns that are judged by their maximum before any one of them is looked at


class Shortlists:
    """For each query, the `length` best points offered so far, in no order."""

    def __init__(self, queries: int, length: int) -> None:
        self.length = length
        self.points = np.zeros((queries, length), np.int64)
        self.scores = np.full((queries, length), -np.inf, np.float32)
        self.worst = np.full(queries, -np.inf, np.float32)

    def offer(self, scores: Floats, queries: Ids, points: Ids) -> None:
        """Take in a tile with a row for each of these distinct queries, and a column for each of these points."""
        if scores.shape[1] >= self.length and np.isinf(self.worst[queries]).any():
            best = largest(scores, self.length)
            self._merge(queries, np.take_along_axis(scores, best, axis=1), points[best])
            return
        rows, columns = _true_cells(scores > self.worst[queries, None])
        counts = np.bincount(rows, minlength=len(queries))
        improved = np.flatnonzero(counts)
        places = np.repeat(np.arange(len(improved)), counts[improved]), ranges(0 * counts, counts)
        new_scores = np.full((len(improved), counts.max(initial=0)), -np.inf, np.float32)
        new_points = np.zeros(new_scores.shape, np.int64)
        new_scores[places], new_points[places] = scores[rows, columns], points[columns]
        self._merge(queries[improved], new_scores, new_points)

    def _merge(self, queries: Ids, scores: Floats, points: Ids) -> None:
        scores, points = np.hstack([self.scores[queries], scores]), np.hstack([self.points[queries], points])
        kept = np.argpartition(scores, -self.length, axis=1)[:, -self.length :]
        scores = np.take_along_axis(scores, kept, axis=1)
        self.scores[queries], self.points[queries] = scores, np.take_along_axis(points, kept, axis=1)
        self.worst[queries] = scores[:, 0]

    def ranked(self) -> tuple[Ids, Floats]:
        """The points and their scores, best first."""
        order = np.argsort(-self.scores, axis=1, kind="stable")
        return np.take_along_axis(self.points, order, axis=1), np.take_along_axis(self.scores, order, axis=1)


def _true_cells(mask: np.ndarray) -> tuple[Ids, Ids]:
    """By rows. The mask of a transposed tile is scanned in the order of its memory."""
    if mask.flags.c_contiguous:
        return np.divmod(np.flatnonzero(mask), mask.shape[1])
    columns, rows = np.divmod(np.flatnonzero(mask.T), mask.shape[0])
    rows, order = sort_with_order(rows)
    return rows, columns[order]


def best_of_all(queries: Floats, points: Floats, length: int, is_symmetric: bool) -> Shortlists:
    """Where query i scores point j as query j does point i, each tile serves twice, which halves the products."""
    lists = Shortlists(len(queries), length)
    rows, columns = (np.array_split(np.arange(len(side)), -(-len(side) // _TILE)) for side in (queries, points))
    tiles = itertools.product(range(len(rows)), range(len(columns)))
    buffer = np.empty(len(rows[0]) * len(columns[0]), np.float32)
    # Near the diagonal first: in sorted data the neighbours are there, and then few later scores pass.
    for row, column in sorted(tiles, key=lambda tile: abs(tile[0] - tile[1])):
        if is_symmetric and column < row:
            continue
        down, across = rows[row], columns[column]
        scores = buffer[: len(down) * len(across)].reshape(len(down), len(across))
        np.matmul(queries[down[0] : down[-1] + 1], points[across[0] : across[-1] + 1].T, out=scores)
        lists.offer(scores, down, across)
        if is_symmetric and column > row:
            lists.offer(scores.T, across, down)
    return lists


def largest(scores: Floats, count: int) -> Ids:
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
