"""The cutting-plane loop."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from masolang.algebra.cuts import Cuts, Separator
from masolang.ir import Floats
from masolang.lp.program import Program, Solved
from masolang.runtime.run import Run

_PRECISION = 5e-8  # of the optimum, relative
_STEPS = (0.5, 0.1, 0.02)  # from the centre towards the program's optimum


def cutting_planes(program: Program, separators: Sequence[Separator], run: Run, steady: bool) -> Iterator[Solved]:
    """Each round's solution, until the caller has had enough. Only a last one that breaks no cut is "optimal".

    With `steady`, Lovász cuts are also taken nearer to a centre that moves slowly, which damps Kelley's zigzag.
    """
    lovasz = [separator for separator in separators if steady and separator.settles]
    others = [separator for separator in separators if separator not in lovasz]
    centre, previous = _Centre(program, lovasz, others, run), None
    while True:
        solved = program.solve()
        if solved.status != "optimal":
            yield solved
            return
        if steady and program.focus(solved):
            continue
        yield replace(solved, status="stopped", centre=centre.point)
        found = _separate(others, solved.point, run)
        if lovasz:
            found += centre.move(solved.point, feasible=not found)
            if (best := centre.optimum(solved, found)) is not None:
                yield replace(solved, point=best)
                return
        elif not found:
            yield solved
            return
        if not found or (previous is not None and np.array_equal(previous, solved.point)):
            for separator in lovasz:  # what is left is within HiGHS's tolerances
                separator.settle(solved.point, run)
            yield solved
            return
        previous = solved.point
        program.drop_idle_cuts()
        for cuts in found:
            program.add(cuts)


def _separate(separators: Sequence[Separator], point: Floats, run: Run) -> list[Cuts]:
    return [cuts for separator in separators if (cuts := separator.separate(point, run)) is not None]


class _Centre:
    """Ben-Ameur and Neto's in-out separation, around the best point so far by the true Lovász extensions."""

    def __init__(self, program: Program, lovasz: list[Separator], others: list[Separator], run: Run) -> None:
        self.program, self.lovasz, self.others, self.run = program, lovasz, others, run
        self.point: Floats | None = None
        self.gain = -np.inf

    def move(self, optimum: Floats, feasible: bool) -> list[Cuts]:
        """Try points between here and the optimum, move to the best, and return their cuts that the optimum breaks."""
        start, found = self.point, []
        if not feasible:  # gains outside the family say little, so the centre merely drifts
            self.gain = -np.inf
        for step in (1.0,) if start is None else (1.0, *_STEPS):
            point = optimum.copy() if start is None else step * optimum + (1 - step) * start
            touching = [separator.settle(point, self.run).broken_by(optimum) for separator in self.lovasz]
            found += [cuts for cuts in touching if len(cuts.upper)]
            gain = float(self.program.gain @ point)
            if gain > self.gain or not found:
                self.point, self.gain = point, gain
            elif self.point is not start:
                break  # the extensions are convex, and the best step is behind
            if not found:
                break
        return found

    def optimum(self, solved: Solved, found: list[Cuts]) -> Floats | None:
        """The centre, if it is in the family and as good as the bound. Cuts that it breaks join `found`."""
        slack = _PRECISION * abs(self.gain) + max(self.program.resolution, 2 * solved.blur)
        if self.point is None or solved.bound - self.gain > slack:
            return None
        if not (broken := _separate(self.others, self.point, self.run)):
            return self.point
        found += broken
        self.point, self.gain = None, -np.inf
        return None
