"""What the minimizing routes share: the Lovász relaxation, and the check of their factor."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from masolang.algebra.size import size_of
from masolang.combinatorial.blocking import Blocking
from masolang.combinatorial.cut_graph import is_cut_function
from masolang.ir import Floats, Ids
from masolang.ir.lifted import Lifted
from masolang.rounding.lovasz import denoise, lovasz_value, prune_back, threshold, totals
from masolang.routes.route import INFEASIBLE, Guarantee, Outcome, Step
from masolang.runtime.run import Run

_ROUNDING_ERROR = 1e-9


def relaxation_work(lifted: Lifted) -> float:
    """Simplex time grows about as nonzeros^1.5, and each round of cuts costs a share of it again."""
    work = 2e6 + 100 * float(size_of(lifted)[2]) ** 1.5
    if not all(constraint.family.linear for constraint in lifted.constraints):
        work *= 5 + math.sqrt(lifted.n)
    if not is_cut_function(lifted.problem.objective):
        work += (lifted.size + 10) * (2e6 + 100.0 * lifted.size**2)
    return work


def certify(promise: Guarantee, value: float, bound: float, slack: float = math.inf) -> Guarantee | None:
    """The promise, weakened by whatever tolerances cost this run. `bound` is proven, and costs are nonnegative.

    `slack` is how far a promise in expectation may have been stretched.
    """
    if value <= promise.factor * max(bound, 0.0) * (1 + _ROUNDING_ERROR):
        return promise
    if bound <= 0:
        return None
    return replace(promise, factor=value / bound if promise.holds == "always" else promise.factor * max(slack, 1.0))


def solve_lovasz(lifted: Lifted, run: Run) -> tuple[Floats, float]:
    """A point of the relaxation of a feasible model, and a proven lower bound on the optimum."""
    from masolang.lp.solving import solve_relaxation

    relaxed = solve_relaxation(lifted, run.fork(0.8 * run.remaining))  # an unfinished point can still be rounded
    run.check()
    x = np.zeros(lifted.size) if relaxed.x is None else relaxed.x
    return x, max(0.0, relaxed.bound or 0.0) if relaxed.status != "infeasible" else 0.0


@dataclass(frozen=True)
class Rounding:
    """A route that rounds the Lovász relaxation.

    `steps` takes a denoised point and its threshold, and returns the answer with what an exact optimum would promise.
    """

    steps: Callable[[Blocking, Floats, float, Run], tuple[Ids, Guarantee]]

    def run(self, lifted: Lifted, run: Run) -> Outcome:
        blocking = Blocking(lifted, run)
        if not _is_feasible(blocking):
            return INFEASIBLE
        x, bound = solve_lovasz(lifted, run)
        x = denoise(blocking, x)
        level = threshold(blocking, totals(lifted, x))
        chosen, promise = self.steps(blocking, x, level, run)
        slack = lovasz_value(lifted, x, run) / bound * max(1.0, 1 / (blocking.beta * level)) if bound else math.inf
        return Outcome(
            chosen,
            certify(promise, lifted.value(chosen), bound, slack),
            bound,
            proof="the Lovász relaxation's multipliers",
        )

    def round(self, lifted: Lifted, x: Floats, run: Run) -> Ids | None:
        blocking = Blocking(lifted, run)
        if not _is_feasible(blocking):
            return None
        x = denoise(blocking, x)
        return self.steps(blocking, x, threshold(blocking, totals(lifted, x)), run)[0]


def _is_feasible(blocking: Blocking) -> bool:
    return not blocking.lifted.impossible and not blocking.contested and blocking.holds_member(blocking.available)


def relax_step(lifted: Lifted) -> Step:
    return Step(solve_lovasz, f"solve ({'SA' if lifted.k == 1 else 'MA'}-LE), whose optimum is at most the model's")


def threshold_step(blocking: Blocking) -> Step:
    text = (
        f"take the elements at or above the highest level that holds a feasible set: 1/β or more, β = {blocking.beta}"
    )
    return Step(threshold, text + " (Theorem 9)")


def pruning_steps(blocking: Blocking) -> tuple[Step, ...]:
    """Nothing needs pruning in an upward-closed family."""
    if blocking.upward_closed:
        return ()
    family = blocking.lifted.constraints[0].origin
    return (Step(prune_back, f"drop elements until the set is in {family}; no cost rises (Lemma 4)"),)
