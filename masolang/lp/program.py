"""A formulation as a linear program that grows by cuts. HiGHS suggests multipliers, and the true data proves the bound.

Everything here is a gain: the objective when maximizing, and its negative when minimizing.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from masolang.algebra.cuts import Cuts
from masolang.algebra.entries import Entries, joined, nonzeros
from masolang.algebra.matrix import Formulation
from masolang.algorithms.roundoff import allowance
from masolang.ir import Floats, Mask
from masolang.lp.highs import Highs
from masolang.lp.scaling import Scaling

Status = Literal["optimal", "infeasible", "stopped"]

_IN_PROCESS_ENTRIES = 40_000
_IN_PROCESS_ITERATIONS = 2_000  # between two looks at the clock
_INTERIOR_ENTRIES = 150_000  # from here on, a first solve is quicker by the interior-point method
_WIDE = 5  # columns for each row
_NEGLIGIBLE = 2e-8  # beside a row's largest coefficient
_USUAL_COST, _LARGEST_COST = 2.0**7, 1e8
_DATA_OPERATIONS = 8  # that may have gone into a coefficient before it came here
_SUM_OPERATIONS = 24  # in the longest chain of a pairwise sum, counting two for one
_RESOLUTION = 1e-9  # of the least that a change of one column can be worth
_IDLE_SOLVES, _SPARE_CUTS = 12, 60  # cuts that have had no multiplier for this long leave, once they are this many
_SOLVE_WORK, _SOLVE_WORK_PER_ENTRY = 2e6, 300
_ITERATION_WORK, _ITERATION_WORK_PER_ENTRY, _ITERATION_WORK_PER_ROW = 2e4, 2, 30  # of the simplex method
_FIRST_ORDER_TOLERANCE = 1e-5  # relative, on the rows and on the gap
_FIRST_ORDER_WORK = 5  # of an iteration, for each entry, row and column
_FIRST_ORDER_SHARE = 0.5  # of the time left, so that an unfinished point is still of use
_LEAST_ITERATIONS = 400  # of the first-order method
_TOLERANCES = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}


@dataclass(frozen=True, eq=False)
class Solved:
    """No point gains more than `bound`, less `reduced[j]` times column j's distance from the end that it favours.

    That holds whatever the status. `point` is HiGHS's optimum, or anything at all if there is none.
    `blur` is the part of the bound that allows for rounding.
    `centre`, where cutting planes keep one, is their best point so far, with its true Lovász extensions.
    """

    status: Status
    point: Floats
    bound: float
    reduced: Floats
    multipliers: Floats
    blur: float = 0.0
    centre: Floats | None = None


class Program:
    def __init__(self, formulation: Formulation, highs: Highs, likely: Mask | None = None) -> None:
        """`likely` marks a few pairs, an answer among them, that a wide program is first solved with."""
        self._likely = likely
        self.formulation, self.highs = formulation, highs
        self.gain = formulation.lifted.sign * formulation.cost
        self.lower, self.upper = formulation.lower, formulation.upper
        self.entries = nonzeros(formulation.matrix)
        self.row_lower, self.row_upper = formulation.row_lower, formulation.row_upper
        self.scaling = Scaling(self.lower, self.upper)
        self.work = 0.0  # grows with the iterations, in about nanoseconds
        self._costs = -self.gain * self.scaling.unit * (self.lower < self.upper)
        self._cost_unit = _cost_unit(np.abs(self._costs).max(initial=0))
        self._idle = np.zeros(0, np.int64)
        self._loaded = False

    @property
    def heavy(self) -> bool:
        return len(self.entries.row) + len(self.gain) > _IN_PROCESS_ENTRIES

    @property
    def _wide(self) -> bool:
        return len(self.gain) > _WIDE * len(self.row_upper)

    @property
    def slow(self) -> bool:
        """Whether a first solve is likely to take many seconds."""
        return len(self.entries.row) > _INTERIOR_ENTRIES and not self._wide

    @cached_property
    def resolution(self) -> float:
        """A gain too small to tell from 0, since an optimum of 0 has no relative gap."""
        formulation = self.formulation
        reach = np.minimum(formulation.upper - formulation.lower, 1)
        worth = np.abs(self.gain) * reach
        # A column that stands for a function moves as finely as the rows that tie it to x.
        row, column, value = nonzeros(formulation.matrix)
        height, size = len(formulation.row_upper), np.abs(value) * reach[column]
        tying = np.bincount(row, (column >= formulation.lifted.size) & (size > 0), height) > 0
        size = size[tying[row] & (size > 0)]
        spread = size.min() / size.max() if len(size) else 1.0
        return float(_RESOLUTION * spread * worth[worth > 0].min()) if worth.any() else 0.0

    def _load(self) -> None:
        if self.heavy:
            self.highs.isolate()
        rows, self._row_unit = self.scaling.rows(self.entries, self.row_lower, self.row_upper, _NEGLIGIBLE)
        costs, unit = np.clip(self._costs / self._cost_unit, -_LARGEST_COST, _LARGEST_COST), self.scaling.unit
        self.highs.call("load", costs, self.lower / unit, self.upper / unit, rows)
        self._loaded, self._warm, self._isolated = True, False, self.highs.isolated

    @property
    def _live(self) -> bool:
        """Whether HiGHS holds this program and may keep it."""
        self._loaded = self._loaded and self._isolated == self.highs.isolated and (self._isolated or not self.heavy)
        return self._loaded

    def add(self, cuts: Cuts) -> None:
        new, lower = nonzeros(cuts.matrix), np.full(len(cuts.upper), -np.inf)
        self.entries = joined(self.entries, new._replace(row=new.row + len(self.row_upper)))
        self.row_lower, self.row_upper = np.append(self.row_lower, lower), np.append(self.row_upper, cuts.upper)
        self._idle = np.append(self._idle, np.zeros(len(lower), np.int64))
        if self._live:
            rows, unit = self.scaling.rows(new, lower, cuts.upper, _NEGLIGIBLE)
            self._row_unit = np.append(self._row_unit, unit)
            self.highs.call("add_rows", rows)

    def drop_idle_cuts(self, idle: int = _IDLE_SOLVES, spare: int = _SPARE_CUTS) -> None:
        stale = self._idle >= idle
        if stale.sum() <= spare:
            return
        kept = np.append(np.ones(len(self.formulation.row_upper), bool), ~stale)
        row, column, value = (part[kept[self.entries.row]] for part in self.entries)
        self.entries = Entries((np.cumsum(kept) - 1)[row], column, value)
        self.row_lower, self.row_upper, self._idle = self.row_lower[kept], self.row_upper[kept], self._idle[~stale]
        if self._live:
            self._row_unit = self._row_unit[kept]
            self.highs.call("delete_rows", np.flatnonzero(~kept).astype(np.int32))

    def restrict(self, lower: Floats, upper: Floats) -> None:
        """New bounds for the columns, within the formulation's."""
        changed = np.flatnonzero((lower != self.lower) | (upper != self.upper)).astype(np.int32)
        self.lower, self.upper, unit = lower, upper, self.scaling.unit[changed]
        if len(changed) and self._live:
            self.highs.call("set_bounds", changed, lower[changed] / unit, upper[changed] / unit)

    def focus(self, solved: Solved) -> bool:
        """Magnify the costs if the optimum is lost among much larger ones. True if it is worth solving again."""
        gain = float(self.gain @ solved.point)
        size = max(abs(gain), abs(solved.bound))
        blurred = abs(solved.bound - gain) > 1e-8 * size + self.resolution
        if not blurred or _cost_unit(size) * 100 > self._cost_unit:
            return False
        self._cost_unit, self._loaded = _cost_unit(size), False
        return True

    def solve(self) -> Solved:
        status, point, multipliers = self._ask()
        if status == "failed":  # a fresh factorization mends most numerical trouble
            self._loaded = False
            status, point, multipliers = self._ask()
        height, width = len(self.row_upper), len(self.gain)
        sound = len(multipliers) == height and np.isfinite(multipliers).all()
        multipliers = -multipliers / self._row_unit if sound else np.zeros(height)
        if status != "optimal" or not width:
            if self._refuted(multipliers):
                return Solved("infeasible", self.lower, -np.inf, np.zeros(width), multipliers)
            return self._proof("stopped" if width else "optimal", self.lower, np.zeros(height))
        point = np.clip((point.round(11) + 0.0) * self.scaling.unit, self.lower, self.upper)
        self._idle = np.where(multipliers[height - len(self._idle) :] == 0, self._idle + 1, 0)
        solved = self._proof("optimal", point, multipliers * self._cost_unit)
        # Where the columns' own bounds decide, they do so without rounding.
        plain = np.maximum(self.gain * self.lower, self.gain * self.upper).sum()
        return solved if solved.bound <= plain else self._proof("optimal", point, np.zeros(height))

    def estimate(self, work: float) -> Solved | None:
        """A near optimum by a first-order method, which may break rows a little. None if it finds none.

        On a large program this takes a small share of the time of an exact solve, and its bound is as well proven.
        """
        if not self._live:
            self._load()
        per_iteration = _FIRST_ORDER_WORK * (len(self.entries.row) + len(self.gain) + len(self.row_upper))
        options = {
            "solver": "pdlp",
            "presolve": "off",
            "kkt_tolerance": _FIRST_ORDER_TOLERANCE,
            "pdlp_iteration_limit": int(min(max(work / per_iteration, _LEAST_ITERATIONS), 2**31 - 1)),
            "time_limit": max(_FIRST_ORDER_SHARE * self.highs.run.remaining, 1e-3),
        }
        status, point, multipliers, iterations = self.highs.call("solve_once", options)
        self.work += iterations * per_iteration
        if status not in ("optimal", "stopped") or not np.isfinite(np.append(point, multipliers)).all():
            return None
        point = np.clip(point * self.scaling.unit, self.lower, self.upper)
        return self._proof("stopped", point, -multipliers / self._row_unit * self._cost_unit)

    def _ask(self) -> tuple[str, Floats, Floats]:
        if not self._live:
            self._load()
        height, entries = len(self.row_upper), len(self.entries.row)
        interior = not self._warm and self.slow
        options = {
            **_TOLERANCES,
            "solver": "ipx" if interior else "simplex",
            "presolve": "on" if self.heavy else "off",
            "simplex_iteration_limit": 2**31 - 1 if self._isolated else _IN_PROCESS_ITERATIONS,
        }
        if not self._warm and self._likely is not None and self.heavy and self._wide:
            auxiliary = np.ones(len(self.gain) - len(self._likely), bool)
            self.highs.call("sift", np.append(self._likely, auxiliary) | (self.lower != 0))
        self._warm, status, spent = True, "stopped", 0
        while status == "stopped" and spent < 100 * (height + len(self.gain) + 100):
            self.highs.run.check()
            status, point, multipliers, iterations = self.highs.call("solve_linear", options)
            spent += max(iterations, 1)
        per_iteration = _ITERATION_WORK + _ITERATION_WORK_PER_ENTRY * entries + _ITERATION_WORK_PER_ROW * height
        self.work += _SOLVE_WORK + _SOLVE_WORK_PER_ENTRY * entries + spent * per_iteration
        return status, point, multipliers

    def _proof(self, status: Status, point: Floats, multipliers: Floats, gain: Floats | None = None) -> Solved:
        """Weak duality, with room for the rounding of these very sums."""
        gain, sizes = (self.gain, self.formulation.cost_sizes) if gain is None else (gain, np.abs(gain))
        row, column, value = self.entries
        limit = np.where(multipliers > 0, self.row_upper, self.row_lower)
        usable = np.isfinite(limit)
        multipliers = multipliers * usable
        paid, terms = multipliers[usable] * limit[usable], value * multipliers[row]
        reduced = gain - np.bincount(column, terms, len(gain))
        operations = np.bincount(column, terms != 0, len(gain)) + _DATA_OPERATIONS
        error = allowance(sizes + np.bincount(column, np.abs(terms), len(gain)), operations)
        best = np.maximum(*(reduced * end + error * np.abs(end) for end in (self.lower, self.upper)))
        bound = paid.sum() + best.sum() + allowance(np.abs(paid).sum() + np.abs(best).sum(), _SUM_OPERATIONS)
        blur = bound - paid.sum() - np.maximum(reduced * self.lower, reduced * self.upper).sum()
        certain = np.sign(reduced) * np.maximum(np.abs(reduced) - error, 0)
        return Solved(status, point, float(bound), certain, multipliers, float(blur))

    def _refuted(self, ray: Floats) -> bool:
        """Farkas: multipliers that bound a gain of 0 below 0. One row may also be out of reach by itself."""
        nothing, (row, column, value) = np.zeros(len(self.gain)), self.entries
        if any(self._proof("stopped", nothing, sign * ray, nothing).bound < 0 for sign in (1, -1)):
            return True
        ends = value * np.array([self.lower[column], self.upper[column]])
        least, most, size = (np.bincount(row, x, len(ray)) for x in (ends.min(0), ends.max(0), np.abs(ends).max(0)))
        return bool(np.any((least - 1e-12 * size > self.row_upper) | (most + 1e-12 * size < self.row_lower)))


def _cost_unit(size: float) -> float:
    return float(np.ldexp(1.0, np.frexp(size / _USUAL_COST)[1]))
