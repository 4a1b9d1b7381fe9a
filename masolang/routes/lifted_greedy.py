"""Greedy on the lifted problem (Theorems 5, 14 and 15)."""

from __future__ import annotations

import numpy as np

from masolang.algorithms.roundoff import allowance, multiply_down, sum_above
from masolang.combinatorial.completion import change_costs
from masolang.combinatorial.costs import GAIN_OPERATIONS, core_value, modular_costs, value_error
from masolang.combinatorial.greedy import Picks, greedy
from masolang.combinatorial.growth import contract
from masolang.combinatorial.linear import cheapest_linear, has_linear_algorithm, linear_work
from masolang.ir.lifted import Lifted
from masolang.routes import maximizing as rules
from masolang.routes import needs
from masolang.routes.route import Guarantee, Offer, Outcome, Route, Step
from masolang.runtime.run import Run
from masolang.structure.derived import structure_of

SOURCE = "Theorems 5, 14 and 15; Fisher, Nemhauser and Wolsey"


def _guarantee(lifted: Lifted) -> Guarantee:
    structure = structure_of(lifted)
    p = structure.p or 0
    if lifted.modular or p == 0:
        return Guarantee(1 / max(p, 1), "always", "Theorems 5 and 14; Jenkyns; Korte and Hausmann")
    if structure.uniform:
        return Guarantee(rules.ONE_MINUS_1_OVER_E, "always", "Nemhauser, Wolsey and Fisher")
    return Guarantee(1 / (p + 1), "always", SOURCE)


def _extension_or_repair(lifted: Lifted) -> needs.Objection:
    return None if has_linear_algorithm(lifted) else needs.extension(lifted)


def propose(lifted: Lifted) -> Offer:
    structure = structure_of(lifted)
    until = "the set is maximal" if structure.demands else "none gains"
    steps = (
        Step(contract, "start from the required pairs"),
        Step(greedy, f"add the fitting pair of largest gain, evaluated lazily, until {until}"),
    )
    work = 4 * rules.sweep_work(lifted) + rules.independence_work(lifted)
    if structure.extends:
        return Offer(_guarantee(lifted), rules.lifting(lifted), None, steps, work)
    repair = Step(cheapest_linear, "meet the lower bounds by augmenting paths")
    work += linear_work(lifted)
    return Offer(None, rules.lifting(lifted), None, (*steps, repair), work, str(needs.extension(lifted)))


def gain_bound(lifted: Lifted, picks: Picks, value: float) -> float:
    """A bound on the optimum from the gains that greedy saw on its way to a set of this value.

    While the set had t picks, no pair that still fitted gained more than pick t + 1. And no answer has more than
    p · t pairs that no longer fitted by then.
    """
    structure = structure_of(lifted)
    if not structure.layers:  # nothing competes, and the objective is monotone
        everything = np.flatnonzero(lifted.most[lifted.element] > 0)
        return core_value(lifted, everything) + value_error(lifted, everything)
    room = min(lifted.room[0], structure.size_limit) - len(structure.forced)
    unfitting = np.minimum((structure.p or 1) * np.arange(len(picks.pairs) + 1), room)
    blocked = unfitting[1:] - unfitting[:-1]
    if lifted.modular:
        costs = modular_costs(lifted)
        return sum_above(-np.append(costs[structure.forced], multiply_down(blocked, costs[picks.pairs])))
    gains = np.maximum(picks.gains, 0)
    bound = value + blocked @ gains
    if structure.uniform:  # every pair fitted until the set was full, or none gained
        before = value - gains[::-1].cumsum()[::-1]
        bound = (before + room * gains).min(initial=value if len(gains) < room else bound)
    return float(bound + allowance(value, GAIN_OPERATIONS * (room + 1)))


@rules.checked
def run_greedy(lifted: Lifted, run: Run) -> Outcome:
    structure, state = structure_of(lifted), contract(lifted)
    picks = greedy(state, run, floor=-np.inf if structure.demands else 0.0)
    if structure.extends:
        return Outcome(state.chosen, _guarantee(lifted), gain_bound(lifted, picks, state.value), proof="greedy's gains")
    chosen, least_change = cheapest_linear(lifted, change_costs(lifted, state.chosen), run)
    return Outcome(chosen, infeasible=least_change == np.inf)


ROUTE = Route(
    name="lifted-greedy",
    senses=rules.MAXIMIZE,
    applies_to="a monotone objective over a p-system after lifting, or over its bases",
    factor="1/(p + 1); 1/p if modular; 1 − 1/e for a uniform matroid",
    source=SOURCE,
    needs=(*needs.MONOTONE_SUBMODULAR, *needs.SYSTEMS, needs.known_p, _extension_or_repair),
    propose=propose,
    run=run_greedy,
    constructs=True,
)
