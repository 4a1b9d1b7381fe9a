"""Solves a model's relaxation: the Lovász relaxation when minimizing, the concave-closure LP when maximizing."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass

import numpy as np

from masolang.algebra.matrix import Formulation
from masolang.ir import Floats
from masolang.ir.lifted import Lifted
from masolang.lp.cutting import cutting_planes
from masolang.lp.formulating import formulate
from masolang.lp.highs import Highs
from masolang.lp.program import Program, Solved, Status
from masolang.runtime import effort
from masolang.runtime.run import Interrupted, Run


@dataclass(frozen=True, eq=False)
class Relaxed:
    """`bound` is proven by multipliers, whatever the status. It is infinite if nothing is known, or if infeasible.

    If "optimal", `x` obeys every row and cut, and `value`, the objective there, is within 1e-7 of `bound`.
    If "stopped", it is the best point so far, and may break cuts of the family, or rows by a little.
    `reduced` is by pair, as in a Guide. `duals` is by row of `formulation`: the optimum's slope in that row's limit.
    """

    status: Status
    x: Floats
    value: float
    bound: float
    reduced: Floats
    duals: Floats
    formulation: Formulation | None


def solve_relaxation(lifted: Lifted, run: Run, work: float = effort.RELAXATION_WORK) -> Relaxed:
    """Cutting planes give up, as "stopped", when the run stops or after about `work` elementary operations.

    A large program that needs no cuts is solved nearly, by a first-order method, and counts as "stopped" too.
    """
    last: Solved | None = None
    formulation, sign, size = None, lifted.sign, lifted.size
    with contextlib.suppress(Interrupted), Highs(run) as highs:
        formulation = formulate(lifted, run=run)
        program = Program(formulation, highs)
        required = [separator for separator in formulation.separators if separator.required]
        if program.heavy and not required:
            last = program.estimate(effort.FIRST_ORDER_WORK)
        rounds = cutting_planes(program, required, run, steady=True) if last is None else ()
        for solved in rounds:
            if last is None or solved.bound <= last.bound or solved.status == "optimal":
                last = solved
            if required and program.work > work:
                break
    if last is None or formulation is None:
        return Relaxed("stopped", np.zeros(size), np.nan, sign * np.inf, np.zeros(size), np.zeros(0), formulation)
    point = last.point if last.centre is None else last.centre
    value = float(formulation.cost @ point)
    blurred = last.status == "optimal" and last.bound - sign * value > 1e-7 * abs(value) + 2 * last.blur
    status, duals = "stopped" if blurred else last.status, sign * last.multipliers[: len(formulation.row_upper)]
    return Relaxed(status, point[:size], value, sign * last.bound, last.reduced[:size], duals, formulation)
