"""The linear relaxation of a sum of weighted rank functions, rounded in one lifted matroid."""

from __future__ import annotations

import math

from masolang.algebra.size import size_of
from masolang.combinatorial.growth import fill
from masolang.families.oracle import OracleFamily
from masolang.functions.fixed_cost import FixedCost
from masolang.functions.maxima import SumOfMaxima
from masolang.functions.modular import Modular
from masolang.functions.rank import Rank
from masolang.ir.lifted import Lifted
from masolang.lp.solving import solve_relaxation
from masolang.multilinear.ascent import ratio
from masolang.multilinear.extension import is_exact
from masolang.rounding.pipage import Point
from masolang.rounding.swap import round_in_matroid
from masolang.routes import fractional
from masolang.routes import maximizing as rules
from masolang.routes.route import Guarantee, Inapplicable, Offer, Outcome, Route, Step
from masolang.runtime.run import Run
from masolang.structure.pair_matroid import matroids_of

SOURCE = "Theorem 14; Calinescu, Chekuri, Pál and Vondrák"


def offer(lifted: Lifted) -> Offer:
    for term in lifted.problem.objective.terms:
        if not isinstance(term.function, Modular | FixedCost | SumOfMaxima | Rank):
            raise Inapplicable(f"{term.origin} is not modular, a fixed cost, coverage, facility location or a rank")
    rules.need_monotone(lifted)
    structure = rules.need_limits(lifted)
    rules.need_matroids(structure, 1)
    rules.need_extension(structure)
    if oracle := next((part for part in structure.limits if isinstance(part.family, OracleFamily)), None):
        raise Inapplicable(f"{oracle} is an oracle, whose polytope the linear relaxation only approximates")
    guarantee = Guarantee(rules.ONE_MINUS_1_OVER_E, "always" if is_exact(lifted) else "in expectation", SOURCE)
    solve = Step(solve_relaxation, "solve the LP; the multilinear extension is at least 1 − 1/e of it at every point")
    size = size_of(lifted)
    cut_rounds = 1 if structure.counting else 100
    work = cut_rounds * (3e6 + 3.0 * size.rows * size.nonzeros) + fractional.rounding_work(lifted)
    return Offer(guarantee, rules.lifting(lifted), "linear", (solve, *fractional.matroid_rounding_steps(lifted)), work)


@rules.checked
def run_lp_rounding(lifted: Lifted, run: Run) -> Outcome:
    relaxed = solve_relaxation(lifted, run, work=math.inf)
    if relaxed.status == "infeasible":
        return Outcome(None, infeasible=True)
    run.check()
    point = Point(lifted, fractional.with_forced(lifted, relaxed.x), run)
    chosen = fill(lifted, round_in_matroid(point, matroids_of(lifted)[0]), run)
    if relaxed.status == "optimal" and not point.never_falls:
        return Outcome(chosen, rules.expected(rules.ONE_MINUS_1_OVER_E, SOURCE), relaxed.bound)
    ceiling = relaxed.value if relaxed.status == "optimal" else relaxed.bound
    if not math.isfinite(ceiling):
        return Outcome(chosen)
    factor = min(rules.ONE_MINUS_1_OVER_E, ratio(lifted.value(chosen), ceiling))
    return Outcome(chosen, Guarantee(factor, "always", SOURCE), relaxed.bound)


ROUTE = Route(
    name="lp-rounding",
    senses=rules.MAXIMIZE,
    applies_to="sums of modular, fixed cost, coverage, facility location and rank terms, over one matroid or its bases",
    factor="1 − 1/e",
    source=SOURCE,
    offer=offer,
    run=run_lp_rounding,
    round=fractional.round_given_point,
)
