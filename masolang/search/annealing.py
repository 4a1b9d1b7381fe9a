"""Annealing for any objective that the kernels can evaluate, under any linear rows."""

from __future__ import annotations

import numpy as np

from masolang.incremental.state import State
from masolang.ir import Ids
from masolang.ir.lifted import Lifted
from masolang.kernels.annealing import LONGEST_CHAIN, PENDING_ROWS, Walk, anneal
from masolang.kernels.dice import Dice
from masolang.runtime.run import Run
from masolang.search.cooling import cool
from masolang.search.rows import flatten


class Annealer:
    """A walk from `start`, which need not be feasible. With `keep_union`, only the elements' owners change."""

    def __init__(self, lifted: Lifted, start: Ids, run: Run, keep_union: bool = False) -> None:
        self.lifted, self.run = lifted, run
        self.state = State(lifted, np.union1d(start, lifted.forced), constraints=())
        self.state.allow_removal()
        union = np.bincount(lifted.element[start], minlength=lifted.n) if keep_union else None
        rows, taken = flatten(lifted, union), self.state.taken
        matrix, by_pair = rows.matrix, rows.matrix.tocsc()
        load = matrix @ taken.astype(np.float64)
        broken = int(np.count_nonzero((load < rows.lower) | (load > rows.upper)))
        sample = self.state.chosen if len(start) else np.arange(lifted.size)
        margins = np.abs(self.state.changes(run.rng.choice(sample, min(len(sample), 500), replace=False)))
        self.scale = float(margins.mean()) or float(np.abs(self.state.changes()).mean()) or 1.0
        typical = abs(matrix).sum(axis=1) / np.maximum(np.diff(matrix.indptr), 1)
        locked = np.zeros(lifted.size, np.uint8)
        locked[lifted.forced] = 1
        self.walk = Walk(
            dice=Dice(state=int(run.rng.integers(2**62))),
            sign=lifted.sign,
            locked=locked,
            separable=2 if lifted.modular else lifted.separable,
            rows=matrix.shape[0],
            pair_ptr=by_pair.indptr,
            pair_rows=by_pair.indices,
            pair_values=by_pair.data,
            row_ptr=matrix.indptr,
            row_pairs=matrix.indices,
            row_values=matrix.data,
            row_element=rows.element,
            lower=rows.lower,
            upper=rows.upper,
            load=load,
            broken=broken,
            price=np.where(rows.element >= 0, 100.0, 3.0) * self.scale / typical,
            chain=np.zeros(LONGEST_CHAIN),
            pending=np.zeros(PENDING_ROWS),
            longest=8,
            persistence=0.8,
            best=taken.copy(),
            best_value=-np.inf if broken else lifted.sign * self.state.engine.value,
            journal=np.zeros(lifted.size + 1, np.int32),
            entry_pair=np.repeat(np.arange(lifted.size), np.diff(by_pair.indptr)),
        )
        self._list_members()
        self.work_per_move = (
            50
            + 300 * (len(load) > 0)
            + 60 * matrix.nnz / lifted.size
            + (4 if len(load) else 1) * self.state.work_per_pair
        )

    def _list_members(self) -> None:
        walk = self.walk
        entries = np.flatnonzero(self.state.taken[walk.entry_pair])
        entries = entries[np.argsort(walk.pair_rows[entries], kind="stable")]
        rows = walk.pair_rows[entries]
        walk.inside_count = np.bincount(rows, minlength=walk.rows)
        walk.inside, walk.inside_at = np.zeros((2, len(walk.entry_pair)), np.int32)
        walk.inside_at[entries] = np.arange(len(entries)) - (np.cumsum(walk.inside_count) - walk.inside_count)[rows]
        walk.inside[walk.row_ptr[rows] + walk.inside_at[entries]] = entries

    @property
    def best(self) -> Ids | None:
        """The best set met that breaks no row."""
        return np.flatnonzero(self.walk.best) if self.walk.best_value > -np.inf else None

    def hold(self, temperature: float, work: float) -> tuple[int, int]:
        self.walk.temperature, self.walk.climbs = temperature, 0
        moves, chunk = int(work / self.work_per_move) + 1, int(3e7 / self.work_per_move) + 1
        for done in range(0, moves, chunk):
            if not self.run.stopped:
                anneal(self.state.engine, self.walk, min(chunk, moves - done))
        return self.walk.climbs, moves

    def cool(self, work: float, agitation: float) -> None:
        cool(self.hold, 1e-4 * self.scale, work, agitation, span=8)
