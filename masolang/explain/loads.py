"""How much of each limit an answer uses. The work grows with the answer, not with the number of pairs."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from masolang.ir import Constraint, Domain, Floats, Ids, Mask, Origin, Rows, Scope
from masolang.ir.arrays import mask_of
from masolang.ir.compared import Compared
from masolang.ir.domain import product_of
from masolang.ir.lifted import Lifted
from masolang.ir.rows import RELATIVE_SLACK
from masolang.ir.slices import Slices

_MOST_CELLS = 1_000_000  # beyond this, limits that the answer does not touch are not looked at
_MOST_ENTRIES = 3_000_000  # of a row of sizes, when looking for its smallest unused one
_MOST_DROPPED = 20_000  # chosen pairs times (pairs + agents), when trying a floor without each pair in turn


@dataclass(frozen=True, eq=False)
class Loads:
    """Cell j is the limit on `domain`'s member `index[j]`, for `agent[j]` (-1 if it is on all agents together).

    `full` marks the cells with no room for another element, and `bare` those that can spare none. `rows` is None for
    the limits on each element's takers, and for a comparison that is measured by its sides. A limit is `adjustable`
    if the model gives it as a number.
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
    bare: Mask
    total: int
    adjustable: bool = True
    of_takers: bool = False

    @property
    def binding(self) -> Mask:
        return self.full | self.bare

    def names(self, lifted: Lifted, cell: int) -> tuple[str | None, str | None]:
        agent = int(self.agent[cell])
        who = lifted.problem.agents.show(agent) if agent >= 0 and lifted.k > 1 else None
        return who, None if self.domain is None else self.domain.show(int(self.index[cell]))


def loads_of(lifted: Lifted, chosen: Ids) -> Iterator[Loads]:
    if lifted.problem.copies:
        yield _of_takers(lifted, chosen)
    for constraint in lifted.constraints:
        family = constraint.family
        two_sided = family.compared and family.compared.left.pieces and family.compared.right.pieces
        if family.linear and not two_sided:
            yield from (_of_rows(lifted, constraint, rows, chosen) for rows in family.rows)
        elif family.compared and constraint.written:
            yield _of_sides(lifted, constraint, family.compared, chosen)


def _of_takers(lifted: Lifted, chosen: Ids) -> Loads:
    copies, n = lifted.problem.copies, lifted.n
    assert copies is not None
    used = np.bincount(lifted.element[chosen], minlength=n).astype(np.float64)
    lower = np.where(copies.least > 0, copies.least, -np.inf)
    upper = np.where(copies.most <= lifted.k, copies.most, np.inf)
    cells, marks = (np.full(n, -1), np.arange(n)), (used >= upper, used <= lower)
    return Loads(copies.origin, None, lifted.problem.ground, *cells, used, lower, upper, *marks, n, of_takers=True)


def _of_rows(lifted: Lifted, constraint: Constraint, rows: Rows, chosen: Ids) -> Loads:
    apart, width, owners = constraint.scope is Scope.AGENT, max(rows.matrix.width, 1), np.array(constraint.owners, int)
    own = chosen[np.isin(lifted.agent[chosen], owners)] if apart else chosen
    touched, amounts = entries(lifted, rows, own, apart)[1:]
    if len(owners) * width <= _MOST_CELLS or not apart:
        cells = (owners[:, None] * width + np.arange(rows.matrix.width)).ravel()
    else:
        cells = np.unique(touched)
    places = np.searchsorted(cells, touched)
    used = np.bincount(places, amounts, len(cells)).astype(np.float64)
    agent, index = np.divmod(cells, width)
    lower, upper = rows.lower.at(agent, index), rows.upper.at(agent, index)
    full, bare = _meets(used, upper), _meets(-used, -lower)
    sizes = rows.matrix.csr.data
    if np.all(sizes >= 0) and np.any(sizes != 1):
        full |= _nothing_fits(lifted, apart, rows, chosen, cells, rows.ceiling(upper, index) - used)
        smallest = np.full(len(cells), np.inf)
        np.minimum.at(smallest, places[amounts > 0], amounts[amounts > 0])
        bare |= (lower > 0) & (used - smallest < rows.floor(lower, index))
    limited = (np.isfinite(rows.lower.dense) | np.isfinite(rows.upper.dense)).sum(axis=1)
    total = int(limited[0] * len(owners) if len(limited) == 1 else limited[owners].sum())
    adjustable = (constraint.stated or constraint.family).adjustable and constraint.written
    agent = agent if apart else agent - 1
    return Loads(constraint.origin, rows, rows.index, agent, index, used, lower, upper, full, bare, total, adjustable)


