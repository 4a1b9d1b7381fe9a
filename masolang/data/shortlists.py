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
    """For each query, the `length` best points offered so far, and the score that a new one must beat."""

    def __init__(self, queries: int, length: int) -> None:
        self.length = length
        self.worst = np.full(queries, -np.inf, np.float32)
        self._entries = np.full((queries, length), _NO_ENTRY)

    def offer(self, scores: Floats, queries: Ids, points: Ids) -> None:
        """Take in a tile with a row for each of these distinct queries, and a column for each of these points."""
        floor = self.worst[queries]
        if scores.shape[1] >= 2 * self.length and np.isinf(floor).any():
            floor = np.maximum(floor, np.nextafter(_reached_by(scores, self.length), -np.inf))
        rows, columns = _true_cells(scores > floor[:, None])
        counts = np.bincount(rows, minlength=len(queries))
        improved, counts = queries[counts > 0], counts[counts > 0]
        entries = np.full((len(improved), self.length + counts.max(initial=0)), _NO_ENTRY)
        entries[:, : self.length] = self._entries[improved]
        places = ranges(np.arange(len(improved)) * entries.shape[1] + self.length, counts)
        entries.ravel()[places] = _packed(scores[rows, columns], points[columns])
        entries.sort(axis=1)
        self._entries[improved] = entries[:, -self.length :]
        self.worst[improved] = _unpacked(entries[:, -self.length])[1]

    def ranked(self) -> tuple[Ids, Floats]:
        """The points and their scores, best first. A list that is not full ends in scores of minus infinity."""
        return _unpacked(self._entries[:, ::-1])


def _in_order(bits: Ids) -> Ids:
    """The bits of floats as integers that sort as the floats do, and back again."""
    return bits ^ ((bits >> 31) & 0x7FFFFFFF)


def _packed(scores: Floats, points: Ids) -> Ids:
    """Each score with its point in the low bits. NumPy's plain sort is several times quicker than any by index."""
    return _in_order(scores.view(np.int32)).astype(np.int64) << 32 | points


def _unpacked(entries: Ids) -> tuple[Ids, Floats]:
    return entries & 0xFFFFFFFF, _in_order((entries >> 32).astype(np.int32)).view(np.float32)


_NO_ENTRY = _packed(np.array([-np.inf], np.float32), np.zeros(1, np.int64))[0]


def _reached_by(scores: Floats, count: int) -> Floats:
    """For each row, a score that at least `count` of its columns reach, from the maxima of groups of columns."""
    group = max(scores.shape[1] // (8 * count), 1)
    stride = scores.shape[1] // group
    maxima = scores[:, : group * stride].reshape(len(scores), group, stride).max(axis=1)
    return np.sort(maxima, axis=1)[:, -count]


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
