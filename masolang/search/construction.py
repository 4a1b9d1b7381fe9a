"""A first feasible answer for any model, by greedy choice and repair. It may find none.

Running out of time is no fault here: what has been chosen so far is completed by the cheapest means.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

import numpy as np

from masolang.combinatorial.cheapest import cheapest_is_exact, cheapest_member
from masolang.combinatorial.completion import complete
from masolang.incremental.state import State
from masolang.ir import NO_IDS, Floats, Ids
from masolang.ir.lifted import Lifted
from masolang.runtime import effort
from masolang.runtime.run import Interrupted, Run
from masolang.search.annealing import anneal_until_feasible
from masolang.search.goals import gains
from masolang.search.growing import add_gainful, fill_rows, meet_floors
from masolang.search.saturating import saturate
from masolang.search.suitability import all_is_compiled


def construct(lifted: Lifted, run: Run) -> Ids | None:
    chosen = repair(lifted, NO_IDS, run)
    return None if chosen is None else saturate(lifted, chosen, run)


def repair(lifted: Lifted, start: Ids, run: Run, preference: Floats | None = None, quick: bool = False) -> Ids | None:
    """Keep what fits of `start`, and add what is missing.

    `preference`, from 0 to 1 by pair, replaces the objective's advice. `quick` gives up where greedy choice fails.
    """
    with contextlib.suppress(Interrupted):
        for chosen in _attempts(lifted, start, run, preference, quick):
            if chosen is not None and lifted.feasible(chosen):
                return chosen
    return None


def _attempts(lifted: Lifted, start: Ids, run: Run, preference: Floats | None, quick: bool) -> Iterator[Ids | None]:
    state = State(lifted, lifted.forced, objective=gains(lifted))
    appeal = state.changes(threads=run.threads) if preference is None else preference
    state.add_fitting(start[np.argsort(-appeal[start], kind="stable")])
    meet_floors(state, appeal, run)
    before_gains = state.chosen
    if add_gainful(state, run):
        yield state.chosen
    if cheapest_is_exact(lifted) and not (quick and lifted.size > effort.MOST_PAIRS_FOR_EXACT_REPAIR):
        cost = -appeal if preference is None else 1 - appeal
        yield cheapest_member(lifted, np.where(state.taken, np.minimum(cost, 0), cost), run).members
    has_gained = state.engine.count > len(before_gains)
    fill_rows(state, appeal, run)
    yield (nearest := state.chosen)
    if has_gained:  # the gains may have used up the room that the lower limits need
        state.reset(before_gains)
        fill_rows(state, appeal, run)
        add_gainful(state, run)
        yield state.chosen
    if quick:
        return
    yield complete(lifted, nearest, run)
    if all_is_compiled(lifted) and lifted.size > effort.SMALL_PAIRS:
        yield anneal_until_feasible(lifted, nearest, run)
