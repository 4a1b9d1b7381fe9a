"""Saturate (Krause, McMahan, Guestrin and Gupta): bisect on a level, and greedily raise every slice up to it."""

from __future__ import annotations

import numpy as np

from masolang.combinatorial.greedy import greedy
from masolang.incremental.state import State
from masolang.ir import Floats, Ids, Sum
from masolang.ir.lifted import Lifted
from masolang.runtime import effort
from masolang.runtime.run import Interrupted, Run
from masolang.search.goals import CappedSlices, Worst, plain_terms, turned, worst_cases
from masolang.search.growing import fill_rows, meet_floors, place_largest_first

_DOUBT = 0.25  # share of the range above a failed level that stays open
_SLOPE = 1e-3  # of a slice above the level, so that a better total breaks ties


def saturate(lifted: Lifted, chosen: Ids, run: Run) -> Ids:
    """The best of a feasible answer and those that Saturate builds, if it suits the model."""
    worsts, rest = worst_cases(lifted), Sum(turned(lifted, plain_terms(lifted)))
    if len(worsts) != 1 or not rest.shape.holds("submodular"):
        return chosen
    (worst,), shape = worsts, worsts[0].slices.shape
    if not (shape.submodular and (shape.monotone or shape.decreasing)):
        return chosen
    values, best = worst.values(lifted, chosen), lifted.sign * lifted.value(chosen)
    low, high, work = values.min(), values.mean(), effort.SATURATE_WORK
    level, multipliers = high, np.ones(len(values))
    for _ in range(effort.SATURATE_STEPS):
        if work <= 0 or run.stopped or high <= low:
            break
        try:
            state = _raise_to(lifted, worst, rest, level, multipliers, run)
        except Interrupted:
            break
        work -= 4 * lifted.size * (effort.PYTHON_CALL_WORK if state.trackers else state.work_per_pair)
        values = worst.values(lifted, found := state.chosen)
        if lifted.feasible(found):
            low = max(low, values.min())
            if (value := lifted.sign * lifted.value(found)) > best:
                chosen, best = found, value
        if (
            shape.monotone and worst.slices.nonlinear and values.min() < level
        ):  # the slices that lag get first pick next time
            multipliers *= 1 + np.maximum(level - values, 0) / (level - values.min())
        if low < level:  # other multipliers may yet reach a little above a level that failed
            high = level + _DOUBT * (high - level)
        level = (low + high) / 2
    return chosen


def _raise_to(lifted: Lifted, worst: Worst, rest: Sum, level: float, multipliers: Floats, run: Run) -> State:
    capped = CappedSlices.term(worst.slices, np.full(len(multipliers), level), worst.weight * multipliers, _SLOPE)
    state = State(lifted, lifted.forced, objective=Sum((*rest.terms, capped)))
    appeal = state.changes()
    meet_floors(state, appeal, run)
    greedy(state, run, gains=appeal)
    place_largest_first(state, run)
    if not lifted.feasible(state.chosen):
        fill_rows(state, state.changes(), run)
    return state
