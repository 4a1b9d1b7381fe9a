"""`lifted-modular`: replace a monotone cost by modular upper bounds, which the family's own algorithm minimizes."""

from __future__ import annotations

import contextlib

import numpy as np

from masolang.algorithms.roundoff import allowance
from masolang.combinatorial.cheapest import cheapest_is_exact, cheapest_member
from masolang.combinatorial.costs import GAIN_OPERATIONS, core_value, modular_costs
from masolang.incremental.state import State
from masolang.ir import Floats, Ids
from masolang.ir.arrays import mask_of
from masolang.ir.family import Algorithm
from masolang.ir.lifted import Lifted
from masolang.routes import minimizing, needs
from masolang.routes.exactness import exact_outcome
from masolang.routes.route import Guarantee, Offer, Outcome, Route, Step
from masolang.runtime.run import Interrupted, Run

_SOURCE = "Theorems 14 and 15"
_PROOF = "the certificate of the family's own algorithm"
_MOST_ROUNDS = 20


def largest_minimal_set(lifted: Lifted) -> int:
    """A bound on the pairs of a minimal feasible answer."""
    required = int(np.maximum(lifted.least, np.bincount(lifted.element[lifted.forced], minlength=lifted.n)).sum())
    if not lifted.constraints:
        return required
    return min(lifted.constraints[0].family.largest_minimal(required), lifted.n)


def _promise(lifted: Lifted) -> Guarantee:
    return Guarantee(1.0 if lifted.modular else max(1.0, float(largest_minimal_set(lifted))), "always", _SOURCE)


def _disjoint_beside_a_family(lifted: Lifted) -> needs.Objection:
    return needs.disjoint_sets(lifted) if lifted.constraints else None


def _modular_or_monotone(lifted: Lifted) -> needs.Objection:
    if lifted.modular and cheapest_is_exact(lifted, signed=True):
        return None
    return needs.submodular(lifted) or needs.monotone(lifted) or needs.nonnegative(lifted)


def propose(lifted: Lifted) -> Offer:
    promise = _promise(lifted)
    algorithms = (each.family.algorithm or Algorithm.near_linear(lifted.n) for each in lifted.constraints)
    solve = 1e5 + 30.0 * lifted.size + sum(algorithm.work for algorithm in algorithms)
    steps = [
        Step(singleton_costs, "price each pair alone; a set's prices add up to no less than its cost"),
        Step(cheapest_member, f"solve exactly at those prices: {promise.factor:g} times the optimum at most"),
    ]
    if not lifted.modular:
        steps.append(Step(descend, "solve again at modular upper bounds that are tight at the answer; no cost rises"))
    work = solve if lifted.modular else 15 * (solve + 200.0 * lifted.size)
    return Offer(promise, "to a modular cost on the lifted multigraph", None, tuple(steps), work)


def singleton_costs(lifted: Lifted, run: Run) -> Floats:
    """Each pair's cost on top of the forced ones. Over r pairs, they add up to between 1 and r times the true cost."""
    costs = _marginal_costs(lifted, lifted.forced, run)
    costs[lifted.forced] = 0.0
    return costs


def upper_bounds(lifted: Lifted, chosen: Ids, alone: Floats, last: Floats, run: Run) -> tuple[Floats, Floats]:
    """Two prices p for which f(T) ≤ f(S) + p(T) - p(S) for every answer T, where S is `chosen`.

    They are Nemhauser and Wolsey's. `alone` and `last` are each pair's cost when added first, and last of all.
    """
    taken, marginal = mask_of(chosen, lifted.size), _marginal_costs(lifted, chosen, run)
    return np.where(taken, marginal, alone), np.where(taken, last, marginal)


def _marginal_costs(lifted: Lifted, chosen: Ids, run: Run) -> Floats:
    return np.abs(State(lifted, chosen, constraints=()).sweep(np.arange(lifted.size), run))


def descend(lifted: Lifted, chosen: Ids, alone: Floats, run: Run) -> Ids:
    """Move to the best answer at either upper bound while that saves anything, and time lasts.

    The marginal costs, which lie between the two, are tried first: they follow a volume discount much further.
    """
    with contextlib.suppress(Interrupted):
        value, last = lifted.value(chosen), _marginal_costs(lifted, np.arange(lifted.size), run)
        for _ in range(_MOST_ROUNDS):
            bounds = upper_bounds(lifted, chosen, alone, last, run)
            for prices in (np.where(mask_of(chosen, lifted.size), *bounds), *bounds):
                answer = cheapest_member(lifted, prices, run).members
                if answer is not None and (cost := lifted.value(answer)) < value * (1 - 1e-9):
                    chosen, value = answer, cost
                    break
            else:
                break
    return chosen


def run(lifted: Lifted, run: Run) -> Outcome:
    run.check()
    promise = _promise(lifted)
    if lifted.modular:
        return exact_outcome(lifted, *cheapest_member(lifted, modular_costs(lifted), run), promise, _PROOF)
    alone = singleton_costs(lifted, run)
    chosen, least = cheapest_member(lifted, alone, run)
    if chosen is None:
        return Outcome(None, infeasible=least == np.inf, proof=_PROOF)
    # An answer costs at least its dearest pair, which has at least its share of the least total.
    bound = core_value(lifted, lifted.forced) + max(least, 0.0) / promise.factor
    bound -= allowance(bound, GAIN_OPERATIONS)
    chosen = descend(lifted, chosen, alone, run)
    return Outcome(chosen, minimizing.certify(promise, lifted.value(chosen), bound), bound, proof=_PROOF)


ROUTE = Route(
    "lifted-modular",
    ("minimize",),
    "monotone costs; spanning trees, paths, perfect matchings, cuts, edge covers, bases or `cardinality(min)`",
    "the size of the largest minimal feasible set; 1 if modular",
    _SOURCE,
    (needs.no_capacities, _disjoint_beside_a_family, needs.cheapest_member, _modular_or_monotone),
    propose,
    run,
)
