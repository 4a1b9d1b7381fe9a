"""Greedy under knapsacks, steered by density: a pair's gain over its price, the sum of its shares of the knapsacks."""

from __future__ import annotations

import numpy as np

from masolang.combinatorial.greedy import greedy
from masolang.incremental.state import State
from masolang.ir import Floats, Ids
from masolang.runtime.run import Run

EPSILON = 0.1
LEAST_PRICE = 1e-100  # of a pair that takes no room
_BATCH = 64  # gains refreshed at once; it grows until the best of them beats all stale ones


def sweep_factor(p: float, knapsacks: int) -> float:
    return 1 / ((1 + EPSILON) * (p + 2 * knapsacks + 1))


def sweep_thresholds(state: State, pairs: Ids, price: Floats, factor: float, run: Run) -> Ids:
    """The best of the single pairs and of greedy above each density ρ on a grid (Badanidiyuru and Vondrák).

    If a knapsack refuses a pair, the set or that pair gains ρ/2. If none does, the set gains (optimum - d·ρ)/(p + 1).
    So the grid can end at the first ρ above twice the best gain.
    """
    start, offset, gains = state.chosen, state.value, state.sweep(pairs, run)
    if gains.max(initial=0) <= 0:
        return start
    best, worth, density = np.append(start, pairs[gains.argmax()]), gains.max(), 0.0
    while True:
        density = _greedy_above(state, pairs, gains, price, density, run)  # all thresholds up to this give this set
        if state.value - offset > worth:
            best, worth = state.chosen, state.value - offset
        if density > 2 * worth:
            return np.sort(best)
        density = max(density * (1 + EPSILON), 2 * factor * worth)
        state.reset(start)


def _greedy_above(state: State, pairs: Ids, gains: Floats, price: Floats, density: float, run: Run) -> float:
    """Greedy by gain among the pairs of at least that density. Returns the least density that it took."""
    least, batch, stale, admit = np.inf, _BATCH, gains.copy(), state.admitter()
    while (alive := (stale > 0) & (stale >= density * price[pairs])).any():
        run.check()
        pairs, stale = pairs[alive], stale[alive]
        top = np.argpartition(-stale, min(batch, len(pairs)) - 1)[:batch]
        fresh = np.where(state.fits(pairs[top], rows_only=True), state.sweep(pairs[top], run), 0)
        stale[top] = fresh = np.where(fresh >= density * price[pairs[top]], fresh, 0)
        batch *= 4
        if fresh.max() >= stale.max() > 0:
            place = top[fresh.argmax()]
            if admit(pairs[place]):
                state.toggle(pairs[place])
                least, stale[place], batch = min(least, stale[place] / price[pairs[place]]), 0, _BATCH
            else:
                stale[top] *= state.fits(pairs[top])
                stale[place] = 0
    return max(float(least), density)


def greedy_plus_best(state: State, pairs: Ids, price: Floats, run: Run) -> Ids:
    """Density order, with the best single addition to each prefix (Yaroslavtsev, Zhou and Avdiukhin)."""
    start, stale = state.chosen, state.sweep(pairs, run)
    order = greedy(state, run, candidates=pairs, price=price, gains=stale).pairs
    best, worth = state.chosen, state.value
    state.reset(start)
    for pair in order.tolist():
        run.check()
        hopeful = np.flatnonzero(stale > worth - state.value)
        stale[hopeful] = np.where(state.fits(pairs[hopeful]), state.sweep(pairs[hopeful], run), -np.inf)
        if len(hopeful) and state.value + stale[hopeful].max() > worth:
            place = hopeful[stale[hopeful].argmax()]
            best, worth = np.append(state.chosen, pairs[place]), state.value + stale[place]
        state.toggle(pair)
    return np.sort(best)
