"""A first feasible answer for any model, by greedy choice and repair. It may find none."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from masolang.combinatorial.cheapest import cheapest_is_exact, cheapest_member
from masolang.combinatorial.greedy import greedy
from masolang.families.bases import Bases
from masolang.families.spanning_tree import SpanningTree
from masolang.incremental.state import State
from masolang.ir import NO_IDS, Floats, Ids
from masolang.ir.lifted import Lifted
from masolang.runtime.run import Run
from masolang.search.rows import flatten


def construct(lifted: Lifted, run: Run) -> Ids | None:
    return repair(lifted, NO_IDS, run)


def repair(lifted: Lifted, start: Ids, run: Run, preference: Floats | None = None, quick: bool = False) -> Ids | None:
    """Keep what fits of `start`, and add what is missing.

    `preference`, from 0 to 1 by pair, replaces the objective's advice. `quick` gives up where greedy choice fails.
    """
    for chosen in _attempts(lifted, start, run, preference, quick):
        if chosen is not None and lifted.feasible(chosen):
            return chosen
    return None


def _attempts(lifted: Lifted, start: Ids, run: Run, preference: Floats | None, quick: bool) -> Iterator[Ids | None]:
    state = State(lifted, lifted.forced)
    appeal = lifted.sign * state.changes(threads=run.threads) if preference is None else preference
    state.add_fitting(start[np.argsort(-appeal[start], kind="stable")])
    if lifted.problem.maximize:
        maximal = any(isinstance(c.family, Bases | SpanningTree) for c in lifted.constraints)
        greedy(state, run, floor=-np.inf if maximal else 0.0)
        yield state.chosen
    if cheapest_is_exact(lifted) and not (quick and lifted.size > 2000):
        cost = -appeal if preference is None else 1 - appeal
        yield cheapest_member(lifted, np.where(state.taken, np.minimum(cost, 0), cost))
    _fill(state, appeal, run)
    yield state.chosen
    if quick:
        return
    from masolang.combinatorial.completion import complete

    yield complete(lifted, state.chosen, run)
    if all(constraint.family.linear for constraint in lifted.constraints) and lifted.size > 120:
        yield _anneal(lifted, state.chosen, run)


def _fill(state: State, appeal: Floats, run: Run) -> None:
    """Meet lower limits greedily. Each round, every short row asks for its best pair, and the best asks are met."""
    lifted, rows = state.lifted, flatten(state.lifted)
    short = np.flatnonzero(rows.lower > 0)
    matrix, demand = rows.matrix[short], rows.lower[short]
    by_pair, cost = matrix.tocsc(), appeal.max(initial=0) - appeal
    cost += 1e-9 * (cost.max(initial=0) or 1)
    while (lacking := matrix @ state.taken.astype(np.float64) < demand).any():
        run.check()
        useful = by_pair.T @ lacking.astype(np.float64)
        pairs = np.flatnonzero(useful > 0)
        pairs = pairs[state.fits(pairs, rows_only=True)]
        rank = np.full(lifted.size, lifted.size)
        rank[pairs[np.argsort(cost[pairs] / useful[pairs], kind="stable")]] = np.arange(len(pairs))
        needy = matrix[lacking]
        favourite = np.minimum.reduceat(rank[needy.indices], needy.indptr[:-1])
        # A pair is added only if it is the favourite of most rows that it helps: few then overlap.
        votes = np.bincount(favourite, minlength=lifted.size + 1)[rank[pairs]]
        winners = pairs[votes > useful[pairs] / 2]
        before = state.engine.count
        state.add_fitting(winners[np.argsort(rank[winners])])
        if state.engine.count == before:
            return


def _anneal(lifted: Lifted, start: Ids, run: Run) -> Ids | None:
    from masolang.search.annealing import Annealer
    from masolang.search.core import is_compiled

    if not is_compiled(lifted):
        return None
    annealer = Annealer(lifted, start, run)
    for _ in range(40):
        annealer.hold(0.05 * annealer.scale, min(3e3 * lifted.size + 3e6, 1e8))
        if annealer.best is not None:
            break
    return annealer.best
