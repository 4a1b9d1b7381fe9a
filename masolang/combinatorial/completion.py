"""Meets lower bounds from a partial answer, by augmenting paths."""

from __future__ import annotations

import numpy as np

from masolang.combinatorial.linear import cheapest_linear, has_linear_algorithm
from masolang.incremental.state import State
from masolang.ir import Floats, Ids
from masolang.ir.arrays import mask_of
from masolang.ir.lifted import Lifted
from masolang.runtime.run import Run


def complete(lifted: Lifted, chosen: Ids, run: Run) -> Ids | None:
    """A feasible answer near `chosen`. None if there is none, or unless `has_linear_algorithm`."""
    if lifted.feasible(chosen):
        return chosen
    return cheapest_linear(lifted, change_costs(lifted, chosen), run).members if has_linear_algorithm(lifted) else None


def change_costs(lifted: Lifted, chosen: Ids) -> Floats:
    """Each pair added or dropped costs about 1, a little less the more it helps the objective.

    The cheapest changes are then short augmenting paths from `chosen`.
    """
    help_of_change = lifted.sign * State(lifted, chosen, constraints=()).changes()
    cost = 1 - help_of_change / (2 * np.abs(help_of_change).max(initial=0) or 1)
    return np.where(mask_of(chosen, lifted.size), -cost, cost)
