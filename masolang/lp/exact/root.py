"""The root of the search: the linear program, cut for as long as that pays."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from masolang.lp.cutting import cutting_planes
from masolang.lp.exact.region import Region
from masolang.lp.program import Program, Solved
from masolang.runtime.run import Run

_PATIENCE = 6  # rounds
_PROGRESS = 0.02  # of the gap, in that many rounds
_MOST_ROUNDS = 400


def root_rounds(region: Region, program: Program, run: Run) -> Iterator[Solved]:
    """Each solution with a better bound than the one before. There is at least one."""
    bounds: list[float] = []
    for solved in cutting_planes(program, program.formulation.separators, run, steady=True):
        if not bounds or solved.bound < bounds[-1]:
            region.offer(solved.point)
            yield solved
        bounds.append(min([solved.bound, *bounds[-1:]]))
        gap = bounds[-1] - region.incumbent if region.incumbent > -np.inf else abs(bounds[-1])
        stalled = len(bounds) > _PATIENCE and bounds[-1 - _PATIENCE] - bounds[-1] <= _PROGRESS * gap
        if stalled or len(bounds) >= _MOST_ROUNDS or region.rounded(bounds[-1]) <= region.enough:
            return
