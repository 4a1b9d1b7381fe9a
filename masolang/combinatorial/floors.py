"""A model's floors on monotone submodular values, summed into one function that each floor cuts off at its level."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from masolang.algorithms.roundoff import allowance
from masolang.combinatorial.costs import GAIN_OPERATIONS
from masolang.incremental.state import State
from masolang.ir import Constraint, Floats, Ids, Sum
from masolang.ir.arrays import is_whole, row_entries
from masolang.ir.lifted import Lifted
from masolang.ir.slices import Slices
from masolang.runtime.run import Run

_FOR_ANSWERS, _FOR_BOUNDS = 0.999, 1.001  # shares of the checker's tolerance


class Level(NamedTuple):
    """An answer that reaches `sure` passes the checker, and none passes that stays below `least`."""

    sure: Floats
    least: Floats


class CurvedFloor(NamedTuple):
    """Floors on some `slots` of slices that are not linear, each times `sign`."""

    slices: Slices
    slots: Ids
    sign: float

    def summed(self, slots: Ids | int) -> Sum:
        multipliers = np.zeros(len(self.slices))
        multipliers[slots] = self.sign
        return self.slices.combined(multipliers)


def is_floor(constraint: Constraint) -> bool:
    """Whether it only asks that some monotone submodular values be large enough."""
    family = constraint.family
    if not family.upward_closed or (limits := family.slice_limits) is None:
        return family.upward_closed and family.linear
    shape = limits.slices.shape
    return bool((shape.monotone and shape.submodular) or (shape.decreasing and shape.supermodular))


class Floors:
    """The linear floors come first, as the rows of `matrix`, and then those of `curved`."""

    def __init__(self, lifted: Lifted) -> None:
        self.lifted, self.curved = lifted, list[CurvedFloor]()
        blocks, straight, bent = [sparse.csr_array((0, lifted.size))], [Level(np.zeros(0), np.zeros(0))], []
        self.whole = True
        for block in lifted.rows:
            if block.constraint.family.slice_limits is None:
                blocks.append(block.matrix)
                shares = _FOR_ANSWERS, _FOR_BOUNDS
                straight.append(Level(*(block.rows.floor(block.lower, block.index, share) for share in shares)))
        for constraint in lifted.constraints:
            if (limits := constraint.family.slice_limits) is None:
                continue
            sign = 1.0 if np.isinf(limits.upper).all() else -1.0
            level = limits.lower if sign > 0 else -limits.upper
            slots, slices = np.flatnonzero(np.isfinite(level)), limits.slices
            slack = (limits.tolerance.slack(slots, share, level[slots]) for share in (_FOR_ANSWERS, _FOR_BOUNDS))
            levels = Level(*(np.ceil(level[slots] - some) if slices.whole else level[slots] - some for some in slack))
            self.whole &= slices.whole
            if slices.nonlinear:
                self.curved.append(CurvedFloor(slices, slots, sign))
                bent.append(levels)
            else:
                blocks.append(sign * slices.linear_part(lifted.agent, lifted.element)[slots])
                straight.append(levels)
        self.matrix = sparse.vstack(blocks, format="csr")
        self.sure, self.least = (np.maximum(np.concatenate(side), 0.0) for side in zip(*straight, *bent, strict=True))
        self.whole = self.whole and is_whole(self.matrix) and is_whole(self.sure)


class Cover:
    """A growing set. `gains[p]` is by how much pair p would lower the floors' summed `deficit`."""

    def __init__(self, floors: Floors, start: Ids, run: Run) -> None:
        self.floors, self.run, lifted = floors, run, floors.lifted
        self.taken = np.zeros(lifted.size, bool)
        self.taken[start] = True
        self._by_pair = floors.matrix.T.tocsr()
        self._loads = floors.matrix @ self.taken
        sums = (floor.summed(slot) for floor in floors.curved for slot in run.watching(floor.slots.tolist()))
        self._states = [State(lifted, start, objective=total, constraints=()) for total in sums]
        self._linear_gains = np.zeros(lifted.size)
        self._update(np.arange(lifted.size))

    def add(self, pair: int) -> None:
        _, rows, amounts = row_entries(self._by_pair, np.array([pair]))
        unmet = rows[self._loads[rows] < self.floors.sure[rows]]
        self.taken[pair] = True
        self._loads[rows] += amounts
        for state in self._states:
            state.toggle(pair)
        self._update(np.unique(row_entries(self.floors.matrix, unmet)[1]))

    def _update(self, touched: Ids) -> None:
        floors, rows = self.floors, len(self._loads)
        deficits = np.maximum(floors.sure - np.append(self._loads, [state.value for state in self._states]), 0.0)
        place, row, amount = row_entries(self._by_pair, touched)
        self._linear_gains[touched] = np.bincount(place, np.minimum(amount, deficits[row]), len(touched))
        self.gains = np.where(self.taken, 0.0, self._linear_gains)
        for state, deficit in zip(self._states, deficits[rows:].tolist(), strict=True):
            if deficit:
                free = np.flatnonzero(~self.taken)
                self.gains[free] += np.clip(state.sweep(free, self.run), 0.0, deficit)
        self.deficit = float(deficits.sum())
        doubt = floors.sure - floors.least
        if not floors.whole:
            doubt += allowance(floors.sure, GAIN_OPERATIONS)
        # Every feasible set has pairs whose gains here add up to this much.
        self.certain_deficit = float(np.maximum(deficits - doubt, 0.0).sum())
