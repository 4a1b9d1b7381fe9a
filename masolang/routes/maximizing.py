"""The preconditions, wording and last checks that the maximizing routes share."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import wraps

from masolang.combinatorial.growth import forced_pairs_fit, obeys_limits
from masolang.functions.determinants import LogDet, MutualInformation
from masolang.functions.oracle import OracleFunction
from masolang.functions.pairwise import Pairwise
from masolang.functions.rank import Rank
from masolang.functions.targets import OverTargets
from masolang.functions.wrappers import Concave
from masolang.ir.lifted import Lifted
from masolang.routes.route import Guarantee, Inapplicable, Outcome
from masolang.runtime.run import Run
from masolang.structure.derived import Structure, structure_of

ONE_MINUS_1_OVER_E = 1 - 1 / math.e
MAXIMIZE = ("maximize",)
PYTHON_CALL = 2e4  # the work of one small NumPy step


def need_nonnegative(lifted: Lifted) -> None:
    if not lifted.nonnegative:
        raise Inapplicable("the objective may be negative, and a factor needs f ≥ 0 on all sets")


def need_monotone(lifted: Lifted) -> None:
    if not lifted.monotone:
        raise Inapplicable("the objective is not monotone")
    need_nonnegative(lifted)


def need_limits(lifted: Lifted, *, knapsacks: bool = False) -> Structure:
    """The constraints are independence systems and counts, and knapsacks if those are welcome."""
    structure = structure_of(lifted)
    if structure.others:
        raise Inapplicable(f"{structure.others[0].origin} is neither an independence system nor the bases of one")
    if structure.knapsacks and not knapsacks:
        raise Inapplicable(f"{structure.knapsacks[0]} is a knapsack, not a matroid or p-system")
    return structure


def dead_end(structure: Structure) -> str:
    return f"a partial answer may not extend to one that meets {structure.dead_end}, and repair can lose value"


def need_extension(structure: Structure) -> None:
    if not structure.extends:
        raise Inapplicable(dead_end(structure))


def need_downward_closed(structure: Structure) -> None:
    if structure.demands:
        raise Inapplicable(f"the family is not downward closed, because of {structure.demands[0]}")


def need_p(structure: Structure) -> float:
    if structure.p is None:
        raise Inapplicable("an oracle's p does not survive the contraction of required pairs")
    return structure.p


def need_matroids(structure: Structure, most: float = math.inf) -> int:
    if structure.q is None:
        system = next(part for part in structure.limits if part.kind == "system")
        raise Inapplicable(f"{system} is a {system.p:g}-system, not a matroid")
    if structure.q > most:
        layers = "; ".join(" with ".join(map(str, layer)) for layer in structure.layers)
        raise Inapplicable(f"lifting leaves {structure.q} matroids, more than {most}: {layers}")
    return structure.q


def lifting(lifted: Lifted) -> str:
    """The reduction in words."""
    return f"lifting to {lifted.size:,} (agent, element) pairs, which gives {structure_of(lifted).describe()}"


def sweep_work(lifted: Lifted) -> float:
    """The work of finding every pair's gain once."""
    each, rank = 10.0, lifted.room[0] / lifted.k
    for term in lifted.problem.objective.walk():
        function = term.function
        if isinstance(function, OverTargets | Pairwise):
            matrix = function.matrix if isinstance(function, OverTargets) else function.weights
            each += 3 * matrix.entries / matrix.values.shape[0]
        elif isinstance(function, Rank | OracleFunction):
            each += PYTHON_CALL + 1e3 * rank
        elif isinstance(function, LogDet | MutualInformation | Concave):
            each += 30
    return each * lifted.size + PYTHON_CALL


def independence_work(lifted: Lifted) -> float:
    """The work of testing every pair's independence once."""
    return lifted.size * (50 if structure_of(lifted).counting else PYTHON_CALL)


def expected(factor: float, source: str, sampled: bool = False) -> Guarantee:
    note = "; gradients are sampled, so the factor rests on estimates" if sampled else ""
    return Guarantee(factor, "in expectation", source + note)


def checked(run_route: Callable[[Lifted, Run], Outcome]) -> Callable[[Lifted, Run], Outcome]:
    """Report infeasibility for a route whose answer is feasible whenever any is."""

    @wraps(run_route)
    def run_checked(lifted: Lifted, run: Run) -> Outcome:
        if not forced_pairs_fit(lifted):
            return Outcome(None, infeasible=True)
        outcome, structure = run_route(lifted, run), structure_of(lifted)
        chosen = outcome.chosen
        if structure.demands and structure.extends and chosen is not None and not lifted.feasible(chosen):
            return Outcome(None, infeasible=obeys_limits(lifted, chosen))
        return outcome

    return run_checked
