"""Continuous greedy over one lifted matroid, and lossless rounding (Theorems 12 and 14)."""

from __future__ import annotations

from masolang.ir.lifted import Lifted
from masolang.multilinear.ascent import continuous_greedy, promised
from masolang.multilinear.extension import Multilinear, is_exact
from masolang.multilinear.polytope import Polytope
from masolang.routes import fractional, needs
from masolang.routes import maximizing as rules
from masolang.routes.route import Offer, Outcome, Route, Step
from masolang.runtime.run import Run

SOURCE = "Theorems 12 and 14; Calinescu, Chekuri, Pál and Vondrák"
ASCEND = Step(continuous_greedy, "follow the best feasible marginals, in steps small enough to prove the factor")


def propose(lifted: Lifted) -> Offer:
    guarantee = rules.expected(promised(), SOURCE, not is_exact(lifted))
    steps = (ASCEND, *fractional.matroid_rounding_steps(lifted))
    work = fractional.ascent_work(lifted) + fractional.rounding_work(lifted)
    return Offer(guarantee, rules.lifting(lifted), "multilinear", steps, work)


@rules.checked
def run_continuous(lifted: Lifted, run: Run) -> Outcome:
    polytope = Polytope(lifted, run)
    ascent = continuous_greedy(Multilinear(lifted, run), polytope)
    guarantee = rules.expected(ascent.factor, SOURCE, ascent.sampled)
    return Outcome(fractional.round_ascent(polytope, ascent), guarantee, ascent.bound, proof=fractional.GRADIENTS)


ROUTE = Route(
    name="continuous-greedy",
    senses=rules.MAXIMIZE,
    applies_to="a monotone objective over one matroid after lifting, or over its bases",
    factor="1 − 1/e − ε, in expectation",
    source=SOURCE,
    needs=(*needs.MONOTONE_SUBMODULAR, *needs.SYSTEMS, needs.matroids(1), needs.extension),
    propose=propose,
    run=run_continuous,
    round=fractional.round_given_point,
    script_steps=fractional.script_steps,
)
