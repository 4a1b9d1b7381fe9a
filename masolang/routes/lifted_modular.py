"""`lifted-modular`: replace a monotone cost by modular upper bounds, which the family's own algorithm minimizes."""

from __future__ import annotations

import numpy as np

from masolang.combinatorial.cheapest import cheapest_is_exact, cheapest_member
from masolang.families.bases import Bases
from masolang.families.cardinality import Cardinality
from masolang.families.closure import Closure
from masolang.families.edge_cover import EdgeCover
from masolang.families.matching import Matching
from masolang.families.one_of import OneOf
from masolang.families.path import Path
from masolang.families.perfect_matching import PerfectMatching
from masolang.families.spanning_tree import SpanningTree
from masolang.incremental.state import State
from masolang.ir import Floats, Ids
from masolang.ir.arrays import mask_of
from masolang.ir.lifted import Lifted
from masolang.routes import minimizing
from masolang.routes.route import Guarantee, Offer, Outcome, Route, Step
from masolang.runtime.run import Run

_SOURCE = "Theorems 14 and 15"
_MOST_ROUNDS = 20


def largest_minimal_set(lifted: Lifted) -> int:
    """A bound on the pairs of a minimal feasible answer."""
    required = int(np.maximum(lifted.least, np.bincount(lifted.element[lifted.forced], minlength=lifted.n)).sum())
    if not lifted.constraints:
        return required
    match family := lifted.constraints[0].family:
        case SpanningTree() | Path():
            size = family.graph.order - 1
        case PerfectMatching():
            size = family.graph.order // 2
        case EdgeCover():
            size = family.graph.order + required
        case Bases():
            size = family.ranks[0] or 0
        case Cardinality():
            size = max(int(family.least.of(0)[0]), required)
        case OneOf():
            size = int(family.option.totals(0, np.arange(lifted.n)).max(initial=0))
        case _:
            size = required if family.downward_closed else lifted.n
    return min(size, lifted.n)


def _promise(lifted: Lifted) -> Guarantee:
    return Guarantee(1.0 if lifted.modular else max(1.0, float(largest_minimal_set(lifted))), "always", _SOURCE)


def offer(lifted: Lifted) -> Offer:
    minimizing.need_no_capacities(lifted)
    if lifted.constraints:
        minimizing.need_disjoint_sets(lifted)
        minimizing.need_structured_family(lifted)
    if not (lifted.modular and cheapest_is_exact(lifted, signed=True)):
        minimizing.need_monotone(lifted)
    promise, solve = _promise(lifted), _solve_work(lifted)
    steps = [
        Step(singleton_costs, "price each pair alone; a set's prices add up to no less than its cost"),
        Step(cheapest_member, f"solve exactly at those prices: {promise.factor:g} times the optimum at most"),
    ]
    if not lifted.modular:
        steps.append(Step(descend, "solve again at modular upper bounds that are tight at the answer; no cost rises"))
    work = solve if lifted.modular else 15 * (solve + 200.0 * lifted.size)
    return Offer(promise, "to a modular cost on the lifted multigraph", None, tuple(steps), work)


def _solve_work(lifted: Lifted) -> float:
    family, work = lifted.constraints[0].family if lifted.constraints else None, 1e5 + 30.0 * lifted.size
    if isinstance(family, Matching | PerfectMatching | EdgeCover):
        return work + 3e4 * lifted.n**1.5
    if isinstance(family, Closure) and family.proper:
        return work + lifted.n * (2e5 + 300.0 * (lifted.n + family.needs.entries))
    return work + (1000.0 * lifted.n if family else 0.0)


def singleton_costs(lifted: Lifted) -> Floats:
    """Each pair's cost on top of the forced ones. Over r pairs, they add up to between 1 and r times the true cost."""
    if lifted.modular:
        costs = lifted.linear.copy()
    else:
        costs = np.maximum(State(lifted, lifted.forced, constraints=()).changes(), 0.0)
    costs[lifted.forced] = 0.0
    return costs


def upper_bounds(lifted: Lifted, chosen: Ids, alone: Floats, last: Floats) -> tuple[Floats, Floats]:
    """Two prices p for which f(T) ≤ f(S) + p(T) - p(S) for every answer T, where S is `chosen`.

    They are Nemhauser and Wolsey's. `alone` and `last` are each pair's cost when added first, and last of all.
    """
    taken, marginal = mask_of(chosen, lifted.size), _marginal_costs(lifted, chosen)
    return np.where(taken, marginal, alone), np.where(taken, last, marginal)


def _marginal_costs(lifted: Lifted, chosen: Ids) -> Floats:
    return np.abs(State(lifted, chosen, constraints=()).changes())


def descend(lifted: Lifted, chosen: Ids, alone: Floats, run: Run) -> Ids:
    """Move to the best answer at either upper bound while that saves anything, and time lasts.

    The marginal costs, which lie between the two, are tried first: they follow a volume discount much further.
    """
    value, last = lifted.value(chosen), _marginal_costs(lifted, np.arange(lifted.size))
    for _ in range(_MOST_ROUNDS):
        bounds = upper_bounds(lifted, chosen, alone, last)
        for prices in (np.where(mask_of(chosen, lifted.size), *bounds), *bounds):
            answer = None if run.stopped else cheapest_member(lifted, prices)
            if answer is not None and (cost := lifted.value(answer)) < value * (1 - 1e-9):
                chosen, value = answer, cost
                break
        else:
            break
    return chosen


def run(lifted: Lifted, run: Run) -> Outcome:
    run.check()
    alone, promise = singleton_costs(lifted), _promise(lifted)
    if (chosen := cheapest_member(lifted, alone)) is None:
        return minimizing.INFEASIBLE
    if lifted.modular:
        return Outcome(chosen, promise, lifted.value(chosen))
    bound = lifted.value(lifted.forced) + float(alone[chosen].sum()) / promise.factor
    return Outcome(descend(lifted, chosen, alone, run), promise, bound)


ROUTE = Route(
    "lifted-modular",
    ("minimize",),
    "monotone costs; spanning trees, paths, perfect matchings, cuts, edge covers, bases or `cardinality(min)`",
    "the size of the largest minimal feasible set; 1 if modular",
    _SOURCE,
    offer,
    run,
)
