"""Numbers that are either shared by all agents or differ by agent. Shared data is stored once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Ids = NDArray[Any]
Floats = NDArray[Any]
Mask = NDArray[np.bool_]
Matrix = Any  # a 2-D ndarray, or a csr_array with no duplicate entries
Sets = Sequence[Ids]  # each agent's elements, without repeats

NO_IDS: Ids = np.empty(0, np.int64)
_BLOCK = 1 << 16  # numbers that stay in the processor's cache
EXACT_BELOW = 2.0**53  # whole numbers add without error while their sums stay below this


def densify(matrix: Matrix) -> Floats:
    return matrix.toarray() if sparse.issparse(matrix) else matrix


def least_of(values: Floats) -> float:
    """`values.min()`, which is slow for the single number that a model with one agent has."""
    return values.item() if values.size == 1 else values.min()


def distinct(ids: Ids) -> Ids:
    """`np.unique` of a vector, in a fraction of its time."""
    ordered = np.sort(ids)
    repeats = ordered[1:] == ordered[:-1]
    return ordered[np.append(True, ~repeats)] if np.count_nonzero(repeats) else ordered


def ranges(starts: Ids, lengths: Ids) -> Ids:
    """The runs start, start + 1, ... of those lengths, end to end."""
    return np.repeat(starts - np.cumsum(lengths) + lengths, lengths) + np.arange(lengths.sum())


def row_entries(matrix: sparse.csr_array, rows: Ids) -> tuple[Ids, Ids, Floats]:
    """What is stored in those rows, end to end: each entry's place among `rows`, its column and its value."""
    starts = matrix.indptr[rows].astype(np.int64)
    lengths = matrix.indptr[rows + 1] - starts
    positions = ranges(starts, lengths)
    return np.repeat(np.arange(len(rows)), lengths), matrix.indices[positions], matrix.data[positions]


def pairs_of(sets: Sets) -> tuple[Ids, Ids]:
    """An assignment as its (agent, element) pairs."""
    if len(sets) == 1:
        return np.zeros(len(sets[0]), np.int64), np.array(sets[0], np.int64)
    return np.repeat(np.arange(len(sets)), [len(members) for members in sets]), np.concatenate([NO_IDS, *sets])


def owned_by(agent: int, members: Ids) -> Ids:
    return np.full(len(members), agent)


def owner_of(agents: Ids | int) -> int:
    """Whose row of the data by target applies: the agent's own, or the shared one for a set of pairs."""
    return 0 if np.ndim(agents) else int(agents)


def is_whole(values: Matrix) -> bool:
    """In blocks, so that a large table is not copied, and its first fraction ends the search."""
    numbers = np.atleast_1d(values.data if sparse.issparse(values) else values)
    step = _BLOCK * len(numbers) // max(numbers.size, 1) + 1
    blocks = (numbers[first : first + step] for first in range(0, len(numbers), step))
    return all(np.all(block == np.rint(block)) for block in blocks)


def mask_of(members: Ids, size: int) -> Mask:
    mask = np.zeros(size, bool)
    mask[members] = True
    return mask


@dataclass(frozen=True, eq=False)
class PerAgent:
    """A vector for each agent: `values` has one row if they share it, else k. It is dense or CSR."""

    values: Matrix

    @classmethod
    def constant(cls, value: float, width: int = 1) -> PerAgent:
        return cls(np.full((1, width), float(value)))

    @property
    def shared(self) -> bool:
        return bool(self.values.shape[0] == 1)

    @property
    def width(self) -> int:
        return int(self.values.shape[1])

    @cached_property
    def dense(self) -> Floats:
        return np.asarray(densify(self.values), np.float64)

    def of(self, agent: int) -> Floats:
        row = 0 if self.shared else agent
        if sparse.issparse(self.values):
            start, stop = self.values.indptr[row : row + 2]
            vector = np.zeros(self.width)
            vector[self.values.indices[start:stop]] = self.values.data[start:stop]
            return vector
        return np.asarray(self.values[row], np.float64)

    def at(self, agents: Ids | int, columns: Ids) -> Floats:
        """One entry for each (agent, column)."""
        if self.shared or np.ndim(agents) == 0:
            return self.of(0 if self.shared else int(agents))[columns]
        if len(columns) == 0:
            return np.zeros(0)
        return np.asarray(self.values[agents, columns], np.float64)


@dataclass(frozen=True, eq=False)
class Incidence:
    """An elements-by-targets matrix for each agent: n rows if they share it, else k blocks of n rows.

    Dense values may be float32 or float64, in either order, so that a user's array needs no copy.
    """

    values: Matrix
    n: int

    @property
    def shared(self) -> bool:
        return bool(self.values.shape[0] == self.n)

    @property
    def width(self) -> int:
        return int(self.values.shape[1])

    @property
    def entries(self) -> int:
        return int(self.values.nnz if sparse.issparse(self.values) else self.values.size)

    @property
    def entries_per_row(self) -> float:
        return self.entries / self.values.shape[0]

    @cached_property
    def csr(self) -> sparse.csr_array:
        return sparse.csr_array(self.values, dtype=np.float64)

    def row_ids(self, agents: Ids | int, elements: Ids) -> Ids:
        return elements if self.shared else np.asarray(agents, np.int64) * self.n + elements

    def of(self, agent: int) -> Matrix:
        return self.values if self.shared else self.values[agent * self.n : (agent + 1) * self.n]

    def rows(self, agents: Ids | int, elements: Ids) -> Matrix:
        """One row for each (agent, element)."""
        return self.values[self.row_ids(agents, elements)]

    def stored(self, agents: Ids | int, elements: Ids) -> tuple[Ids, Floats]:
        """The columns and values stored in those rows, end to end."""
        matrix, rows = self.csr, self.row_ids(agents, elements)
        starts = matrix.indptr[rows].astype(np.int64)
        lengths = matrix.indptr[rows + 1] - starts
        positions = ranges(starts, lengths)
        return matrix.indices[positions], matrix.data[positions]

    def totals(self, agents: Ids | int, elements: Ids) -> Floats:
        """The sum of those rows."""
        if not sparse.issparse(self.values):
            return self.rows(agents, elements).sum(axis=0, dtype=np.float64)
        columns, values = self.stored(agents, elements)
        return np.bincount(columns, values, self.width).astype(np.float64, copy=False)

    def times(self, weight: PerAgent) -> PerAgent:
        """For each agent, each element's row weighted by target and summed."""
        if weight.shared:
            return PerAgent(np.asarray(self.values @ weight.of(0), np.float64).reshape(-1, self.n))
        return PerAgent(np.array([self.of(agent) @ weight.of(agent) for agent in range(weight.values.shape[0])]))

    def maxima(self, agents: Ids | int, elements: Ids) -> Floats:
        """The largest entry of each column in those rows, or 0."""
        if not sparse.issparse(self.values):
            return self.rows(agents, elements).max(axis=0, initial=0).astype(np.float64)
        best = np.zeros(self.width)
        np.maximum.at(best, *self.stored(agents, elements))
        return best


NO_ENTRIES = Incidence(np.zeros((1, 0)), 1)
