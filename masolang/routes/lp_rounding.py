"""The linear relaxation of a sum of weighted rank functions, rounded in one lifted matroid."""

from __future__ import annotations

import math

from masolang.algebra.size import size_of
from masolang.combinatorial.costs import is_affine
from masolang.combinatorial.growth import fill
from masolang.ir.lifted import Lifted
from masolang.lp.solving import solve_relaxation
from masolang.multilinear.ascent import ratio
from masolang.multilinear.extension import is_exact
from masolang.rounding.pipage import Point
from masolang.rounding.swap import round_in_matroid
from masolang.routes import fractional, needs
from masolang.routes import maximizing as rules
from masolang.routes.route import INFEASIBLE, Guarantee, Inapplicable, Offer, Outcome, Route, Step
from masolang.runtime.board import OPTIMAL_GAP
from masolang.runtime.run import Run
from masolang.structure.derived import structure_of
from masolang.structure.pair_matroid import matroids_of

SOURCE = "Theorem 14; Calinescu, Chekuri, Pál and Vondrák"


def _sums_of_ranks(lifted: Lifted) -> needs.Objection:
    for term in lifted.problem.objective.terms:
        function = term.function
        if not (is_affine(function) or function.fixed_charge or function.maxima or function.ranked_matroid):
            reason = f"{term.origin} is not modular, a fixed cost, coverage, facility location or a rank"
            return Inapplicable(reason, term.origin)
    return None


def _no_oracle(lifted: Lifted) -> needs.Objection:
    for part in structure_of(lifted).limits:
        if part.family and part.family.opaque:
            return Inapplicable(
                f"{part} is an oracle, whose polytope the linear relaxation only approximates", part.origin
            )
    return None


def propose(lifted: Lifted) -> Offer:
    guarantee = Guarantee(rules.ONE_MINUS_1_OVER_E, "always" if is_exact(lifted) else "in expectation", SOURCE)
    solve = Step(solve_relaxation, "solve the LP; the multilinear extension is at least 1 − 1/e of it at every point")
    size = size_of(lifted)
    cut_rounds = 1 if structure_of(lifted).counting else 100
    work = cut_rounds * (3e6 + 3.0 * size.rows * size.nonzeros) + fractional.rounding_work(lifted)
    return Offer(guarantee, rules.lifting(lifted), "linear", (solve, *fractional.matroid_rounding_steps(lifted)), work)


@rules.checked
def run_lp_rounding(lifted: Lifted, run: Run) -> Outcome:
    relaxed = solve_relaxation(lifted, run, work=math.inf)
    if relaxed.status == "infeasible":
        return INFEASIBLE
    run.check()
    point = Point(lifted, fractional.with_forced(lifted, relaxed.x), run)
    chosen = fill(lifted, round_in_matroid(point, matroids_of(lifted)[0]), run)
    if not math.isfinite(relaxed.bound):
        return Outcome(chosen)
    if relaxed.status == "optimal" and not point.never_falls:
        solved = ratio(relaxed.value, relaxed.bound)
        guarantee = rules.expected(rules.ONE_MINUS_1_OVER_E * (solved if solved < 1 - OPTIMAL_GAP else 1), SOURCE)
    else:
        guarantee = Guarantee(
            min(rules.ONE_MINUS_1_OVER_E, ratio(lifted.value(chosen), relaxed.bound)), "always", SOURCE
        )
    return Outcome(chosen, guarantee, relaxed.bound, proof="the linear relaxation's multipliers")


ROUTE = Route(
    name="lp-rounding",
    senses=rules.MAXIMIZE,
    applies_to="sums of modular, fixed cost, coverage, facility location and rank terms, over one matroid or its bases",
    factor="1 − 1/e",
    source=SOURCE,
    needs=(_sums_of_ranks, *needs.MONOTONE_SUBMODULAR, *needs.SYSTEMS, needs.matroids(1), needs.extension, _no_oracle),
    propose=propose,
    run=run_lp_rounding,
    round=fractional.round_given_point,
    script_steps=fractional.script_steps,
)