def _meets(used: Floats, upper: Floats) -> Mask:
    """Whether each load is at its limit, but for rounding."""
    return np.isfinite(upper) & (upper - used <= np.minimum(RELATIVE_SLACK * np.abs(upper), 0.5))


def _of_sides(lifted: Lifted, constraint: Constraint, compared: Compared, chosen: Ids) -> Loads:
    """The load is the side with the terms, and its limit is the other side."""
    left, operator, right = compared if compared.left.pieces else compared.reversed()
    apart, pairs = constraint.scope is Scope.AGENT, (lifted.agent[chosen], lifted.element[chosen])
    used, limit = left.measure(*pairs)[0], right.measure(*pairs)[0]
    lower = np.where(operator == "<=", -np.inf, limit)
    upper = np.where(operator == ">=", np.inf, limit)
    full, bare = _meets(used, upper), _meets(-used, -lower)
    if operator == ">=" and not right.pieces and left.shape.monotone:
        bare |= _nothing_spare(left, limit, pairs, used)
    agent, index = np.divmod(np.arange(len(used)), max(len(used) // lifted.k if apart else len(used), 1))
    held = np.isin(agent, constraint.owners)
    live = (used != 0) | (limit != 0) | (not right.pieces)  # 0 against 0 is an agent that takes no part
    indices = left.indices[1:] if apart else left.indices
    cells = (agent if apart else agent - 1)[held], index[held]
    figures, marks = (used[held], lower[held], upper[held]), ((full & live)[held], (bare & live)[held])
    domain = product_of(indices) if indices else None
    return Loads(constraint.origin, None, domain, *cells, *figures, *marks, int(held.sum()))


def _nothing_spare(slices: Slices, floors: Floats, pairs: tuple[Ids, Ids], used: Floats) -> Mask:
    """The floors that break without any one of the pairs that count towards them."""
    count = len(pairs[0])
    if not count or count * (count + slices.k) > _MOST_DROPPED or count * len(used) > _MOST_ENTRIES:
        return np.zeros(len(used), bool)
    agents, members = pairs
    without = np.array([slices.measure(np.delete(agents, at), np.delete(members, at))[0] for at in range(count)])
    counting, breaks = without < used, without < floors
    return np.asarray(breaks.any(axis=0) & (breaks == counting).all(axis=0))


def entries(lifted: Lifted, rows: Rows, pairs: Ids, apart: bool) -> tuple[Ids, Ids, Floats]:
    """Each entry of these pairs: its place in `pairs`, its cell (agent · width + row, if `apart`) and its amount."""
    agent = lifted.agent[pairs].astype(np.int64)
    block = sparse.coo_array(rows.matrix.rows(agent, lifted.element[pairs]))
    return block.row, block.col + agent[block.row] * rows.matrix.width * apart, block.data.astype(np.float64)


def _nothing_fits(lifted: Lifted, apart: bool, rows: Rows, chosen: Ids, cells: Ids, room: Floats) -> Mask:
    """The cells whose room is less than each size that they could still be given."""
    size = rows.matrix
    if not np.isfinite(room).any() or lifted.size * size.entries > _MOST_ENTRIES * size.values.shape[0]:
        return np.zeros(len(cells), bool)
    free = np.flatnonzero(~mask_of(chosen, lifted.size))
    if not apart:
        has_room = np.bincount(lifted.element[chosen], minlength=lifted.n) < lifted.most
        free = free[has_room[lifted.element[free]]]
    _, cell, amount = entries(lifted, rows, free, apart)
    place = np.minimum(np.searchsorted(cells, cell), len(cells) - 1)
    known = (cells[place] == cell) & (amount > 0)
    offered = np.bincount(place[known], minlength=len(cells))
    fitting = np.bincount(place[known & (amount <= room[place])], minlength=len(cells))
    return (offered > 0) & (fitting == 0)
