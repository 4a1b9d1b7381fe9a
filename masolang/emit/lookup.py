"""A table's numbers in the forms that Pyomo and cvxpy scripts read."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np
from scipy import sparse

from masolang.emit import tables
from masolang.emit.catalog import Part
from masolang.ir import Incidence, PerAgent, Problem


class Table(dict[Any, float]):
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


def _blocks(part: Part, data: PerAgent | Incidence, by_agent: bool) -> list[Any]:
    return [data.of(agent) for agent in (part.agents.tolist() if by_agent else [0])]


def by_position(part: Part, table: tables.Table, by_agent: bool) -> Any:
    blocks = _blocks(part, table.make(), by_agent)
    if len(table.axes) == 2:
        matrices = [sparse.csr_array(block, dtype=np.float64) for block in blocks]
        return matrices if by_agent else matrices[0]
    values = np.array(blocks) if table.axes else np.array(blocks)[:, 0]
    return values if by_agent else values[0] if table.axes else float(values[0])


def entries_of(part: Part, table: tables.Table, by_agent: bool) -> tuple[Any, ...]:
    blocks = [sparse.csr_array(block, dtype=np.float64) for block in _blocks(part, table.make(), by_agent)]
    stored = sparse.coo_array(sparse.vstack(blocks))
    row, column, value = (numbers[stored.data != 0] for numbers in (stored.row, stored.col, stored.data))
    agent, row = np.divmod(row, max(blocks[0].shape[0], 1))
    return (agent, row, column, value) if by_agent else (row, column, value)


def by_members(problem: Problem, part: Part, table: tables.Table, by_agent: bool) -> Any:
    if len(table.axes) == 2:
        *places, values = entries_of(part, table, by_agent)
    elif table.axes or by_agent:
        numbers = by_position(part, table, by_agent)
        *places, values = *np.nonzero(numbers), numbers[numbers != 0]
    else:
        return by_position(part, table, by_agent)
    agents = [problem.agents.labels[agent] for agent in part.agents.tolist()]
    sets = [agents] * by_agent + [list(domain.labels) for domain in table.axes]
    members = [map(labels.__getitem__, ids.tolist()) for labels, ids in zip(sets, places, strict=True)]
    return Table(zip(zip(*members, strict=True) if len(members) > 1 else members[0], values.tolist(), strict=True))
