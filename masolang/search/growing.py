"""The greedy steps that a first answer is built from. Each adds pairs to a state whose objective is to be raised."""

from __future__ import annotations

import bisect
import contextlib

import numpy as np

from masolang.combinatorial.greedy import greedy
from masolang.incremental.state import State
from masolang.ir import Floats, Sum
from masolang.runtime import effort
from masolang.runtime.run import Interrupted, Run
from masolang.search.constraints import curved_limits, flatten, with_slack
from masolang.search.goals import CappedSlices, negated

_BATCH = 0.1  # share of the pairs held that may be added on one reading of the gains, where gains can rise


def add_gainful(state: State, run: Run) -> bool:
    """Add what raises the value. Says whether that is a sound way to begin, which for a submodular cost it is not."""
    lifted, before = state.lifted, state.engine.count
    if not lifted.problem.maximize and lifted.submodular:
        return False
    floor = -np.inf if any(constraint.family.maximal for constraint in lifted.constraints) else 0.0
    try:
        if state.objective.shape.holds("submodular"):
            greedy(state, run, floor=floor)
        else:
            _add_eagerly(state, run, floor)
    except Interrupted:
        if floor < 0 or state.engine.count == before:
            _add_by_first_gains(state, floor)
    _drop_past_ceilings(state, before)
    return True


def _add_by_first_gains(state: State, floor: float) -> None:
    gains = state.changes()
    wanted = np.flatnonzero((gains > floor) & ~state.taken)
    state.add_fitting(wanted[np.argsort(-gains[wanted], kind="stable")])


def _add_eagerly(state: State, run: Run, floor: float) -> None:
    """Where gains can rise, none is trusted for long, and a gain of 0 may lead to more."""
    pairs = np.arange(state.lifted.size)
    while len(pairs := pairs[state.fits(pairs)]):
        gains = state.changes(pairs, run.threads)
        best = np.argsort(-gains, kind="stable")[: int(_BATCH * state.engine.count) + 1]
        if not len(best := best[gains[best] >= floor]):
            return
        state.add_fitting(pairs[best])
        run.check()


def _drop_past_ceilings(state: State, kept: int) -> None:
    """Greedy knows only linear limits. Take its last picks back until those on slices that it raised hold too."""
    lifted, order = state.lifted, state.engine.chosen[: state.engine.count].astype(np.int64)
    limits = [(each.slices, *with_slack(each)) for each in curved_limits(lifted)]

    def is_past(count: int) -> bool:
        for slices, lower, upper in limits:
            values = slices.measure(lifted.agent[order[:count]], lifted.element[order[:count]])[0]
            if (slices.shape.monotone and np.any(values > upper)) or (
                slices.shape.decreasing and np.any(values < lower)
            ):
                return True
        return False

    if is_past(len(order)):
        state.toggle(order[kept + bisect.bisect_left(range(kept + 1, len(order) + 1), True, key=is_past) :])


def _costs(appeal: Floats) -> Floats:
    """Positive prices, which are the costs themselves if no pair gains."""
    cost = appeal.max(initial=0) - appeal
    return cost + 1e-9 * (cost.max(initial=0) or 1)


def meet_floors(state: State, appeal: Floats, run: Run) -> None:
    """Reach the limits on slices that more pairs bring nearer, by the most progress for the cost (Wolsey)."""
    lifted, terms = state.lifted, []
    for limits in curved_limits(lifted):
        slices, floor = limits.slices, limits.lower
        if slices.shape.decreasing:
            slices, floor = negated(slices), -limits.upper
        if slices.shape.monotone and np.any(wanted := floor > 0):
            cap = np.where(wanted, floor, 1.0)
            terms.append(CappedSlices.term(slices, cap, wanted / cap))
    if terms:
        progress, price = State(lifted, state.chosen, objective=Sum(tuple(terms))), _costs(appeal)
        if appeal.max(initial=0) > 0:  # then it is room that is scarce, and every pair takes some
            price += price.max()
        try:
            greedy(progress, run, price=price)
        except Interrupted:
            _add_by_first_gains(progress, 0.0)
        state.reset(progress.chosen)


def fill_rows(state: State, appeal: Floats, run: Run) -> None:
    """Meet lower limits greedily. Each round, every short row asks for its best pair, and the best asks are met."""
    lifted, rows = state.lifted, flatten(state.lifted)
    short = np.flatnonzero(rows.lower > 0)
    matrix, demand = rows.matrix[short], rows.lower[short]
    helps, cost = matrix.maximum(0).sign(), _costs(appeal)
    helps.eliminate_zeros()
    late_rounds = 0
    while (lacking := (matrix @ state.taken.astype(np.float64) < demand) & (np.diff(helps.indptr) > 0)).any():
        late_rounds += run.stopped
        if late_rounds > effort.LATE_FILLING_ROUNDS:
            return
        useful = helps.T @ lacking.astype(np.float64)
        pairs = np.flatnonzero(useful > 0)
        pairs = pairs[state.fits(pairs, rows_only=True)]
        rank = np.full(lifted.size, lifted.size)
        rank[pairs[np.argsort(cost[pairs] / useful[pairs], kind="stable")]] = np.arange(len(pairs))
        needy = helps[lacking]
        favourite = np.minimum.reduceat(rank[needy.indices], needy.indptr[:-1])
        # A pair is added only if it is the favourite of most rows that it helps: few then overlap.
        votes = np.bincount(favourite, minlength=lifted.size + 1)[rank[pairs]]
        winners = pairs[votes > (0 if late_rounds else useful[pairs] / 2)]
        before = state.engine.count
        state.add_fitting(winners[np.argsort(rank[winners])])
        if state.engine.count == before:
            return


def place_largest_first(state: State, run: Run) -> None:
    """Give out the elements that must be placed, though each is a burden, starting with the heaviest."""
    lifted = state.lifted
    exact = (lifted.least == lifted.most) & (state.engine.takers < lifted.least)
    if len(pairs := np.flatnonzero(exact[lifted.element] & ~state.taken)):
        burden, lightest = np.abs(state.changes(pairs)), np.full(lifted.n, np.inf)
        np.minimum.at(lightest, lifted.element[pairs], burden)
        price = np.ones(lifted.size)
        price[pairs] = (lightest[lifted.element[pairs]] / (burden.max() or 1) + 1e-9) ** 2
        with contextlib.suppress(Interrupted):
            greedy(state, run, candidates=pairs, floor=-np.inf, price=price)
