"""Meets lower bounds from a partial answer, by augmenting paths."""

from __future__ import annotations

import numpy as np

from masolang.combinatorial.linear import best_linear, has_linear_algorithm
from masolang.incremental.state import State
from masolang.ir import Ids
from masolang.ir.arrays import mask_of
from masolang.ir.lifted import Lifted
from masolang.runtime.run import Run


def complete(lifted: Lifted, chosen: Ids, run: Run) -> Ids | None:
    """A feasible answer near `chosen`, or None. Where `has_linear_algorithm`, None proves that there is none.

    Each pair added or dropped costs about 1, a little less the more it helps the objective. The cheapest
    changes are then short augmenting paths from `chosen`.
    """
    if lifted.feasible(chosen):
        return chosen
    if not has_linear_algorithm(lifted):
        return None
    help_of_change = lifted.sign * State(lifted, chosen, constraints=()).changes()
    cost = 1 - help_of_change / (2 * np.abs(help_of_change).max(initial=0) or 1)
    return best_linear(lifted, np.where(mask_of(chosen, lifted.size), cost, -cost), run)
