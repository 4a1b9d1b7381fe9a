"""Svitkina and Tardos's greedy cover: again and again, buy the set with the least cost for each element it covers."""

from __future__ import annotations

import heapq
from typing import NamedTuple

import numpy as np

from ..ir import NO_IDS, Concave, FixedCost, Floats, Ids, Mask, Modular, Term
from ..ir.arrays import mask_of
from ..runtime.run import Run
from .lifted import Lifted
from .ring import Minimizer, minimizer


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
        lifted, pairs = self.lifted, self.lifted.pairs_of(agent)
        elements = lifted.element[pairs].astype(np.int64)
        if not (extra := uncovered[elements]).any():
            return None
        if agent not in self._solvers:
            self._solvers[agent] = minimizer(lifted, pairs)
        inside = mask_of(owned - pairs[0], len(pairs))
        base, gaps = self._cost(agent, pairs[inside]), 0.0
        ratio = (self._cost(agent, pairs[inside | extra]) - base) / extra.sum()
        while extra.sum() > 1:
            # As the reward falls, the minimizers shrink. So the next one lies within the last.
            found = self._solvers[agent].minimize(inside, ~inside & ~extra, run, reward=ratio)
            assert found is not None
            fewer, gaps = found.side & extra, gaps + found.gap
            if not fewer.any() or (lower := (self._cost(agent, pairs[found.side]) - base) / fewer.sum()) >= ratio:
                break
            extra, ratio = fewer, lower
        return Bid(pairs[extra], ratio, ratio - gaps)

    def _cost(self, agent: int, pairs: Ids) -> float:
        lifted = self.lifted
        elements, objective = lifted.element[pairs].astype(np.int64), lifted.problem.objective
        return objective.value(agent, elements) + objective.joint_value(lifted.agent[pairs], elements)


def _varying_terms(lifted: Lifted) -> list[Term]:
    return [term for term in lifted.problem.objective.terms if not isinstance(term.function, FixedCost)]


def is_ranked(lifted: Lifted) -> bool:
    """Whether each cost is a fixed one plus a rising function of one sum, so that the lightest elements come first."""
    terms = _varying_terms(lifted)
    if len(terms) == 1 and isinstance(terms[0].function, Concave):
        terms = list(terms[0].function.inner.terms)
    return all(isinstance(term.function, Modular) for term in terms)


class RankedBidder(Bidder):
    """For `is_ranked` costs, the best bid is a prefix of the uncovered elements in order of weight."""

    def __init__(self, lifted: Lifted) -> None:
        super().__init__(lifted)
        self.discount = next((term for term in _varying_terms(lifted) if isinstance(term.function, Concave)), None)
        self.weights = lifted.linear
        if self.discount and isinstance(self.discount.function, Concave):
            self.weights = lifted.weights(self.discount.function.inner)
        self.fixed = np.zeros(lifted.k)
        for term in lifted.problem.objective.terms:
            if isinstance(term.function, FixedCost):
                self.fixed += term.scale * term.function.cost.dense[:, 0]
        self.ranked = [
            own[np.argsort(self.weights[own], kind="stable")] for own in map(lifted.pairs_of, range(lifted.k))
        ]
        self.elements = [lifted.element[own].astype(np.int64) for own in self.ranked]

    def best(self, agent: int, owned: Ids, uncovered: Mask, run: Run) -> Bid | None:
        if not len(pairs := self.ranked[agent][uncovered[self.elements[agent]]]):
            return None
        costs = self._added_costs(agent, owned, np.cumsum(self.weights[pairs]))
        ratios = costs / np.arange(1, len(pairs) + 1)
        count = len(pairs) - int(ratios[::-1].argmin())  # of equal bids the largest, for fewer steps
        return Bid(pairs[:count], float(ratios[count - 1]), float(ratios[count - 1]))

    def _added_costs(self, agent: int, owned: Ids, sums: Floats) -> Floats:
        if self.discount and isinstance(function := self.discount.function, Concave):
            load, parameter = self.weights[owned].sum(), function.parameter.of(agent)[0]
            sums = self.discount.scale[agent] * (
                function.curve(load + sums, parameter) - function.curve(load, parameter)
            )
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
