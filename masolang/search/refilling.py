"""Exchange search for maximizing a monotone function under upper limits only."""

from __future__ import annotations

import numpy as np

from masolang.incremental.state import State
from masolang.ir import Ids, Sum
from masolang.ir.lifted import Lifted
from masolang.kernels.dice import Dice
from masolang.kernels.refilling import LONGEST_TRIAL, Refill, exchange
from masolang.runtime import effort
from masolang.runtime.board import Board
from masolang.runtime.run import Run
from masolang.search.candidates import promising_pairs
from masolang.search.cooling import cool
from masolang.search.goals import gains, is_separable

_BREADTHS = 4, 6, 10  # candidates for each member
_AGITATIONS = 0.05, 0.1, 0.15  # shares of moves that lose value, at first


def improve_packing(board: Board, start: Ids, run: Run, work: float) -> Ids:
    pairs = promising_pairs(board, start, run, run.rng.choice(_BREADTHS))
    agitation = run.rng.choice(_AGITATIONS)
    return pairs[search_packing(board.lifted.restricted(pairs), np.searchsorted(pairs, start), run, work, agitation)]


def search_packing(
    lifted: Lifted, start: Ids, run: Run, work: float, agitation: float, objective: Sum | None = None
) -> Ids:
    """`objective`, which is to be raised, replaces the model's."""
    state = State(lifted, start, objective=objective or gains(lifted))
    state.allow_removal()
    locked = np.zeros(lifted.size, np.uint8)
    locked[lifted.forced] = 1
    by_pair = {name: np.zeros(lifted.size) for name in ("gain", "trial_gain", "trial_at")}
    refill = Refill(
        dice=Dice(state=int(run.rng.integers(2**62))),
        separable=is_separable(state.objective),
        locked=locked,
        pair_work=int(25 + state.work_per_pair),
        room=lifted.room[0],
        agent_room=lifted.room[1],
        gain_at=np.full(lifted.size, -1),
        version=np.zeros(lifted.k),
        touched_at=np.zeros(lifted.k),
        moved=np.zeros(LONGEST_TRIAL),
        best=state.taken.copy(),
        best_value=state.engine.value,
        **by_pair,
    )

    def hold(temperature: float, work: float) -> tuple[int, int]:
        refill.temperature, refill.climbs, first, until = temperature, 0, refill.trial, refill.work + work
        while refill.work < until and not run.stopped:
            exchange(state.engine, refill, int(min(until, refill.work + effort.WORK_BETWEEN_CHECKS)) + 1)
        return refill.climbs, refill.trial - first

    cool(hold, 1e-4 * np.abs(state.changes(start)).sum() / max(len(start), 1) + 1e-300, work, agitation, span=5)
    return np.flatnonzero(refill.best)
