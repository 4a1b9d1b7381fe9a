"""Lists of values of some indices, and the joins between them. All of it is done on whole arrays."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from masolang.algebra.expressions import Data, Index, Indices, Ref
from masolang.ir import NO_IDS, Floats, Ids, Incidence, Mask, PerAgent
from masolang.ir.arrays import ranges, row_entries

_DIRECT = 6  # codes that span at most this many times their number are counted in place, and not sorted


class Cells(NamedTuple):
    """Cell c gives each index the member `ids[index][c]`."""

    ids: dict[Index, Ids]
    size: int

    def take(self, places: Ids) -> Cells:
        return Cells({index: ids[places] for index, ids in self.ids.items()}, len(places))

    def codes(self, indices: Indices) -> Ids:
        """Each cell's place in the grid of these indices."""
        codes = np.zeros(self.size, np.int64)
        for index in indices:
            codes *= len(index.set.domain)
            codes += self.ids[index]
        return codes

    def members(self, letter: str) -> Ids:
        """The ids of the index with this letter, or zeros if there is none."""
        found = [ids for index, ids in self.ids.items() if index.letter == letter]
        return found[0] if found else np.zeros(self.size, np.int64)


ONE_CELL = Cells({}, 1)


def grid_size(indices: Indices) -> int:
    return math.prod(len(index.set.domain) for index in indices)


def distinct(lists: Sequence[Cells], indices: Indices) -> Cells:
    """Each value of the indices that occurs, once and in order."""
    codes = np.concatenate([NO_IDS, *(cells.codes(indices) for cells in lists)])
    if grid_size(indices) <= _DIRECT * len(codes):
        codes = np.flatnonzero(np.bincount(codes))
    else:
        codes = np.sort(codes, kind="stable")
        codes = codes[np.diff(codes, prepend=-1) != 0]
    ids, size = {}, len(codes)
    for index in reversed(indices):
        codes, ids[index] = np.divmod(codes, max(len(index.set.domain), 1))
    return Cells({index: ids[index] for index in indices}, size)


def matches(left: Cells, right: Cells) -> tuple[Ids, Ids]:
    """The places of each left and right cell that agree on their shared indices. `right` is best in order."""
    shared = tuple(index for index in right.ids if index in left.ids)
    wanted, codes = left.codes(shared), right.codes(shared)
    order = np.argsort(codes, kind="stable")
    if grid_size(shared) <= _DIRECT * (left.size + right.size):
        counts = np.bincount(codes, minlength=grid_size(shared))
        starts, counts = (np.cumsum(counts) - counts)[wanted], counts[wanted]
    else:
        starts = np.searchsorted(codes[order], wanted)
        counts = np.searchsorted(codes[order], wanted, side="right") - starts
    if counts.max(initial=0) <= 1:
        places = np.flatnonzero(counts)
        return places, order[starts[places]]
    return np.repeat(np.arange(left.size), counts), order[ranges(starts, counts)]


def meeting(cells: Cells, others: Cells) -> Cells:
    """The cells that agree with one of the others, which must be distinct."""
    return cells.take(matches(cells, others)[0])


def with_table(cells: Cells, table: Ref) -> tuple[Ids, Cells, Floats]:
    """Each cell with each nonzero of the table that agrees with it: the cell's place, the two together, the number."""
    data = table.symbol
    assert isinstance(data, Data)
    numbers, axes = data.table.numbers, table.indices[data.by_agent :]
    agents = cells.ids.get(table.indices[0]) if data.by_agent else 0
    known = [cells.ids[index] for index in axes if index in cells.ids]
    if agents is not None and isinstance(numbers, PerAgent) and len(known) == len(axes):
        return _nonzero(cells, numbers.at(agents, known[0] if known else np.zeros(cells.size, np.int64)))
    if agents is not None and isinstance(numbers, Incidence) and axes[0] in cells.ids:
        rows = numbers.row_ids(agents, known[0])
        if len(known) == 2:
            return _nonzero(cells, numbers.csr[rows, known[1]] if cells.size else np.zeros(0))
        places, columns, values = row_entries(numbers.csr, rows)
        if not values.all():
            places, columns, values = (part[values != 0] for part in (places, columns, values))
        return places, Cells(cells.take(places).ids | {axes[1]: columns}, len(places)), values
    listed = data.table.nonzeros(np.arange(len(table.indices[0].set.domain)) if data.by_agent else None)
    stored = Cells(dict(zip(table.indices, listed.ids, strict=True)), len(listed.values))
    entries, places = matches(stored, cells)
    return places, Cells(stored.take(entries).ids | cells.take(places).ids, len(places)), listed.values[entries]


def _nonzero(cells: Cells, values: Floats) -> tuple[Ids, Cells, Floats]:
    places = np.flatnonzero(values)
    return (places, cells, values) if len(places) == cells.size else (places, cells.take(places), values[places])


def spread(cells: Cells, indices: Indices, agents: Mask | None) -> tuple[Ids, Cells]:
    """Each cell with every member of the indices that it lacks, for the agents marked: its place, and the new cell."""
    places = np.arange(cells.size)
    for index in indices:
        marked = agents if index.is_agent else None
        if index not in cells.ids:
            members = np.arange(len(index.set.domain)) if marked is None else np.flatnonzero(marked)
            copies = np.repeat(np.arange(cells.size), len(members))
            places = places[copies]
            cells = Cells(cells.take(copies).ids | {index: np.tile(members, cells.size)}, len(copies))
        elif marked is not None:
            kept = np.flatnonzero(marked[cells.ids[index]])
            places, cells = places[kept], cells.take(kept)
    return places, cells
