"""What one more unit of a limit is worth in a small relaxation: its multiplier or, for the first few, a new solve."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from masolang.algebra.matrix import Formulation
from masolang.algebra.size import size_of
from masolang.explain.loads import Loads
from masolang.ir import Floats, Ids
from masolang.ir.lifted import Lifted
from masolang.lp.cutting import cutting_planes
from masolang.lp.formulating import formulate
from masolang.lp.highs import Highs
from masolang.lp.program import Program, Solved
from masolang.runtime.run import Run

_MOST_NONZEROS, _MOST_ROWS = 10_000, 1_500
_WORK = 8e7  # about nanoseconds, over all solves
_WORK_OF_A_ROUND = 2e6  # of separation
_MOST_RAISED = 4


class _Roomy(Lifted):
    """Bounds that a formulation derives from the limits would hide what raising them is worth."""

    @property
    def room(self) -> tuple[int, Ids]:
        return self.size, np.diff(self.start)


def relaxation_prices(lifted: Lifted, groups: list[Loads], run: Run) -> list[Floats] | None:
    """For each group, by cell. None if the relaxation is too large, or too loose to say anything."""
    size = size_of(lifted)
    if size.nonzeros + size.columns > _MOST_NONZEROS or size.rows > _MOST_ROWS:
        return None
    roomy = _Roomy(lifted.problem, (lifted.agent, lifted.element))
    formulation = formulate(roomy, run=run)
    if lifted.problem.maximize and any(separator.loose for separator in formulation.separators):
        return None
    with Highs(run) as highs:
        solver = _Solver(highs, run)
        if (base := solver.solve(formulation)) is None:
            return None
        rows = [_rows_of(formulation, loads) for loads in groups]
        gains = np.append(base.multipliers[: len(formulation.row_upper)], 0.0)  # a row that is left out costs nothing
        binding = np.concatenate([own[loads.binding] for own, loads in zip(rows, groups, strict=True)])
        # Concavity: a higher upper limit with no multiplier gains nothing.
        unsure = binding[
            (binding >= 0) & ((gains != 0) | np.append(np.isfinite(formulation.row_lower), False))[binding]
        ]
        for row in unsure[np.argsort(-np.abs(gains[unsure]), kind="stable")][:_MOST_RAISED].tolist():
            if raised := solver.solve(_raised(formulation, row, float(gains[row]))):
                gains[row] = raised.bound - base.bound
    gains[np.abs(gains) <= 1e-7 * abs(base.bound)] = 0.0
    return [lifted.sign * gains[own] for own in rows]


class _Solver:
    def __init__(self, highs: Highs, run: Run) -> None:
        self.highs, self.run, self.work = highs, run, _WORK
        self.last_work = 0.0

    def solve(self, formulation: Formulation) -> Solved | None:
        """None if there is no optimum, or no work left to find it."""
        if self.last_work > self.work:
            return None
        program, required = Program(formulation, self.highs), [one for one in formulation.separators if one.required]
        solved = None
        for rounds, solved in enumerate(cutting_planes(program, required, self.run, steady=True)):
            self.last_work = program.work + rounds * _WORK_OF_A_ROUND * len(required)
            if required and solved.status != "optimal" and self.last_work > self.work:
                break
        self.work -= self.last_work
        return solved if solved and solved.status == "optimal" else None


def _rows_of(formulation: Formulation, loads: Loads) -> Ids:
    """The formulation's row for each cell, or -1."""
    width, found = len(loads.domain) if loads.domain else 1, np.full(len(loads.used), -1)
    for block in formulation.rows:
        if block.states(loads.rows) if loads.rows else loads.of_takers and block.on_union:
            cells = np.maximum(loads.agent, 0) * width + loads.index
            _, places, rows = np.intersect1d(cells, block.places(width), return_indices=True)
            found[places] = block.ids[rows]
    return found


def _raised(formulation: Formulation, row: int, multiplier: float) -> Formulation:
    """The limit that binds, one higher. An equation moves as a whole."""
    lower, upper = formulation.row_lower.copy(), formulation.row_upper.copy()
    if multiplier <= 0 or lower[row] == upper[row]:
        lower[row] += 1
    if multiplier > 0 or lower[row] > upper[row]:
        upper[row] += 1
    return replace(formulation, row_lower=lower, row_upper=upper)
