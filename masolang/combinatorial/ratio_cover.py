"""Svitkina and Tardos's greedy cover: again and again, buy the set with the least cost for each element it covers."""

from __future__ import annotations

import heapq
from typing import NamedTuple

import numpy as np

from masolang.combinatorial.ring import Minimizer, minimizer
from masolang.incremental.state import State
from masolang.ir import NO_IDS, Floats, Ids, Mask, Sum, Term
from masolang.ir.arrays import mask_of
from masolang.ir.lifted import Lifted
from masolang.runtime.run import Run


class Bid(NamedTuple):
    """Pairs of one agent, what they add to its cost for each element, and a proven floor under any such ratio."""

    pairs: Ids
    ratio: float
    floor: float


class Bidder:
    """Finds an agent's best bid, for any submodular cost, by Dinkelbach's iteration."""

    def __init__(self, lifted: Lifted) -> None:
        self.lifted, self._solvers = lifted, dict[int, Minimizer]()

    def best(self, agent: int, owned: Ids, uncovered: Mask, run: Run) -> Bid | None:
        pairs = self.lifted.pairs_of(agent)
        if not (free := uncovered[self.lifted.element[pairs]]).any():
            return None
        if agent not in self._solvers:
            self._solvers[agent] = minimizer(self.lifted, pairs)
        solver, held = self._solvers[agent], owned - pairs[0]
        inside, gaps = mask_of(held, len(pairs)), 0.0
        spent = solver.part.value(held) - solver.part.value(NO_IDS)
        best, ratio = _best_prefix(State(solver.part, held), np.flatnonzero(free), run)
        while free.sum() > 1:
            found = solver.minimize(inside, ~inside & ~free, run, reward=ratio)
            assert found is not None
            # As the reward falls, the minimizers shrink. So the next one lies within this one.
            free = found.side & free
            members = np.flatnonzero(free)
            added = float(State(solver.part, held).toggle_all(members, run).sum())
            gaps += max(spent + added - ratio * len(members) - found.bound, 0.0)
            if not len(members) or (lower := added / len(members)) >= ratio:
                break
            best, ratio = members, lower
        return Bid(pairs[best], ratio, max(ratio - gaps, 0.0))


def _best_prefix(state: State, free: Ids, run: Run) -> tuple[Ids, float]:
    """A first guess, which spares the minimizer most elements: the best of the sets of the cheapest ones."""
    order = free[np.argsort(state.sweep(free, run), kind="stable")]
    return _least_ratio(order, np.cumsum(state.toggle_all(order, run)))


def _least_ratio(order: Ids, costs: Floats) -> tuple[Ids, float]:
    """Of the prefixes that cost least for each element, the longest, for fewer steps."""
    ratios = costs / np.arange(1, len(order) + 1)
    count = len(order) - int(ratios[::-1].argmin())
    return order[:count], float(ratios[count - 1])


def _varying_terms(lifted: Lifted) -> list[Term]:
    return [term for term in lifted.problem.objective.terms if not term.function.fixed_charge]


def is_ranked(lifted: Lifted) -> bool:
    """Whether each cost is a fixed one plus a rising function of one sum, so that the lightest elements come first."""
    terms = _varying_terms(lifted)
    if len(terms) == 1 and terms[0].function.outer_curve:
        terms = list(terms[0].function.inner_terms)
    return all(term.function.modular_weights for term in terms)


class RankedBidder(Bidder):
    """For `is_ranked` costs, the best bid is a prefix of the uncovered elements in order of weight."""

    def __init__(self, lifted: Lifted) -> None:
        super().__init__(lifted)
        self.discount = next((term for term in _varying_terms(lifted) if term.function.outer_curve), None)
        self.weights = (
            lifted.weights(Sum(tuple(self.discount.function.inner_terms))) if self.discount else lifted.linear
        )
        self.fixed = np.zeros(lifted.k)
        for term in lifted.problem.objective.terms:
            if charge := term.function.fixed_charge:
                self.fixed += term.scale * charge.dense[:, 0]
        self.ranked = [
            own[np.argsort(self.weights[own], kind="stable")] for own in map(lifted.pairs_of, range(lifted.k))
        ]
        self.elements = [lifted.element[own].astype(np.int64) for own in self.ranked]

    def best(self, agent: int, owned: Ids, uncovered: Mask, run: Run) -> Bid | None:
        if not len(pairs := self.ranked[agent][uncovered[self.elements[agent]]]):
            return None
        pairs, ratio = _least_ratio(pairs, self._added_costs(agent, owned, np.cumsum(self.weights[pairs])))
        return Bid(pairs, ratio, ratio)

    def _added_costs(self, agent: int, owned: Ids, sums: Floats) -> Floats:
        if self.discount and (outer := self.discount.function.outer_curve):
            curve, load, parameter = outer[0], self.weights[owned].sum(), outer[1].of(agent)[0]
            sums = self.discount.scale[agent] * (curve(load + sums, parameter) - curve(load, parameter))
        return sums if len(owned) else sums + self.fixed[agent]


def cheapest_ratio(bidder: Bidder, wanted: Mask, run: Run) -> list[Bid]:
    """The bids that cover the wanted elements, in order. Each has the least ratio of all agents and uncovered sets.

    Costs are counted on top of what an agent has, its forced pairs included, which can only lower them.
    Each `floor` holds for all agents at its step. Every wanted element must have a pair.
    """
    lifted = bidder.lifted
    owned = np.split(lifted.forced, np.searchsorted(lifted.forced, lifted.start[1:-1]))
    uncovered = wanted & ~mask_of(lifted.element[lifted.forced], lifted.n)
    # An agent's floor only rises while others buy, so an old one serves as its place in the queue.
    queue: list[tuple[float, int]] = [(-np.inf, agent) for agent in range(lifted.k)]
    bids: dict[int, Bid] = {}
    bought, left = [], int(uncovered.sum())
    while left:
        run.check()
        agent = heapq.heappop(queue)[1]
        bid = bids.pop(agent, None)
        if bid is not None and uncovered[lifted.element[bid.pairs]].all():
            bought.append(bid)
            owned[agent] = np.concatenate([owned[agent], bid.pairs])
            uncovered[lifted.element[bid.pairs]], left = False, left - len(bid.pairs)
            heapq.heappush(queue, (-np.inf, agent))
        elif (bid := bidder.best(agent, owned[agent], uncovered, run)) is not None:
            bids[agent] = bid
            heapq.heappush(queue, (bid.floor, agent))
    return bought


def pairs_bought(lifted: Lifted, bids: list[Bid]) -> Ids:
    return np.sort(np.concatenate([NO_IDS, lifted.forced, *(bid.pairs for bid in bids)]))
