"""Caps the costs that a known answer proves too dear, such as a 1e15 that marks a forbidden pair.

The capped model has the same pairs and constraints, so an answer goes back as it is. Its objective is nowhere worse
than the true one, so each bound on it is a bound on the model, wherever the cap lies. The cap is set so high that an
answer which pays it still loses to the known one. The two models then have the same best answers.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from masolang.ir import NO_IDS, Sum, Term
from masolang.ir.clipping import clipped_sum
from masolang.ir.lifted import Lifted

_TOO_DEAR = 1e4  # times all that is at stake: a cost below this harms no solver, and is left alone
_CAP = 8  # times all that is at stake, at least


def capped(lifted: Lifted, value: float | None) -> Lifted | None:
    """The model with its costs capped, given the value of an answer. None if no cost is that dear."""
    objective = lifted.problem.objective
    if value is None or _clipped(lifted, _TOO_DEAR * abs(value)) is objective:
        return None
    at_stake = abs(value) + sum(_most_gain(lifted, term) for term in objective.stated.terms)
    if not at_stake or _clipped(lifted, _TOO_DEAR * at_stake) is objective:
        return None
    cap = 10.0 ** math.ceil(math.log10(_CAP * at_stake))  # keeps whole numbers whole
    return Lifted(replace(lifted.problem, objective=_clipped(lifted, cap)), (lifted.agent, lifted.element))


def _clipped(lifted: Lifted, cost: float) -> Sum:
    limits = (-cost, math.inf) if lifted.problem.maximize else (-math.inf, cost)
    return clipped_sum(lifted.problem.objective, *limits)


def _most_gain(lifted: Lifted, term: Term) -> float:
    """About the most that the term can make up for a cost elsewhere."""
    if term.shape.holds("nonpositive" if lifted.problem.maximize else "nonnegative"):
        return 0.0
    if term.function.modular_weights:
        return float(np.maximum(lifted.sign * lifted.weights(Sum((term,))), 0).sum())
    # A monotone function is largest at one end, and a random half has a quarter of the best cut on average.
    alone = Lifted(replace(lifted.problem, objective=Sum((term,))), (lifted.agent, lifted.element))
    pairs, halves = np.arange(lifted.size), np.random.default_rng(0).random((4, lifted.size)) < 0.5
    samples = [NO_IDS, pairs, *(pairs[half] for half in halves)]
    gains = [lifted.sign * alone.value(chosen) for chosen in samples]
    return max([0.0, *filter(math.isfinite, gains)])
