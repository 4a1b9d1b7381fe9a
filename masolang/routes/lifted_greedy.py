"""Greedy on the lifted problem (Theorems 5, 14 and 15)."""

from __future__ import annotations

import numpy as np

from masolang.combinatorial.completion import complete
from masolang.combinatorial.greedy import greedy
from masolang.combinatorial.growth import contract
from masolang.combinatorial.linear import has_linear_algorithm, linear_work
from masolang.ir.lifted import Lifted
from masolang.routes import maximizing as rules
from masolang.routes.route import Guarantee, Inapplicable, Offer, Outcome, Route, Step
from masolang.runtime.run import Run
from masolang.structure.derived import structure_of

SOURCE = "Theorems 5, 14 and 15; Fisher, Nemhauser and Wolsey"


def _guarantee(lifted: Lifted) -> Guarantee:
    structure = structure_of(lifted)
    p = rules.need_p(structure)
    if lifted.modular or p == 0:
        return Guarantee(1 / max(p, 1), "always", "Theorems 5 and 14; Jenkyns; Korte and Hausmann")
    if structure.uniform:
        return Guarantee(rules.ONE_MINUS_1_OVER_E, "always", "Nemhauser, Wolsey and Fisher")
    return Guarantee(1 / (p + 1), "always", SOURCE)


def offer(lifted: Lifted) -> Offer:
    rules.need_monotone(lifted)
    structure = rules.need_limits(lifted)
    until = "the set is maximal" if structure.demands else "none gains"
    steps = (
        Step(contract, "start from the required pairs"),
        Step(greedy, f"add the fitting pair of largest gain, evaluated lazily, until {until}"),
    )
    work = 4 * rules.sweep_work(lifted) + rules.independence_work(lifted)
    if structure.extends:
        return Offer(_guarantee(lifted), rules.lifting(lifted), None, steps, work)
    if not has_linear_algorithm(lifted):
        raise Inapplicable(rules.dead_end(structure))
    repair = Step(complete, "meet the lower bounds by augmenting paths")
    work += linear_work(lifted)
    return Offer(None, rules.lifting(lifted), None, (*steps, repair), work, rules.dead_end(structure))


@rules.checked
def run_greedy(lifted: Lifted, run: Run) -> Outcome:
    structure, state = structure_of(lifted), contract(lifted)
    greedy(state, run, floor=-np.inf if structure.demands else 0.0)
    if not structure.extends:
        chosen = complete(lifted, state.chosen, run)
        return Outcome(chosen, infeasible=chosen is None)
    guarantee = _guarantee(lifted)
    return Outcome(state.chosen, guarantee, state.value / guarantee.factor)


ROUTE = Route(
    name="lifted-greedy",
    senses=rules.MAXIMIZE,
    applies_to="a monotone objective over a p-system after lifting, or over its bases",
    factor="1/(p + 1); 1/p if modular; 1 − 1/e for a uniform matroid",
    source=SOURCE,
    offer=offer,
    run=run_greedy,
    constructs=True,
)
