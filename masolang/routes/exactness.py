"""A route that is exact on paper earns its factor of 1 only where its certificate closes the gap."""

from __future__ import annotations

import math

import numpy as np

from masolang.ir import Ids
from masolang.ir.arrays import is_whole
from masolang.ir.lifted import Lifted
from masolang.routes.route import Guarantee, Outcome
from masolang.runtime.board import OPTIMAL_GAP, relative_gap

_UNDECIDED = "the objective's numbers are too far apart, or cancel too closely, for double precision to close the gap"


def exact_outcome(lifted: Lifted, chosen: Ids | None, least_cost: float, guarantee: Guarantee, proof: str) -> Outcome:
    """`least_cost` is a proven bound on the objective, negated when maximizing. If infinite, there is no answer."""
    if chosen is None:
        return Outcome(None, infeasible=least_cost == math.inf, proof=proof)
    value = lifted.value(chosen)
    if abs(lifted.sign * value + least_cost) > OPTIMAL_GAP * abs(value) and _has_whole_values(lifted):
        least_cost = float(np.ceil(least_cost))
    bound = 0.0 - lifted.sign * least_cost
    if relative_gap(value, bound) <= OPTIMAL_GAP:
        return Outcome(chosen, guarantee, bound, proof=proof)
    return Outcome(chosen, None, bound, proof=proof, undecided=_UNDECIDED)


def _has_whole_values(lifted: Lifted) -> bool:
    return all(term.function.whole and is_whole(term.scale) for term in lifted.problem.objective.terms)
