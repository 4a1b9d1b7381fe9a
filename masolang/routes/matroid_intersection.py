"""A modular objective over at most two matroids, exactly (Theorem 14)."""

from __future__ import annotations

from masolang.combinatorial.flow import best_flow
from masolang.combinatorial.intersection import best_common_set, is_intersectable
from masolang.combinatorial.linear import best_linear, has_linear_algorithm, is_one_matroid, linear_work
from masolang.ir.lifted import Lifted
from masolang.routes import maximizing as rules
from masolang.routes.route import Guarantee, Inapplicable, Offer, Outcome, Route, Step
from masolang.runtime.run import Run
from masolang.structure.pair_matroid import PairMatroid

EXACT = Guarantee(1.0, "always", "Theorem 14; Edmonds")


def offer(lifted: Lifted) -> Offer:
    if not lifted.modular:
        raise Inapplicable("the objective is not modular")
    structure = rules.need_limits(lifted)
    rules.need_matroids(structure, 2)
    if not has_linear_algorithm(lifted):
        demand = next(demand for demand in structure.demands if not is_intersectable(demand))
        raise Inapplicable(f"{demand} is a lower bound, and the constraints beside it do not form a flow")
    if is_one_matroid(lifted):
        step = Step(PairMatroid.heaviest, "take the pairs that fit, from the best down")
    elif structure.flow is not None:
        step = Step(best_flow, "find a minimum-cost flow through the two families of counts")
    else:
        step = Step(best_common_set, "augment along the best paths of the two matroids' exchange graph")
    return Offer(EXACT, rules.lifting(lifted), None, (step,), linear_work(lifted))


def run_intersection(lifted: Lifted, run: Run) -> Outcome:
    chosen = best_linear(lifted, lifted.sign * lifted.linear, run)
    if chosen is None:
        return Outcome(None, infeasible=True)
    return Outcome(chosen, EXACT, float(lifted.linear[chosen].sum()))


ROUTE = Route(
    name="matroid-intersection",
    senses=("maximize", "minimize"),
    applies_to="a modular objective over at most two matroids; with counting constraints, lower bounds too",
    factor="1",
    source=EXACT.source,
    offer=offer,
    run=run_intersection,
)
