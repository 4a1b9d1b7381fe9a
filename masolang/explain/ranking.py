"""An answer's pairs in greedy order: what to take first if only some can be had."""

from __future__ import annotations

import bisect
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from masolang.combinatorial.greedy import greedy
from masolang.incremental.state import State
from masolang.ir import NO_IDS, Floats, Ids, Problem, Sum
from masolang.ir.lifted import Lifted
from masolang.runtime.run import Run

_TIE = 1e-12  # gains that differ by less than this share of the largest are equal


class Pick(NamedTuple):
    agent: Any
    element: Any
    gain: float


@dataclass(frozen=True, eq=False)
class Ranking:
    """`values[j]` is the objective on the first j pairs, from none to all. It may start out infinite.

    A gain is the change in that value, with an infinite value counted as 0.
    """

    agents: Ids
    elements: Ids
    gains: Floats
    values: Floats

    def picks(self, problem: Problem) -> list[Pick]:
        rows = zip(self.agents.tolist(), self.elements.tolist(), self.gains.tolist(), strict=True)
        return [Pick(problem.agents.given(agent), problem.ground.given(element), gain) for agent, element, gain in rows]


def rank(lifted: Lifted, chosen: Ids) -> Ranking:
    own = lifted.restricted(np.sort(chosen))
    order = _greedy_order(own)
    gains = State(own, constraints=()).toggle(order) + 0.0
    # An infinite term, such as the distance to no site, stays finite once it is.
    finite = bisect.bisect_left(range(len(order)), True, key=lambda count: math.isfinite(own.value(order[:count])))
    first = own.value(order[:finite])
    if finite:
        gains[:finite] = [*[0.0] * (finite - 1), first]
    values = np.concatenate([np.full(finite, own.value(NO_IDS)), first + np.cumsum([0.0, *gains[finite:]])])
    return Ranking(own.agent[order], own.element[order], gains, values)


def _greedy_order(own: Lifted) -> Ids:
    if own.modular:
        return np.argsort(-own.sign * own.linear, kind="stable")
    state = State(own, constraints=())
    if own.problem.maximize and own.submodular:
        return greedy(state, Run(), floor=-np.inf).pairs
    totals = State(own, objective=_slice_totals(own.problem.objective), constraints=())
    left, order = np.arange(own.size), []
    gains = own.sign * state.changes(left)
    while len(left):
        tied = left[gains[left] >= gains[left].max() - _TIE * np.abs(gains[left]).max()]
        pair = tied[np.argmax(own.sign * totals.changes(tied))]
        order.append(pair)
        state.toggle(pair)
        totals.toggle(pair)
        left = left[left != pair]
        affected = left[own.agent[left] == own.agent[pair]] if own.separable else left
        gains[affected] = own.sign * state.changes(affected)
    return np.array(order, np.int64)


def _slice_totals(objective: Sum) -> Sum:
    """Most picks leave a worst case as it is. Among those, the one that does most for all the slices comes first."""
    worst = [(term.scale[0], slices) for term in objective.terms if (slices := term.function.slices) is not None]
    return Sum(tuple(term for scale, slices in worst for term in slices.combined(np.full(len(slices), scale)).terms))
