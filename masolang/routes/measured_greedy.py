"""Guided measured greedy over one lifted matroid, and lossless rounding (Theorem 12)."""

from __future__ import annotations

from masolang.ir.lifted import Lifted
from masolang.multilinear.extension import Multilinear, is_exact
from masolang.multilinear.measured import OVER_A_MATROID, local_optimum, measured_greedy
from masolang.multilinear.polytope import Polytope
from masolang.routes import fractional, needs
from masolang.routes import maximizing as rules
from masolang.routes.route import Offer, Outcome, Route, Step
from masolang.runtime.run import Run

SOURCE = "Theorems 12 and 14; Buchbinder and Feldman"
GUIDED_ASCENT = (
    Step(local_optimum, "find a set that no addition, removal or swap improves"),
    Step(measured_greedy, "ascend with damped steps that avoid that set at first, and keep the better of the two"),
)


def propose(lifted: Lifted) -> Offer:
    guarantee = rules.expected(OVER_A_MATROID, SOURCE, not is_exact(lifted))
    steps = (*GUIDED_ASCENT, *fractional.matroid_rounding_steps(lifted))
    work = fractional.ascent_work(lifted) + 2 * fractional.rounding_work(lifted)
    return Offer(guarantee, rules.lifting(lifted), "multilinear", steps, work)


@rules.checked
def run_measured(lifted: Lifted, run: Run) -> Outcome:
    polytope = Polytope(lifted, run)
    ascent = measured_greedy(Multilinear(lifted, run), polytope)
    guarantee = rules.expected(ascent.factor, SOURCE, ascent.sampled)
    return Outcome(fractional.round_ascent(polytope, ascent), guarantee, ascent.bound, proof=fractional.GRADIENTS)


ROUTE = Route(
    name="measured-greedy",
    senses=rules.MAXIMIZE,
    applies_to="a nonnegative objective over one matroid after lifting",
    factor="0.385 − ε, in expectation",
    source=SOURCE,
    needs=(*needs.NONNEGATIVE_SUBMODULAR, *needs.SYSTEMS, needs.matroids(1), needs.downward_closed),
    propose=propose,
    run=run_measured,
    round=fractional.round_given_point,
    script_steps=fractional.script_steps,
)
