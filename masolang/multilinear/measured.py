"""Measured continuous greedy for nonnegative objectives, guided by a local optimum (Buchbinder and Feldman).

Write O for the optimum's value, and A and B for the values of its intersection and its union with the guide Z.
The ascent avoids Z until time 0.372 and ends above 0.501·O - 0.166·A - 0.133·B. A local optimum has A ≤ f(Z)
and A + B ≤ 2·f(Z). So the better of the two is worth 0.385·O.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from masolang.combinatorial.greedy import greedy
from masolang.combinatorial.growth import contract
from masolang.incremental.state import State
from masolang.ir import NO_IDS, Floats, Ids
from masolang.multilinear.ascent import EPSILON, FIRST_STEPS, Ascent, is_futile, proven, ratio
from masolang.multilinear.extension import Multilinear
from masolang.multilinear.polytope import Polytope
from masolang.structure.pair_matroid import PairMatroid

GUIDED = 0.385
OVER_A_MATROID, OVER_ANY_POLYTOPE, UNGUIDED = 0.38, 0.37, 1 / math.e - EPSILON  # what a run will reach

_SWITCH = 0.372
_OF_OPTIMUM = math.exp(_SWITCH - 1) * (2 - _SWITCH - math.exp(-_SWITCH))
_OF_INTERSECTION = math.exp(_SWITCH - 1) * (1 - math.exp(-_SWITCH))
_OF_UNION = math.exp(_SWITCH - 1) * (2 - _SWITCH - 2 * math.exp(-_SWITCH))
_SET_SLACK, _POINT_SLACK, _STEP_LOSS = 0.01, 0.1, 0.03  # each as a share of the value


@dataclass
class _Climb:
    """Each of `lines` is (c, a, b), and proves O ≤ c + a·A + b·B. `loss` is what steps fell short of prediction."""

    x: Floats
    shares: Floats
    value: float = 0.0
    loss: float = 0.0
    sets: list[Ids] = field(default_factory=list)
    lines: list[tuple[float, float, float]] = field(default_factory=list)

    def ceiling(self, guide_value: float, slack: float) -> float:
        """The largest O that the lines allow if A ≤ f(Z) + slack and A + B ≤ 2·f(Z) + slack."""
        constant, of_intersection, of_union = np.array(self.lines).T[:, :, None]
        intersection = np.linspace(0, guide_value + slack, 1025)
        heights = constant + of_intersection * intersection + of_union * (2 * guide_value + slack - intersection)
        return float(np.maximum(heights[:, 1:], heights[:, :-1]).min(axis=0).max())


def _climb(extension: Multilinear, polytope: Polytope, guide: Ids, steps: int) -> _Climb:
    early = round(_SWITCH * steps)
    lengths = np.repeat([_SWITCH / early, (1 - _SWITCH) / (steps - early)], [early, steps - early])
    climb = _Climb(polytope.start.copy(), -np.expm1(-lengths))
    x = climb.x
    climb.value, gradient = extension.at(x)
    for step, share in enumerate(climb.shares):
        marginals, avoiding = (1 - x) * gradient, step < early and len(guide) > 0
        if avoiding:
            marginals[guide] = 0
        direction, gain = polytope.heaviest(marginals)
        level = climb.value + gain + extension.blur
        room, guide_room = 1 - x[polytope.free].max(initial=0), 1 - x[guide].max(initial=0)
        if avoiding:
            climb.lines.append((level, 1.0, 1 - room))
        else:
            climb.lines += [(level / room, 0.0, 0.0), (level / guide_room, 0.0, 1 - room / guide_room)]
        x += share * (1 - x) * direction
        climb.sets.append(np.flatnonzero(direction))
        predicted = climb.value + share * gain
        climb.value, gradient = extension.at(x)
        climb.loss += max(0.0, predicted - climb.value)
    return climb


def local_optimum(polytope: Polytope, matroid: PairMatroid) -> tuple[Ids, float, float]:
    """A set that no addition, removal or swap improves by much: its pairs, its value, and its first-order slack."""
    state = contract(polytope.lifted)
    greedy(state, polytope.run)
    before = -math.inf
    while True:
        inside = np.setdiff1d(state.chosen, matroid.forced)
        slopes = np.where(state.taken, -1, 1) * state.sweep(np.arange(state.lifted.size), polytope.run)
        best, gain = polytope.heaviest(slopes)
        value, slack = state.lifted.value(state.chosen), max(0.0, gain - slopes[inside].sum())
        if slack <= _SET_SLACK * value or value <= before:
            return inside, value, slack
        before, least = value, _SET_SLACK * value / (2 * (len(inside) + best.sum() + 1))
        for pair in np.concatenate([inside[slopes[inside] < 0], np.flatnonzero((best > 0) & ~state.taken)]).tolist():
            polytope.run.check()
            _improve(state, matroid, pair, least)


def _improve(state: State, matroid: PairMatroid, pair: int, least: float) -> None:
    """Drop the pair, or add it in place of the least useful member of its circuit, if that gains enough."""
    gain, move = state.change(pair), [pair]
    if not state.taken[pair]:
        inside = np.setdiff1d(state.chosen, matroid.forced, assume_unique=True)
        fits, replaces = matroid.exchanges(inside, np.array([pair]))
        if not fits[0]:
            circuit = inside[replaces[0]]
            changes = state.changes(circuit)
            gain, move = gain + changes.max(), [circuit[changes.argmax()], pair]
    if gain > least:
        state.toggle(np.array(move))


def stationary_point(extension: Multilinear, polytope: Polytope) -> tuple[Floats, float, float]:
    """A fractional local optimum by Frank-Wolfe steps, with its value and its first-order slack."""
    x = polytope.start.copy()
    value, gradient = extension.at(x)
    while True:
        best, gain = polytope.heaviest(gradient)
        direction, slack = best + polytope.start - x, max(0.0, gain - float(gradient @ (x - polytope.start)))
        if slack <= _POINT_SLACK * value:
            return x, value, slack
        for length in 0.5 ** np.arange(40):
            reached, slopes = extension.at(x + length * direction)
            if reached > value + length * max(gradient @ direction, 0) / 2:
                x, value, gradient = np.clip(x + length * direction, 0, 1), reached, slopes
                break
        else:
            return x, value, slack


def measured_greedy(extension: Multilinear, polytope: Polytope) -> Ascent:
    """Guided over a matroid, unguided otherwise. The steps double until their lines prove the factor."""
    guide, guide_value, slack = NO_IDS, 0.0, 0.0
    wanted, limit = UNGUIDED, 1 / math.e
    if polytope.matroid is not None:
        guide, guide_value, slack = local_optimum(polytope, polytope.matroid)
        slack += extension.blur
        wanted, limit = OVER_A_MATROID, GUIDED
    steps, ceiling = FIRST_STEPS, math.inf
    while True:
        climb = _climb(extension, polytope, guide, steps)
        plain = (constant for constant, *others in climb.lines if not any(others))
        ceiling = min(ceiling, *plain) if polytope.matroid is None else min(ceiling, climb.ceiling(guide_value, slack))
        if guide_value > climb.value:
            climb = _Climb(polytope.start.copy(), np.ones(1), guide_value, sets=[guide])
            climb.x[guide] = 1
        factor = min(ratio(climb.value, ceiling), limit)
        if factor >= wanted or is_futile(steps, extension):
            bound = proven(ceiling, extension)
            return Ascent(climb.x, climb.value, factor, bound, extension.sampled, climb.sets, climb.shares)
        steps *= 2


def guided_by_a_point(extension: Multilinear, polytope: Polytope) -> Ascent:
    """For any polytope, with exact gradients. Z is drawn from a stationary point, so the factor is an expectation.

    The steps double until their real gains are close to their first-order predictions.
    """
    point, value, slack = stationary_point(extension, polytope)
    guide = polytope.free[polytope.run.rng.random(len(polytope.free)) < point[polytope.free]]
    steps = FIRST_STEPS
    while True:
        climb = _climb(extension, polytope, guide, steps)
        loss = climb.loss / max(value, climb.value, 1e-300)
        if loss <= _STEP_LOSS or is_futile(steps, extension):
            break
        steps *= 2
    errors = max(loss, _STEP_LOSS) + _OF_INTERSECTION * slack / max(value, 1e-300)
    factor = _OF_OPTIMUM / (1 + _OF_INTERSECTION + _OF_UNION + errors)
    best = point if value > climb.value else climb.x
    return Ascent(best, max(value, climb.value), factor, None, False, [], np.zeros(0))
