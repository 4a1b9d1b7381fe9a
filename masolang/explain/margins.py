"""What one more unit of a limit is worth at the answer itself: the best pair that it would let in.

A pair that other limits also keep out is charged for the cheapest removal that makes room in each of them.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from masolang.algebra.size import size_of
from masolang.explain.loads import Loads, entries
from masolang.ir import Floats, Ids, Mask
from masolang.ir.arrays import mask_of
from masolang.ir.lifted import Lifted

_MOST_PAIRS, _MOST_NONZEROS, _MOST_LIMITED = 400_000, 20_000_000, 1_500_000
_MOST_GENERAL_PAIRS = 500  # where gains are not computed by a kernel


@dataclass(frozen=True, eq=False)
class _Claims:
    """Free pair `pair[j]` would take `amount[j]` of `cell[j]`, and pays `toll[j]` to make room there."""

    pair: Ids
    cell: Ids
    amount: Floats
    blocked: Mask
    toll: Floats


def _affordable(lifted: Lifted) -> bool:
    if lifted.size > (_MOST_PAIRS if lifted.problem.objective.compiled else _MOST_GENERAL_PAIRS):
        return False
    matrices = [rows.matrix for constraint in lifted.constraints for rows in constraint.family.rows]
    limited = sum(lifted.size * matrix.entries / matrix.values.shape[0] for matrix in matrices)
    return limited <= _MOST_LIMITED and size_of(lifted).nonzeros <= _MOST_NONZEROS


def marginal_prices(lifted: Lifted, chosen: Ids, groups: list[Loads]) -> list[Floats] | None:
    """For each group, by cell. None if the model is too large, or has a family that rows do not describe."""
    if not all(constraint.family.linear for constraint in lifted.constraints) or not _affordable(lifted):
        return None
    from masolang.incremental.state import State

    gain, taken = lifted.sign * State(lifted, chosen, constraints=()).changes(), mask_of(chosen, lifted.size)
    every, takers = np.arange(lifted.size), np.bincount(lifted.element[chosen], minlength=lifted.n)
    holders = _claims(every, lifted.element, np.ones(lifted.size), lifted.most - takers, gain, taken)
    moved = mask_of(holders.pair[holders.blocked], lifted.size)
    claims = {loads: _on_rows(lifted, loads, gain, taken, moved) for loads in groups if loads.rows is not None}
    net = gain - sum(np.bincount(own.pair, own.toll, lifted.size) for own in (holders, *claims.values()))
    return [lifted.sign * _best(loads, claims.get(loads, holders), net) for loads in groups]


def _on_rows(lifted: Lifted, loads: Loads, gain: Floats, taken: Mask, moved: Mask) -> _Claims:
    """A pair that only moves an element between agents leaves the union as it is."""
    assert loads.rows is not None
    apart = bool(len(loads.agent) and loads.agent[0] >= 0)
    pairs = np.flatnonzero(~moved | apart | (not loads.rows.matrix.shared))
    place, code, amount = entries(lifted, loads.rows, pairs, apart)
    codes = np.maximum(loads.agent, 0) * loads.rows.matrix.width + loads.index
    cell = np.searchsorted(codes, code)
    known = (np.append(codes, -1)[cell] == code) & (amount > 0)
    return _claims(pairs[place[known]], cell[known], amount[known], loads.upper - loads.used, gain, taken)


def _claims(pair: Ids, cell: Ids, amount: Floats, room: Floats, gain: Floats, taken: Mask) -> _Claims:
    held, cheapest = taken[pair], np.full(len(room), 1e300)
    np.minimum.at(cheapest, cell[held], -gain[pair[held]])
    pair, cell, amount = pair[~held], cell[~held], amount[~held]
    blocked = amount > room[cell]
    return _Claims(pair, cell, amount, blocked, np.where(blocked & (cheapest[cell] < 1e300), cheapest[cell], 0.0))


def _best(loads: Loads, claims: _Claims, net: Floats) -> Floats:
    priceable = loads.of_takers or (loads.rows is not None and np.all(loads.rows.matrix.csr.data >= 0))
    if not (loads.adjustable and priceable):
        return np.full(len(loads.used), np.nan)
    best, optional = np.full(len(loads.used), -np.inf), ~loads.bare
    counted = claims.blocked | ~optional[claims.cell]
    np.maximum.at(best, claims.cell[counted], ((net[claims.pair] + claims.toll) / claims.amount)[counted])
    return np.where(optional, np.maximum(best, 0), np.where(np.isfinite(best), best, np.nan))
