"""HiGHS's own branch-and-cut, in a child process, for formulations that need few or no further cuts."""

from __future__ import annotations

import copy
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from masolang.algebra.matrix import Formulation
from masolang.algorithms.roundoff import allowance
from masolang.ir import Floats, Mask
from masolang.lp.exact.region import Region
from masolang.lp.program import Program
from masolang.lp.scaling import Scaling

_NEGLIGIBLE = 1e-5  # beside a row's largest coefficient: HiGHS's integer tolerances are 1e-6
_USUAL_GAIN = 2.0**9, 2.0**26  # an optimum outside this range is scaled
_WIDEST_COSTS = 1e4  # times the optimum
_TOLERANCE = 1e-5  # added to HiGHS's bounds, in its units
_MOST_STEPS = 1e5  # in the range of a column that is made whole
_SUM_OPERATIONS = 24
_OPTIONS = {"mip_rel_gap": 0.0, "mip_allow_restart": False}  # the region is narrowed before HiGHS sees it


class Searched(NamedTuple):
    """No answer in the program gains more than `bound`, whether or not the search has `finished`."""

    finished: bool
    bound: float
    nodes: int
    point: Floats | None


def suits_highs(formulation: Formulation) -> bool:
    """HiGHS takes no cuts during its search. Only tangents are few enough to add between searches."""
    return all(cuts.between_searches or not cuts.required for cuts in formulation.separators)


def can_trust(program: Program, size: float) -> bool:
    """Whether HiGHS's absolute tolerances can tell gains of about this size apart, among the program's costs.

    Its rows are always within them, since coefficients that are too small are relaxed away.
    """
    return bool(np.abs(_costs(program, size)).max(initial=0) <= _WIDEST_COSTS * size) or not program.gain.any()


def _costs(program: Program, size: float) -> Floats:
    """To be minimized. A prohibitive cost is lowered, which can only relax the program."""
    costs = -program.gain * program.scaling.unit * (program.lower < program.upper)
    return np.where(program.lower == 0, np.minimum(costs, _WIDEST_COSTS * size), costs)


def _with_whole_worst_cases(program: Program) -> tuple[Scaling, Mask]:
    """The scaling and the integer columns. A lone column in the objective, such as a worst case, is counted in steps.

    HiGHS can then branch on it, and knows that to improve it every slice must gain a whole step.
    """
    scaling, integer = copy.copy(program.scaling), program.formulation.integrality.copy()
    scaling.unit, reach = scaling.unit.copy(), np.maximum(-program.lower, program.upper)
    for block in program.formulation.columns:
        column = block.start
        if block.size == 1 and program.gain[column] and 0 < reach[column] < _MOST_STEPS * block.step:
            scaling.unit[column], integer[column] = block.step, True
    return scaling, integer


def _start(region: Region, program: Program) -> Floats | None:
    """The best answer as values of x, if the program allows it."""
    best, held, size = region.board.best, region.held(), len(region.pairs)
    allowed = np.all((program.lower[:size] <= held) & (held <= program.upper[:size]))
    return held.astype(np.float64) if best is not None and held.sum() == len(best) and allowed else None


def search_with_highs(
    region: Region, program: Program, size: float, options: dict[str, Any], listen: Callable[[float, int], bool]
) -> Searched:
    """Look for better answers, which gain about `size`. HiGHS and the board share each one that either finds.

    `listen(bound, nodes)` hears of progress while HiGHS waits, and returns whether to stop.
    """
    lower, upper = program.lower, program.upper
    scaling, integer = _with_whole_worst_cases(program)
    unit = scaling.unit
    cost_unit = 1.0 if _USUAL_GAIN[0] <= size <= _USUAL_GAIN[1] else np.ldexp(1.0, np.frexp(size)[1] - 12)
    costs = _costs(program, size) * (unit / program.scaling.unit) / cost_unit
    known, start = region.incumbent, _start(region, program)
    constant = float((program.gain * lower)[lower == upper].sum())
    unseen = np.abs(costs) * (upper - lower) / unit
    slack = cost_unit * (_TOLERANCE + unseen[unseen < _TOLERANCE].sum()) if costs.any() else 0.0
    slack += allowance(np.abs(program.gain * lower)[lower == upper].sum(), _SUM_OPERATIONS)

    def hear(least_cost: float, nodes: int, point: Floats | None) -> tuple[bool, Floats | None]:
        nonlocal known
        if point is not None and region.offer(point):
            known = region.incumbent
        stop = listen(constant - least_cost * cost_unit + slack, nodes)
        news, known = region.incumbent > known, region.incumbent
        return stop, _start(region, program) if news else None

    rows = scaling.rows(program.entries, program.row_lower, program.row_upper, _NEGLIGIBLE)[0]
    model = costs, lower / unit, upper / unit, rows, integer.astype(np.int32)
    options = {**_OPTIONS, "mip_abs_gap": region.margin / cost_unit, **options}
    program.highs.isolate()
    status, least_cost, nodes, point = program.highs.call("solve_integer", model, start, options, listen=hear)
    if point is not None:
        point = np.clip(point * unit, lower, upper)
        region.offer(point)
    if status == "failed" or (status == "infeasible" and start is not None):
        return Searched(False, np.inf, nodes, None)
    bound = -np.inf if status == "infeasible" else constant - least_cost * cost_unit + slack
    return Searched(status != "stopped", bound, nodes, point)
