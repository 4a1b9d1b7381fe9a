"""How much of each limit an answer uses. The work grows with the answer, not with the number of pairs."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from masolang.families.bases import Bases
from masolang.families.cardinality import Cardinality
from masolang.families.hitting_set import HittingSet
from masolang.families.independent import Independent
from masolang.families.knapsack import Knapsack
from masolang.families.membership import Require
from masolang.families.path import Path
from masolang.ir import Constraint, Domain, Floats, Ids, Mask, Origin, Rows
from masolang.ir.arrays import mask_of
from masolang.ir.lifted import Lifted

_MOST_CELLS = 1_000_000  # beyond this, limits that the answer does not touch are not looked at
_MOST_ENTRIES = 3_000_000  # of a knapsack, when looking for its smallest unused size
_MOST_RANKED = 2_000  # elements, over all agents, that a matroid without rows is asked about


@dataclass(frozen=True, eq=False)
class Loads:
    """Cell j is the limit on `domain`'s member `index[j]`, for `agent[j]` (-1 for the union).

    `full` marks the cells with no room for another element. `rows` is None for the limits on each element's takers.
    A limit is `adjustable` if the model gives it as a number.
    """

    origin: Origin
    rows: Rows | None
    domain: Domain | None
    agent: Ids
    index: Ids
    used: Floats
    lower: Floats
    upper: Floats
    full: Mask
    total: int
    adjustable: bool

    @property
    def binding(self) -> Mask:
        return self.full | (self.used <= self.lower)

    def names(self, lifted: Lifted, cell: int) -> tuple[str | None, str | None]:
        agent = int(self.agent[cell])
        who = lifted.problem.agents.show(agent) if agent >= 0 and lifted.k > 1 else None
        return who, None if self.domain is None else self.domain.show(int(self.index[cell]))


def loads_of(lifted: Lifted, chosen: Ids) -> Iterator[Loads]:
    problem, takers = lifted.problem, np.bincount(lifted.element[chosen], minlength=lifted.n).astype(np.float64)
    if copies := problem.copies:
        lower = np.where(copies.least > 0, copies.least, -np.inf)
        upper = np.where(copies.most <= lifted.k, copies.most, np.inf)
        union, index = np.full(lifted.n, -1), np.arange(lifted.n)
        yield Loads(
            copies.origin, None, problem.ground, union, index, takers, lower, upper, takers >= upper, lifted.n, True
        )
    for constraint in problem.constraints:
        family = constraint.family
        if isinstance(family, Require):
            yield _required(lifted, constraint, family, takers)
        elif isinstance(family, Independent) and not family.linear:
            yield from _ranks(lifted, constraint, family, chosen)
        elif not isinstance(family, Path):  # a path's degrees are no limits of the model's
            system = family.system if isinstance(family, Bases) and not family.linear else None
            rows = family.rows[-1:] if system else family.rows
            yield from (_of_rows(lifted, constraint, part, chosen) for part in rows)


def _required(lifted: Lifted, constraint: Constraint, family: Require, takers: Floats) -> Loads:
    owners = [-1] if constraint.agents is None else np.flatnonzero(constraint.agents).tolist()
    members = [np.flatnonzero(family.members.of(max(agent, 0))) for agent in owners]
    agent, index = np.repeat(owners, [len(own) for own in members]), np.concatenate(members)
    ones = np.ones(len(index))
    used = takers[index] if constraint.agents is None else ones
    ground = lifted.problem.ground
    return Loads(constraint.origin, None, ground, agent, index, used, ones, ones * np.inf, ones < 0, len(ones), False)


def _ranks(lifted: Lifted, constraint: Constraint, family: Independent, chosen: Ids) -> Iterator[Loads]:
    """A matroid without rows is at its limit when the set is a base."""
    agent = np.array([-1]) if constraint.agents is None else np.flatnonzero(constraint.agents)
    counted_quickly = family.matroid.name == "graphic"
    if lifted.n * len(agent) > (_MOST_CELLS if counted_quickly and len(agent) < 100 else _MOST_RANKED):
        return
    used = np.append(np.bincount(lifted.agent[chosen], minlength=lifted.k), len(chosen))[agent].astype(np.float64)
    upper = np.array([family.matroid.rank(max(one, 0), np.arange(lifted.n)) for one in agent.tolist()], np.float64)
    lower = np.full(len(agent), -np.inf)
    yield Loads(constraint.origin, None, None, agent, agent * 0, used, lower, upper, used >= upper, len(agent), False)


def _of_rows(lifted: Lifted, constraint: Constraint, rows: Rows, chosen: Ids) -> Loads:
    agents, width = constraint.agents, max(rows.matrix.width, 1)
    owners = np.zeros(1, np.int64) if agents is None else np.flatnonzero(agents)
    own = chosen if agents is None else chosen[agents[lifted.agent[chosen]]]
    touched, amounts = entries(lifted, rows, own, apart=agents is not None)[1:]
    if len(owners) * width <= _MOST_CELLS or agents is None:
        cells = (owners[:, None] * width + np.arange(rows.matrix.width)).ravel()
    else:
        cells = np.unique(touched)
    used = np.bincount(np.searchsorted(cells, touched), amounts, len(cells)).astype(np.float64)
    agent, index = np.divmod(cells, width)
    lower, upper = rows.lower.at(agent, index), rows.upper.at(agent, index)
    full = used >= np.where(np.isfinite(upper), rows.ceiling(np.nan_to_num(upper, posinf=0), index, share=-1), np.inf)
    if isinstance(constraint.family, Knapsack):
        full |= _nothing_fits(lifted, constraint, rows, chosen, cells, rows.ceiling(upper, index) - used)
    limited = (np.isfinite(rows.lower.dense) | np.isfinite(rows.upper.dense)).sum(axis=1)
    total = int(limited[0] * len(owners) if len(limited) == 1 else limited[owners].sum())
    adjustable = isinstance(constraint.family, Cardinality | Independent | Knapsack | HittingSet)
    agent = agent - (agents is None)
    return Loads(constraint.origin, rows, rows.index, agent, index, used, lower, upper, full, total, adjustable)


def entries(lifted: Lifted, rows: Rows, pairs: Ids, apart: bool) -> tuple[Ids, Ids, Floats]:
    """Each entry of these pairs: its place in `pairs`, its cell (agent · width + row, if `apart`) and its amount."""
    agent = lifted.agent[pairs].astype(np.int64)
    block = sparse.coo_array(rows.matrix.rows(agent, lifted.element[pairs]))
    return block.row, block.col + agent[block.row] * rows.matrix.width * apart, block.data.astype(np.float64)


def _nothing_fits(lifted: Lifted, constraint: Constraint, rows: Rows, chosen: Ids, cells: Ids, room: Floats) -> Mask:
    """The cells whose room is less than each size that they could still be given."""
    size = rows.matrix
    if not len(cells) or lifted.size * size.entries > _MOST_ENTRIES * size.values.shape[0]:
        return np.zeros(len(cells), bool)
    free = np.flatnonzero(~mask_of(chosen, lifted.size))
    if constraint.agents is None:
        free = free[
            np.bincount(lifted.element[chosen], minlength=lifted.n)[lifted.element[free]]
            < lifted.most[lifted.element[free]]
        ]
    _, cell, amount = entries(lifted, rows, free, apart=constraint.agents is not None)
    place = np.minimum(np.searchsorted(cells, cell), len(cells) - 1)
    known = (cells[place] == cell) & (amount > 0)
    offered, fitting = (
        np.bincount(place[kept], minlength=len(cells)) for kept in (known, known & (amount <= room[place]))
    )
    return (offered > 0) & (fitting == 0)
