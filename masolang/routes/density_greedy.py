"""Greedy steered by density, for a p-system and knapsacks."""

from __future__ import annotations

import numpy as np

from masolang.combinatorial.density import LEAST_PRICE, greedy_plus_best, sweep_factor, sweep_thresholds
from masolang.combinatorial.growth import contract, fill, free_pairs
from masolang.ir.lifted import Lifted
from masolang.routes import maximizing as rules
from masolang.routes import needs
from masolang.routes.route import Guarantee, Offer, Outcome, Route, Step
from masolang.runtime.run import Run
from masolang.structure.budgets import knapsack_shares
from masolang.structure.derived import Structure, structure_of

SWEEP, ONE_KNAPSACK = "Theorem 14; Badanidiyuru and Vondrák", "Yaroslavtsev, Zhou and Avdiukhin"


def _is_one_knapsack(structure: Structure) -> bool:
    return not structure.layers and structure.knapsack_count == 1


def _guarantee(structure: Structure) -> Guarantee:
    if _is_one_knapsack(structure):
        return Guarantee(1 / 2, "always", ONE_KNAPSACK)
    return Guarantee(sweep_factor(structure.p or 0, structure.knapsack_count), "always", SWEEP)


def propose(lifted: Lifted) -> Offer:
    structure = structure_of(lifted)
    work = 4 * rules.sweep_work(lifted) + rules.independence_work(lifted)
    work += lifted.room[0] * (4 * rules.PYTHON_CALL + lifted.size)
    if _is_one_knapsack(structure):
        step = Step(greedy_plus_best, "add pairs by gain per size, and try the best single addition to each prefix")
    else:
        step = Step(sweep_thresholds, "run greedy above each density on a grid; keep the best set or single pair")
        work *= 20
    steps = (Step(free_pairs, "delete the pairs that are too large by themselves"), step)
    return Offer(_guarantee(structure), rules.lifting(lifted), None, steps, work)


@rules.checked
def run_density(lifted: Lifted, run: Run) -> Outcome:
    structure, state = structure_of(lifted), contract(lifted)
    pairs, guarantee = free_pairs(state, run), _guarantee(structure)
    price = np.maximum(knapsack_shares(lifted, pairs).sum(axis=0), LEAST_PRICE)
    if _is_one_knapsack(structure):
        chosen = greedy_plus_best(state, pairs, price, run)
    else:
        chosen = sweep_thresholds(state, pairs, price, guarantee.factor, run)
    return rules.with_first_gains(lifted, fill(lifted, chosen, run), guarantee, run)


ROUTE = Route(
    name="density-greedy",
    senses=rules.MAXIMIZE,
    applies_to="a monotone objective over a p-system and d knapsacks",
    factor="1/((1 + ε)(p + 2d + 1)); 1/2 for one knapsack alone",
    source=f"{SWEEP}; {ONE_KNAPSACK}",
    needs=(*needs.MONOTONE_SUBMODULAR, needs.limits_and_counts, needs.extension, needs.known_p),
    propose=propose,
    run=run_density,
)
