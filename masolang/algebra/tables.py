"""The numbers that a formulation reads. They are worked out only when it is lowered, or when a script asks."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from masolang.ir import Domain, Floats, Ids, Incidence, PerAgent


class Listed(NamedTuple):
    """Entries over any number of sets: an array of ids for each, the agents first if the table has them."""

    ids: tuple[Ids, ...]
    values: Floats

    def where(self, kept: Any) -> Listed:
        return Listed(tuple(ids[kept] for ids in self.ids), self.values[kept])


@dataclass(frozen=True, eq=False)
class LazyTable:
    """Numbers over `axes`, and maybe by agent.

    For estimates of size, about `density` of its places hold a number, or of those where `pattern` holds one.
    """

    axes: tuple[Domain, ...]
    by_agent: bool
    make: Callable[[], PerAgent | Incidence | Listed]
    meaning: str = ""
    density: float = 1.0
    pattern: Incidence | PerAgent | None = None

    @property
    def uniform(self) -> float | None:
        """The number in all its places, if the model gave just one."""
        if not isinstance(self.pattern, PerAgent) or sparse.issparse(values := self.pattern.values) or not values.size:
            return None
        return float(values.flat[0]) if np.all(values == values.flat[0]) else None

    @cached_property
    def numbers(self) -> PerAgent | Incidence | Listed:
        return self.make()

    def nonzeros(self, agents: Ids | None) -> Listed:
        """The entries of these agents, who come first among the ids. With None, the shared or the first agent's."""
        owner, listed = self._stored
        if owner is None and agents is not None:
            places = np.tile(np.arange(len(listed.values)), len(agents))
            owner, listed = np.repeat(agents, len(listed.values)), listed.where(places)
        if owner is None:
            return listed
        if agents is None:
            return listed.where(owner == 0)
        return Listed((owner, *listed.ids), listed.values).where(np.isin(owner, agents))

    @cached_property
    def _stored(self) -> tuple[Ids | None, Listed]:
        numbers = self.numbers
        if isinstance(numbers, Listed):
            ids, values = numbers.where(numbers.values != 0)
            return (ids[0], Listed(ids[1:], values)) if self.by_agent else (None, Listed(ids, values))
        stored = sparse.coo_array(numbers.values)
        (row, column), values = Listed(stored.coords, stored.data.astype(np.float64)).where(stored.data != 0)
        if isinstance(numbers, Incidence):
            owner, row = np.divmod(row, max(numbers.n, 1))
            return None if numbers.shared else owner, Listed((row, column), values)
        return None if numbers.shared else row, Listed((column,) if self.axes else (), values)


Tables = dict[str, LazyTable]


def given(data: PerAgent | Incidence, *axes: Domain, meaning: str = "") -> LazyTable:
    """The model's own numbers."""
    return LazyTable(axes, not data.shared, lambda: data, meaning, pattern=data)


def vector(values: Any, *axes: Domain, meaning: str = "") -> LazyTable:
    """A number or a row of them, or such a row for each agent."""
    return given(PerAgent(np.atleast_2d(np.asarray(values, np.float64))), *axes, meaning=meaning)


def by_agent(values: Floats, meaning: str = "") -> LazyTable:
    """A number for each agent, stored once if it is the same for all."""
    return vector((values[:1] if np.all(values == values[0]) else values)[:, None], meaning=meaning)


def single_column(matrix: Incidence, ground: Domain) -> LazyTable:
    """A matrix of one column, as a number for each element."""
    return LazyTable((ground,), not matrix.shared, lambda: PerAgent(matrix.csr.toarray().reshape(-1, matrix.n)))


def upper_triangle(pairs: Incidence, ground: Domain) -> LazyTable:
    """A symmetric matrix with each pair once."""

    def make() -> Incidence:
        stored = pairs.csr.tocoo()
        kept = stored.row % pairs.n < stored.col
        entries = stored.data[kept], (stored.row[kept], stored.col[kept])
        return Incidence(sparse.csr_array(entries, shape=stored.shape), pairs.n)

    return LazyTable((ground, ground), not pairs.shared, make, "each pair once", 0.5, pairs)


class Numbered(Sequence[Any]):
    """The labels of a set that a formulation makes up. Nothing is counted until they are asked for."""

    def __init__(self, count: Callable[[], int], label: Callable[[int], str] = str) -> None:
        self._count, self._label = count, label

    def __len__(self) -> int:
        return self._count()

    def __getitem__(self, member: Any) -> Any:
        return self._label(range(len(self))[member])
