"""`submodular-cover`: Wolsey's greedy, for a modular cost under floors on monotone submodular values."""

from __future__ import annotations

import math

import numpy as np

from masolang.algorithms.roundoff import allowance, sum_below
from masolang.combinatorial.costs import modular_costs
from masolang.combinatorial.floors import Cover, Floors, is_floor
from masolang.incremental.state import State
from masolang.ir import Floats, Ids
from masolang.ir.lifted import Lifted
from masolang.routes import minimizing, needs
from masolang.routes.route import INFEASIBLE, Guarantee, Inapplicable, Offer, Outcome, Route, Step
from masolang.runtime.run import Run

_SOURCE = "Wolsey 1982"
_STEP_WORK = 1e5  # operations in one pick, whatever the model's size


def _only_floors(lifted: Lifted) -> needs.Objection:
    for constraint in lifted.constraints:
        if not is_floor(constraint):
            reason = f"{constraint.origin} is not a floor on a monotone submodular value"
            return Inapplicable(reason, constraint.origin)
    return None if lifted.constraints else Inapplicable("the model has no floor to cover")


def _worst_factor(floors: Floors) -> float:
    """No pick costs more than the optimum. With whole numbers, no gain falls below 1, which bounds the first ratio."""
    lifted = floors.lifted
    if not floors.whole:
        return float(max(lifted.size, 1))
    entries = floors.matrix.tocoo()
    alone = np.bincount(entries.col, np.minimum(entries.data, floors.sure[entries.row]), lifted.size).astype(np.float64)
    for floor in floors.curved:
        alone += State(lifted, objective=floor.summed(floor.slots), constraints=()).changes()
    return 1 + math.log(max(min(alone.max(initial=1), floors.sure.sum()), 1))


def propose(lifted: Lifted) -> Offer:
    floors = Floors(lifted)
    picks = min(lifted.size, floors.sure.sum()) if floors.whole else lifted.size
    per_pair = 5.0
    for slices, slots, _ in floors.curved:
        per_pair += len(slots) * sum(20 + 2 * piece.term.function.stored.entries_per_row for piece in slices.pieces)
    work = 50.0 * floors.matrix.nnz + picks * (_STEP_WORK + per_pair * lifted.size + 3 * len(floors.sure))
    steps = (
        Step(Floors, "cut each value off at its floor, and add them up"),
        Step(cover_greedily, "add the element of least cost for each unit that it gains, until every floor is met"),
    )
    guarantee = Guarantee(_worst_factor(floors), "always", f"{_SOURCE}; the run itself may prove a smaller factor")
    return Offer(guarantee, "to covering one monotone submodular function", None, steps, work)


def cover_greedily(cover: Cover, cost: Floats) -> tuple[float, float]:
    """Returns the factor that the run proves, and a bound on what meeting the floors must cost.

    Each rise in greedy's price for a unit is a multiplier on "the gains here must add up to the deficit here".
    Scaled down until no element's gains are worth more than its cost, they are a dual solution.
    """
    first_gains, first_deficit = cover.gains, cover.deficit
    last_gains, worth = first_gains.copy(), np.zeros(len(cost))
    prices, last_deficit, dual, steepest = [0.0], first_deficit, 0.0, 0.0
    while cover.deficit and len(useful := np.flatnonzero(cover.gains > 0)):
        cover.run.check()
        gains = cover.gains[useful]
        each = cost[useful] / gains
        price = max(float(each.min()), prices[-1])
        worth[useful] += (price - prices[-1]) * gains
        dual += (price - prices[-1]) * cover.certain_deficit
        steepest = max(steepest, float(each.min()) * cover.certain_deficit)
        last_gains[useful], last_deficit = gains, cover.deficit
        prices.append(price)
        cover.add(int(useful[each.argmin()]))
    if not prices[-1]:
        return 1.0, 0.0
    gained = first_gains > 0
    ratios = [(first_gains[gained] / last_gains[gained]).max(), first_deficit / last_deficit]
    ratios.append(prices[-1] / prices[1] if prices[1] else math.inf)
    bound = max(steepest, dual / (worth[cost > 0] / cost[cost > 0]).max())
    return 1 + math.log(max(min(ratios), 1.0)), bound - allowance(bound, 4 * len(prices))


def _required_pairs(lifted: Lifted) -> Ids:
    return np.union1d(lifted.forced, np.flatnonzero(lifted.least[lifted.element] > 0))


def run(lifted: Lifted, run: Run) -> Outcome:
    everything = np.flatnonzero(lifted.most[lifted.element] > 0)
    if not lifted.feasible(everything):
        return INFEASIBLE
    part = lifted.restricted(everything)
    cost, required = np.maximum(modular_costs(part), 0.0), _required_pairs(part)
    cover = Cover(Floors(part), required, run)
    factor, bound = cover_greedily(cover, cost)
    chosen, bound = everything[cover.taken], sum_below(np.append(cost[required], bound))
    if not lifted.feasible(chosen):  # a floor is met only within the last digits of the tolerance
        chosen = everything
    promise = Guarantee(min(factor, max(float(np.count_nonzero(cover.taken)), 1.0)), "always", _SOURCE)
    return Outcome(
        chosen, minimizing.certify(promise, lifted.value(chosen), bound), bound, proof="greedy's dual prices"
    )


ROUTE = Route(
    name="submodular-cover",
    senses=("minimize",),
    applies_to="one agent, a nonnegative modular cost, and only floors on monotone submodular values",
    factor="1 + ln of the least of Wolsey's three ratios, computed from the run",
    source=_SOURCE,
    needs=(needs.one_agent, needs.modular, needs.nonnegative, _only_floors),
    propose=propose,
    run=run,
)
