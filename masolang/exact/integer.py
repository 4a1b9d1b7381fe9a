"""HiGHS's own branch-and-cut, in a child process, for formulations that need few or no further cuts."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..ir import Floats
from ..relaxations.curved_forms import Tangents
from ..relaxations.formulation import Formulation
from ..relaxations.program import Program
from .core import Core

_NEGLIGIBLE = 1e-5  # beside a row's largest coefficient: HiGHS's integer tolerances are 1e-6
_USUAL_GAIN = 2.0**9, 2.0**26
_WIDEST_COSTS = 1e5  # times the optimum
_TOLERANCE = 1e-5  # added to HiGHS's bounds, in its units


class Searched(NamedTuple):
    """If `finished`, no answer gains more than `bound`, which is then final."""

    finished: bool
    bound: float
    nodes: int
    point: Floats | None


def suits_highs(formulation: Formulation) -> bool:
    """HiGHS takes no cuts during its search. Only tangents are few enough to add between searches."""
    return all(isinstance(cuts, Tangents) or not cuts.required for cuts in formulation.separators)


def can_trust(program: Program, size: float) -> bool:
    """Whether HiGHS can tell gains of about this size apart, among the program's costs."""
    return bool(np.abs(_costs(program, size)).max(initial=0) <= _WIDEST_COSTS * size) or not program.gain.any()


def _costs(program: Program, size: float) -> Floats:
    """To be minimized. A prohibitive cost is lowered, which can only relax the program."""
    costs = -program.gain * program.scaling.unit * (program.lower < program.upper)
    return np.where(program.lower == 0, np.minimum(costs, _WIDEST_COSTS * size), costs)


def search_with_highs(
    core: Core, program: Program, size: float, options: dict[str, Any], listen: Callable[[float, float, int], bool]
) -> Searched:
    """Look for answers worth finding, which gain about `size`, and offer them.

    `listen(bound, gain, nodes)` hears of progress while HiGHS waits, and returns whether to stop. `gain` is that of an
    answer that HiGHS has just found, or else -inf.
    """
    unit, lower, upper = program.scaling.unit, program.lower, program.upper
    cost_unit = 1.0 if _USUAL_GAIN[0] <= size <= _USUAL_GAIN[1] else np.ldexp(1.0, np.frexp(size)[1] - 12)
    costs, cutoff = _costs(program, size) / cost_unit, core.cutoff
    constant = float((program.gain * lower)[lower == upper].sum())
    unseen = np.abs(costs) * (upper - lower) / unit
    slack = cost_unit * (_TOLERANCE + unseen[unseen < _TOLERANCE].sum())

    def bound_from(least_cost: float) -> float:
        return max(constant - least_cost * cost_unit, cutoff) + slack * bool(costs.any())

    def hear(least_cost: float, nodes: int, point: Floats | None) -> bool:
        if point is None:
            return listen(bound_from(least_cost), -np.inf, nodes)
        core.offer(point)
        return listen(np.inf, float(program.gain @ (point * unit)), nodes)

    rows = program.scaling.rows(program.entries, program.row_lower, program.row_upper, _NEGLIGIBLE)[0]
    model = costs, lower / unit, upper / unit, rows, program.formulation.integrality.astype(np.int32)
    options = {"mip_rel_gap": 0.0, "mip_abs_gap": 5e-8 * size / cost_unit, **options}
    if cutoff > -np.inf:
        options["objective_bound"] = (constant - cutoff) / cost_unit
    program.highs.isolate()
    status, least_cost, nodes, point = program.highs.call("solve_integer", model, options, listen=hear)
    if point is not None:
        point = np.clip(point * unit, lower, upper)
        core.offer(point)
    least_cost = np.inf if status == "infeasible" else -np.inf if status == "failed" else least_cost
    return Searched(status in ("optimal", "infeasible"), bound_from(least_cost), nodes, point)
