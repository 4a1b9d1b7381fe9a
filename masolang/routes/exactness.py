"""A route that is exact on paper earns its factor of 1 only where its certificate closes the gap."""

from __future__ import annotations

import math

from masolang.ir import Ids
from masolang.ir.lifted import Lifted
from masolang.routes.route import Guarantee, Outcome
from masolang.runtime.board import OPTIMAL_GAP, relative_gap

_UNDECIDED = "the objective's numbers are too far apart, or cancel too closely, for double precision to close the gap"


def exact_outcome(lifted: Lifted, chosen: Ids | None, least_cost: float, guarantee: Guarantee, proof: str) -> Outcome:
    """`least_cost` is a proven bound on the objective, negated when maximizing. If infinite, there is no answer."""
    if chosen is None:
        return Outcome(None, infeasible=least_cost == math.inf, proof=proof)
    bound = 0.0 - lifted.sign * least_cost
    if relative_gap(lifted.value(chosen), bound) <= OPTIMAL_GAP:
        return Outcome(chosen, guarantee, bound, proof=proof)
    return Outcome(chosen, None, bound, proof=proof, undecided=_UNDECIDED)
