"""The temperature schedule of the annealing searches. It needs no scale, because it measures the walk."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

# Walks at a temperature for some work. Returns the moves that lost value and were accepted, and all moves tried.
Hold = Callable[[float, float], tuple[int, int]]


def cool(hold: Hold, coldest: float, work: float, agitation: float, span: float) -> None:
    """Heat until the share `agitation` of moves lose value, then cool by the factor `span`, and quench."""
    temperature = coldest
    for _ in range(24):
        climbs = moves = 0
        for _ in range(8):  # enough moves to tell, within a limit
            if moves * agitation < 12:
                more_climbs, more_moves = hold(temperature, work / 400)
                climbs, moves = climbs + more_climbs, moves + more_moves
        if climbs >= max(agitation * moves, 3):
            break
        temperature *= 1.3 if climbs > agitation * moves / 4 else 2
    for level in np.geomspace(temperature, temperature / span, 45):
        hold(level, work / 52)
    hold(temperature / span / 10, work / 40)
