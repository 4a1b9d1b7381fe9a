"""Annealing for any objective that the kernels can evaluate, under any linear rows."""

from __future__ import annotations

import numpy as np

from ..ir import Ids
from ..kernels.annealing import LONGEST_CHAIN, PENDING_ROWS, Walk, anneal
from ..kernels.dice import Dice
from ..reductions.lifted import Lifted
from ..reductions.state import State
from ..runtime.run import Run
from .rows import flatten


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
        joint = any(term.joint for term in lifted.problem.objective.terms)
        self.walk = Walk(
            dice=Dice(state=int(run.rng.integers(2**62))),
            sign=lifted.sign,
            locked=locked,
            separable=2 if lifted.modular else not joint,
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
        entries = self.state.entries_per_pair * (1 if lifted.modular else 3) + 25 * matrix.nnz / lifted.size
        self.work_per_move = 40 + 150 * (matrix.shape[0] > 0) + 2 * entries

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

    def hold(self, temperature: float, moves: int) -> float:
        """Walk at one temperature. Returns the share of moves that lost value and were accepted."""
        self.walk.temperature, self.walk.climbs = temperature, 0
        chunk = max(int(3e7 / self.work_per_move), 1)
        for done in range(0, moves, chunk):
            if self.run.stopped:
                break
            anneal(self.state.engine, self.walk, min(chunk, moves - done))
        return self.walk.climbs / max(moves, 1)

    def cool(self, work: float, agitation: float) -> None:
        """Heat until the share `agitation` of moves lose value, then cool until next to none do."""
        moves = int(work / self.work_per_move)
        temperature = 1e-4 * self.scale
        probe = max(min(moves // 150, int(40 / agitation)), 20)
        for _ in range(45):
            if self.hold(temperature, probe) >= agitation or self.run.stopped:
                break
            temperature *= 1.3
        for level in np.geomspace(temperature, temperature / 7, 50):
            self.hold(level, moves // 55)
        self.hold(temperature / 100, moves // 30)
