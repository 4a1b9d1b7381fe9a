"""Lowers a Lagrangian for as long as it pays, and posts what it finds."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from masolang.bounds.agents import keeping_costs, keeping_knapsacks
from masolang.bounds.bounding import Bounding
from masolang.bounds.lagrangian import Lagrangian
from masolang.bounds.levels import facility_term, level_bound
from masolang.bounds.multipliers import Multipliers
from masolang.bounds.subproblems import Subproblem
from masolang.bounds.terms import affordable_terms
from masolang.ir import Floats, Ids, Sum, Term
from masolang.ir.arrays import mask_of
from masolang.runtime import effort

_PROXIMAL_STEPS = 100  # at most, before the volume steps
_PROXIMAL_SHARE = 0.4  # of the work, at most
_STEPS_PER_RENEWAL = 4


def lagrangian_of(bounding: Bounding) -> Lagrangian:
    """With the first that the model has kept whole: a family without rows, the agents' own costs, or the counts."""
    constraints, terms = bounding.constraints, affordable_terms(bounding.lifted)
    if constraints.members is None and (found := keeping_costs(bounding.lifted, terms, bounding.error)):
        return _lagrangian(bounding, *found)
    return _lagrangian(bounding, constraints.members or constraints.counts[0], terms)


def _lagrangian(bounding: Bounding, kept: Subproblem, terms: list[Term]) -> Lagrangian:
    context, constraints = bounding.terms, bounding.constraints
    objective = context.above(Sum(tuple(terms)))
    return Lagrangian(context, objective, kept, constraints.limits(kept), constraints.comparisons(kept))


def lagrangian_bound(bounding: Bounding) -> None:
    if term := facility_term(bounding):
        level_bound(bounding, term)
    if term is None or (bounding.thorough and not bounding.over):
        _lower(bounding, lagrangian_of(bounding))


def knapsack_bound(bounding: Bounding) -> None:
    _lower(bounding, _lagrangian(bounding, *keeping_knapsacks(bounding.lifted, affordable_terms(bounding.lifted))))


def _lower(bounding: Bounding, lagrangian: Lagrangian) -> None:
    """Post the bound and a guide from time to time, and offer the subproblem's point in case it is feasible."""
    multipliers, posted = start(lagrangian, bounding.board.best), bounding.spent
    for step in descend(bounding, multipliers):
        closing = step % 4 == 0 and bounding.would_close(multipliers.value)
        if closing or bounding.spent - posted > max(effort.WORK_PER_POST, 10 * lagrangian.work):
            _post(bounding, multipliers)
            posted = bounding.spent
    _post(bounding, multipliers)


def _post(bounding: Bounding, multipliers: Multipliers) -> None:
    bound, reduced = multipliers.lagrangian.certify(multipliers.theta, bounding.error)
    bounding.steer(multipliers.x, reduced, bound)
    if not bounding.over and multipliers.lagrangian.obeys(multipliers.point):
        bounding.board.offer(np.flatnonzero(multipliers.point >= 1), bounding.source)


def start(lagrangian: Lagrangian, best: Ids | None) -> Multipliers:
    """From the multipliers that suit the empty set, the best answer, the centre or everything, whichever prove more."""
    size = lagrangian.size
    points = [np.zeros(size), *([] if best is None else [mask_of(best, size).astype(np.float64)])]
    points += [np.full(size, 0.5)] if lagrangian.work < effort.WORK_PER_POST / 10 else []
    guesses: list[Floats] = []
    for guess in map(lagrangian.planes.guess, points):
        if not any(np.array_equal(guess, other) for other in guesses):
            guesses.append(guess)
    return Multipliers(lagrangian, guesses)


def descend(bounding: Bounding, multipliers: Multipliers) -> Iterator[int]:
    """Yields after each step. Ends when the work is spent, or many steps close little of the gap."""
    lagrangian, started = multipliers.lagrangian, bounding.spent
    window = effort.THOROUGH_REVIEW_STEPS if bounding.thorough else effort.PLAIN_REVIEW_STEPS
    per_pair = effort.THOROUGH_STEPS_PER_PAIR if bounding.thorough else effort.PLAIN_STEPS_PER_PAIR
    steps, judged_from = int(per_pair * (lagrangian.size + 4)), window
    history, gap, renewing, stuck = [multipliers.value], _gap(bounding, multipliers.value), 0.0, 0
    for step in range(steps if len(multipliers.theta) and 0 < gap < math.inf else 0):
        used = (bounding.spent - started) / bounding.allowance if step >= effort.FEWEST_STEPS else 0.0
        if bounding.over or used > 1:
            return
        if (stuck or step % _STEPS_PER_RENEWAL == 0) and renewing < bounding.allowance / 2:
            renewing += (work := multipliers.renew())
            bounding.spent += work
        early = step < _PROXIMAL_STEPS and used < _PROXIMAL_SHARE
        stuck = 0 if (multipliers.proximal_step if early else multipliers.volume_step)(gap) else stuck + 1
        bounding.spent += lagrangian.work
        history.append(multipliers.value)
        yield step
        gap = _gap(bounding, multipliers.value)
        judged_from = step + window if early else judged_from
        stalled = step >= judged_from and not bounding.pays(history[-window:], window * lagrangian.work)
        if stuck > 2 or not gap > 0 or stalled:
            return


def _gap(bounding: Bounding, bound: float) -> float:
    """From the bound to the best value, or a guess if there is none."""
    return bound - bounding.value if math.isfinite(bounding.value) else 0.1 * (abs(bound) or 1.0)
