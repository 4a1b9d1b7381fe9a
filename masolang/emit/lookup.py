"""A table's numbers in the forms that Pyomo and cvxpy scripts read."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np
from scipy import sparse

from masolang.algebra import tables
from masolang.algebra.catalog import Part
from masolang.ir import Problem

_NO_LIMIT = float(np.finfo(np.float32).max)  # solvers take it for infinite, and cvxpy for a number


class Lookup(dict[Any, float]):
    """The nonzero numbers by member, or by a tuple of members. Any other entry reads as 0."""

    def __init__(self, numbers: Any) -> None:
        super().__init__(numbers)
        self._indexes: dict[tuple[bool, ...], dict[Any, list[Any]]] = {}

    def __missing__(self, key: Any) -> float:
        return 0.0

    def where(self, *pattern: Any) -> list[Any]:
        """What stands in place of each `...` in the keys that match: `covers.where(..., topic)` lists items."""
        blank = tuple(member is ... for member in pattern)
        if blank not in self._indexes:
            index = self._indexes[blank] = defaultdict(list)
            for key in self:
                rest = tuple(member for member, free in zip(key, blank, strict=True) if free)
                fixed = tuple(... if free else member for member, free in zip(key, blank, strict=True))
                index[fixed].append(rest if len(rest) > 1 else rest[0])
        return self._indexes[blank].get(pattern, [])


def _listed(part: Part, table: tables.LazyTable, by_agent: bool) -> tables.Listed:
    """An agent's position is among the part's agents."""
    ids, values = table.nonzeros(part.agents if by_agent else None)
    return tables.Listed((np.searchsorted(part.agents, ids[0]), *ids[1:]) if by_agent else ids, values)


def entries_of(part: Part, table: tables.LazyTable, by_agent: bool) -> tuple[Any, ...]:
    """An array of positions for each index, and one of values."""
    places, values = _listed(part, table, by_agent)
    return *places, np.nan_to_num(values, posinf=_NO_LIMIT, neginf=-_NO_LIMIT)


def by_position(part: Part, table: tables.LazyTable, by_agent: bool) -> Any:
    *places, values = entries_of(part, table, by_agent)
    shape = [len(domain) for domain in table.axes]
    if len(shape) == 2 and not by_agent:
        return sparse.csr_array((values, tuple(places)), shape=tuple(shape))
    if len(shape) == 2:
        (agent, row, column), (height, width), count = places, shape, len(part.agents)
        stacked = sparse.csr_array((values, (agent * height + row, column)), shape=(count * height, width))
        return [stacked[first * height : (first + 1) * height] for first in range(count)]
    if not places:
        return float(values.sum())
    numbers = np.zeros([len(part.agents), *shape] if by_agent else shape)
    numbers[tuple(places)] = values
    return numbers


def by_members(problem: Problem, part: Part, table: tables.LazyTable, by_agent: bool) -> Any:
    places, values = _listed(part, table, by_agent)
    if not places:
        return float(values.sum())
    sets = [list(domain.labels) for domain in table.axes]
    if by_agent:
        sets.insert(0, [problem.agents.labels[agent] for agent in part.agents.tolist()])
    members = [map(labels.__getitem__, ids.tolist()) for labels, ids in zip(sets, places, strict=True)]
    return Lookup(zip(zip(*members, strict=True) if len(members) > 1 else members[0], values.tolist(), strict=True))
