"""A modular objective over at most two matroids, exactly (Theorem 14)."""

from __future__ import annotations

from masolang.combinatorial.costs import modular_costs
from masolang.combinatorial.flow import cheapest_flow
from masolang.combinatorial.intersection import cheapest_common_set, is_intersectable
from masolang.combinatorial.linear import cheapest_linear, has_linear_algorithm, is_one_matroid, linear_work
from masolang.ir.lifted import Lifted
from masolang.routes import maximizing as rules
from masolang.routes import needs
from masolang.routes.exactness import exact_outcome
from masolang.routes.route import Guarantee, Inapplicable, Offer, Outcome, Route, Step
from masolang.runtime.run import Run
from masolang.structure.derived import structure_of
from masolang.structure.pair_matroid import PairMatroid

EXACT = Guarantee(1.0, "always", "Theorem 14; Edmonds")


def _demands_fit(lifted: Lifted) -> needs.Objection:
    if has_linear_algorithm(lifted):
        return None
    demand = next(demand for demand in structure_of(lifted).demands if not is_intersectable(demand))
    return Inapplicable(f"{demand} is a lower bound, and the constraints beside it do not form a flow", demand.origin)


def _step_and_proof(lifted: Lifted) -> tuple[Step, str]:
    if is_one_matroid(lifted):
        return Step(PairMatroid.heaviest, "take the pairs that fit, from the best down"), "the matroid's greedy base"
    if structure_of(lifted).flow is not None:
        return Step(cheapest_flow, "find a minimum-cost flow through the two families of counts"), "the flow's prices"
    step = Step(cheapest_common_set, "augment along the best paths of the two matroids' exchange graph")
    return step, "a splitting of the weights"


def propose(lifted: Lifted) -> Offer:
    return Offer(EXACT, rules.lifting(lifted), None, (_step_and_proof(lifted)[0],), linear_work(lifted))


def run_intersection(lifted: Lifted, run: Run) -> Outcome:
    return exact_outcome(
        lifted, *cheapest_linear(lifted, modular_costs(lifted), run), EXACT, _step_and_proof(lifted)[1]
    )


ROUTE = Route(
    name="matroid-intersection",
    senses=("maximize", "minimize"),
    applies_to="a modular objective over at most two matroids; with counting constraints, lower bounds too",
    factor="1",
    source=EXACT.source,
    needs=(needs.modular, *needs.SYSTEMS, needs.matroids(2), _demands_fit),
    propose=propose,
    run=run_intersection,
)
