"""Tabu search by swaps, for choosing a few elements that are worth more together, as in dispersion."""

from __future__ import annotations

import numpy as np

from masolang.incremental.state import State
from masolang.ir import Ids, Sum
from masolang.ir.arrays import mask_of
from masolang.ir.lifted import Lifted
from masolang.kernels.dice import Dice
from masolang.kernels.tabu import Tabu, swap_with_tabu
from masolang.runtime import effort
from masolang.runtime.board import Board
from masolang.runtime.run import Run
from masolang.search.candidates import promising_pairs
from masolang.search.constraints import required_pairs, size_and_covers
from masolang.search.goals import plain_terms

_BREADTH = 20  # candidates for each member: every step reads them all


def search_with_tabu(lifted: Lifted, start: Ids, run: Run, work: float) -> Ids:
    state = State(lifted, start, objective=Sum(plain_terms(lifted)))
    state.allow_removal()
    sizes = size_and_covers(lifted, lifted.constraints)
    tabu = Tabu(
        dice=Dice(state=int(run.rng.integers(2**62))),
        sign=lifted.sign,
        least=sizes.least if sizes else 0,
        room=sizes.most if sizes else lifted.room[0],
        locked=mask_of(required_pairs(lifted), lifted.size),
        barred_until=np.zeros(lifted.size),
        best=state.taken.copy(),
        best_value=lifted.sign * state.engine.value,
        pair_work=int(state.work_per_pair),
    )
    while tabu.work < work and not run.stopped:
        swap_with_tabu(state.engine, tabu, int(min(work, tabu.work + effort.WORK_BETWEEN_CHECKS)) + 1)
    return np.flatnonzero(tabu.best)


def improve_with_tabu(board: Board, start: Ids, run: Run, work: float) -> Ids:
    pairs = promising_pairs(board, start, run, _BREADTH)
    return pairs[search_with_tabu(board.lifted.restricted(pairs), np.searchsorted(pairs, start), run, work)]
