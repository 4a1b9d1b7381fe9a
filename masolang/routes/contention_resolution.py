"""Continuous greedy stopped early, and contention resolution, for any matroids and knapsacks (Theorem 12)."""

from __future__ import annotations

from masolang.combinatorial.growth import fill, forced_pairs_fit, free_pairs
from masolang.ir import Floats, Ids
from masolang.ir.lifted import Lifted
from masolang.multilinear.ascent import continuous_greedy, promised
from masolang.multilinear.extension import Multilinear, is_exact
from masolang.multilinear.polytope import Polytope
from masolang.rounding.contention import balance, best_time, resolve_contention
from masolang.routes import fractional, needs
from masolang.routes import maximizing as rules
from masolang.routes.route import Offer, Outcome, Route, Step
from masolang.runtime.run import Run
from masolang.structure.derived import structure_of

SOURCE = "Theorem 12; Chekuri, Vondrák and Zenklusen"


def _time_and_balance(lifted: Lifted) -> tuple[float, float]:
    structure = structure_of(lifted)
    counts = len(structure.layers), structure.knapsack_depth
    time = best_time(*counts, promised)
    return time, balance(time, *counts)


def propose(lifted: Lifted) -> Offer:
    time, kept = _time_and_balance(lifted)
    steps = (
        Step(free_pairs, "delete the pairs that are too large by themselves"),
        Step(continuous_greedy, f"ascend until time {time:.3g}, for {promised(time):.3g} of the optimum"),
        Step(resolve_contention, f"draw pairs; each constraint drops some, and each stays with chance {kept:.3g}"),
    )
    guarantee = rules.expected(promised(time) * kept, SOURCE, not is_exact(lifted))
    return Offer(guarantee, rules.lifting(lifted), "multilinear", steps, fractional.ascent_work(lifted))


@rules.checked
def run_contention(lifted: Lifted, run: Run) -> Outcome:
    (time, kept), polytope = _time_and_balance(lifted), Polytope(lifted, run)
    ascent = continuous_greedy(Multilinear(lifted, run), polytope, time)
    chosen, share = resolve_contention(polytope, ascent.x, time, kept * ascent.value)
    guarantee = rules.expected(ascent.factor * kept * share, SOURCE, ascent.sampled)
    return Outcome(fill(lifted, chosen, run), guarantee, ascent.bound, proof=fractional.GRADIENTS)


def round_by_contention(lifted: Lifted, x: Floats, run: Run) -> Ids | None:
    if not forced_pairs_fit(lifted):
        return None
    time = _time_and_balance(lifted)[0]
    return fractional.top_up(lifted, resolve_contention(Polytope(lifted, run), time * x, time, 0.0)[0], x, run)


ROUTE = Route(
    name="contention-resolution",
    senses=rules.MAXIMIZE,
    applies_to="a monotone objective over q matroids and any knapsacks, at most d of which hold one pair",
    factor="(1 − e^(−b) − ε)(1 − b)^q(1 − 2b)^d for the best b, in expectation",
    source=SOURCE,
    needs=(*needs.MONOTONE_SUBMODULAR, needs.limits_and_counts, needs.matroids(), needs.extension),
    propose=propose,
    run=run_contention,
    round=round_by_contention,
    script_steps=lambda _: ("resolve_contention",),
)
