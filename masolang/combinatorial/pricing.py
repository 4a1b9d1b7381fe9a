"""The pricing step of the configuration LP: one agent's heaviest set under its own capacities."""

from __future__ import annotations

import numpy as np

from masolang.combinatorial.density import LEAST_PRICE, sweep_factor, sweep_thresholds
from masolang.combinatorial.greedy import greedy
from masolang.combinatorial.growth import contract, free_pairs
from masolang.functions.modular import Modular
from masolang.incremental.state import State
from masolang.ir import NO_IDS, Floats, Ids, PerAgent, Sum, Term
from masolang.ir.lifted import Lifted
from masolang.runtime.run import Run
from masolang.structure.budgets import knapsack_shares
from masolang.structure.derived import structure_of

KNAPSACK_FACTOR = 0.98
_SLACK_LEFT = 1e-11  # of a knapsack's room: what the checker allows beyond the room that is filled here


def _own_constraints(lifted: Lifted) -> tuple[float, int]:
    """No agent's capacities are more than a p-system and d knapsacks."""
    structure = structure_of(lifted)
    p = sum(max((part.p for part in layer if part.kind != "takers"), default=0) for layer in structure.layers)
    return p, int(np.max(sum(np.asarray(part.binding).sum(axis=1) for part in structure.knapsacks)))


def pricing_factor(lifted: Lifted) -> float:
    p, knapsacks = _own_constraints(lifted)
    if not knapsacks:
        return 1 / max(p, 1)
    return KNAPSACK_FACTOR if (p, knapsacks) == (0, 1) else sweep_factor(p, knapsacks)


class Pricer:
    def __init__(self, lifted: Lifted, run: Run) -> None:
        self.lifted, self.run, self.factor = lifted, run, pricing_factor(lifted)
        free = free_pairs(contract(lifted), run)
        self.pairs = np.split(free, np.searchsorted(free, lifted.start[1:-1]))
        self._price = np.maximum(knapsack_shares(lifted, free).sum(axis=0), LEAST_PRICE)
        self._p, self._knapsacks = _own_constraints(lifted)

    @property
    def certifies(self) -> bool:
        """Whether its bounds come from a table or from greedy's gains, and not just from the factor of a sweep."""
        return not self._knapsacks or (self._p, self._knapsacks) == (0, 1)

    def best_set(self, agent: int, weights: Floats) -> tuple[Ids, float]:
        """A set of the agent's free pairs, and a bound on the best weight that is at most its weight over `factor`."""
        self.run.check()
        pairs = self.pairs[agent][weights[self.pairs[agent]] > 0]
        if not len(pairs):
            return NO_IDS, 0.0
        if (self._p, self._knapsacks) == (0, 1):
            places, bound = fill_knapsack(weights[pairs], self._price[pairs])
            return pairs[places], bound
        chosen = self._by_greedy(agent, pairs, weights)
        return chosen, min(weights[pairs].sum(), weights[chosen].sum() / self.factor)

    def _by_greedy(self, agent: int, pairs: Ids, weights: Floats) -> Ids:
        lifted, forced = self.lifted, structure_of(self.lifted).forced
        own = np.union1d(pairs, forced[lifted.agent[forced] == agent])
        free, by_element = np.isin(own, pairs), np.bincount(lifted.element[pairs], weights[pairs], lifted.n)
        objective = Sum((Term(Modular("modular", PerAgent(by_element[None])), np.ones(lifted.k)),))
        state = State(lifted.restricted(own), np.flatnonzero(~free), objective=objective)
        if not self._knapsacks:
            return np.sort(own[greedy(state, self.run).pairs])
        places = sweep_thresholds(state, np.flatnonzero(free), self._price[own], self.factor, self.run)
        return own[places[free[places]]]


def fill_knapsack(profit: Floats, size: Floats) -> tuple[Ids, float]:
    """Items of total size at most 1 and within KNAPSACK_FACTOR of the bound returned. Each item fits by itself.

    Density order often proves that against the fractional optimum. If not, a table over rounded profits does.
    """
    order = np.argsort(-profit / size, kind="stable")
    used = np.cumsum(size[order])
    # Whatever the room is priced at, no set earns more than the room's price and each item's surplus over its own.
    rate = (profit / size)[order[used > 1]].max(initial=0)
    bound = float(rate * (1 + _SLACK_LEFT) + np.maximum(profit - rate * size, 0).sum())
    prefix = np.sort(order[used <= 1])
    known = max(profit[prefix].sum(), profit.max())
    if len(prefix) == len(profit) or profit[prefix].sum() >= KNAPSACK_FACTOR * bound:
        return prefix, bound
    most_items = max(1, np.searchsorted(np.cumsum(np.sort(size)), 1 + _SLACK_LEFT, "right"))
    unit = (1 - KNAPSACK_FACTOR) * known / most_items
    steps = (profit / unit).astype(np.int64)
    lightest = np.append(0.0, np.full(int(bound / unit) + 1, np.inf))  # by rounded profit
    takes = np.zeros((len(profit), len(lightest)), bool)
    for item in np.flatnonzero(steps).tolist():
        offered = lightest[: -steps[item]] + size[item]
        takes[item, steps[item] :] = offered < lightest[steps[item] :]
        np.minimum(lightest[steps[item] :], offered, out=lightest[steps[item] :])
    level, items = np.flatnonzero(lightest <= 1)[-1], []
    highest = np.flatnonzero(lightest <= 1 + _SLACK_LEFT)[-1]
    for item in range(len(profit) - 1, -1, -1):
        if takes[item, level]:
            level -= steps[item]
            items.append(item)
    return np.array(items[::-1], np.int64), min(bound, float((highest + most_items) * unit))
