"""Sends each row of a table to its element's part, as a graph of Dask tasks that reads the table once.

With many parts the rows travel in stages, as in a radix sort, so that the number of tasks grows with the number of
rows and not with its square. Dask moves the pieces, spills them to disk, and makes again any that a worker loses.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import polars as pl

from masolang.cluster.graph import Graph, Key
from masolang.cluster.rows import Feed, Slice, packed, unpacked
from masolang.distributed.splitting import Split

MOST_PIECES = 24  # that one task cuts its rows into


def shuffled(
    graph: Graph, feed: Feed, slices: Sequence[Slice], split: Split, inspect: Key
) -> tuple[list[list[Key]], list[Key]]:
    """Each part's pieces, whose rows are in the table's order, and what the function `inspect` makes of each slice."""
    shared = graph.share(feed)
    scans = [graph.add(scan_slice, shared, inspect, piece=piece, split=split) for piece in slices]
    return _routed(graph, shared, split, range(split.parts), scans), [graph.item(scan, -1) for scan in scans]


def _branches(parts: range) -> list[range]:
    """Equal runs of the parts, as few as reach single parts in the least number of stages."""
    stages = 1
    while MOST_PIECES**stages < len(parts):
        stages += 1
    count = min(math.ceil(len(parts) ** (1 / stages)), len(parts), MOST_PIECES)
    return [parts[len(parts) * j // count : len(parts) * (j + 1) // count] for j in range(count)]


def _routed(graph: Graph, feed: Key, split: Split, parts: range, dealt: Sequence[Key]) -> list[list[Key]]:
    """Each of `dealt` holds a piece for each branch of these parts."""
    branches, found = _branches(parts), []
    for place, branch in enumerate(branches):
        pieces = [graph.item(each, place) for each in dealt]
        if len(branch) == 1:
            found.append(pieces)
            continue
        groups = (pieces[first : first + len(branches)] for first in range(0, len(pieces), len(branches)))
        again = [graph.add(deal_again, feed, group, split=split, parts=branch) for group in groups]
        found += _routed(graph, feed, split, branch, again)
    return found


def scan_slice(feed: Feed, inspect: Callable[[pl.DataFrame], Any], piece: Slice, split: Split) -> list[Any]:
    frame = feed.read(piece)
    return [*_deal(feed, frame, split, range(split.parts)), inspect(frame)]


def deal_again(feed: Feed, pieces: Sequence[bytes], split: Split, parts: range) -> list[bytes]:
    return _deal(feed, unpacked(pieces), split, parts)


def _deal(feed: Feed, frame: pl.DataFrame, split: Split, parts: range) -> list[bytes]:
    branches = _branches(parts)
    branch_of = np.repeat(np.arange(len(branches), dtype=np.uint8), list(map(len, branches)))
    places = branch_of[split.part_of(feed.codes(frame)) - parts.start]
    order, ends = np.argsort(places, kind="stable"), np.cumsum(np.bincount(places, minlength=len(branches)))
    return [packed(frame[rows]) for rows in np.split(order, ends[:-1])]
