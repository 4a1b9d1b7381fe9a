"""Tabu search over which agents are open, where each pays a fixed cost and a price for each element."""

from __future__ import annotations

import numpy as np

from masolang.ir import Floats, Ids, Mask
from masolang.ir.arrays import ranges
from masolang.ir.lifted import Lifted
from masolang.runtime.run import Run


class _Market:
    """Each element's two cheapest open offers, and from them what opening or closing each agent would change."""

    def __init__(self, lifted: Lifted, needed: Mask) -> None:
        self.lifted, self.price, self.opening = lifted, -lifted.sign * lifted.linear, np.zeros(lifted.k)
        for term in lifted.problem.objective.terms:
            if charge := term.function.fixed_charge:
                self.opening -= lifted.sign * term.scale * charge.dense[:, 0]
        prohibitive = 2 * (np.abs(self.price).max() * 2 + self.opening.max()) + 1
        self.unserved = np.where(needed, prohibitive, 0.0)
        self.offers = lifted.by_element
        self.best, self.saving = self.unserved.copy(), np.zeros(lifted.k)
        self._credit(np.arange(lifted.size), self.best, 1)

    def _credit(self, pairs: Ids, best: Floats, sign: int) -> None:
        below = np.maximum(best[self.lifted.element[pairs]] - self.price[pairs], 0)
        self.saving += sign * np.bincount(self.lifted.agent[pairs], below, self.lifted.k)

    def settle(self, is_open: Mask) -> tuple[float, Floats, Ids, int]:
        """The cost, the change for flipping each agent, the pairs served, and the work done."""
        lifted = self.lifted
        pairs = _entries_of(lifted.start, np.flatnonzero(is_open))
        elements, prices = lifted.element[pairs], self.price[pairs]
        best, second, winner = self.unserved.copy(), self.unserved.copy(), np.full(lifted.n, -1)
        np.minimum.at(best, elements, prices)
        tied = prices == best[elements]
        winner[elements[tied]] = pairs[tied]
        lost = winner[elements] != pairs
        np.minimum.at(second, elements[lost], prices[lost])
        touched = self.offers.indices[_entries_of(self.offers.indptr, np.flatnonzero(best != self.best))]
        self._credit(touched, self.best, -1)
        self._credit(touched, best, 1)
        self.best, served = best, winner[winner >= 0]
        regret = np.bincount(lifted.agent[served], (second - best)[winner >= 0], lifted.k)
        flips = np.where(is_open, regret - self.opening, self.opening - self.saving)
        return (
            float(best.sum() + self.opening[is_open].sum()),
            flips,
            served,
            60 * (len(pairs) + len(touched)) + 250_000,
        )


def _entries_of(pointers: Ids, rows: Ids) -> Ids:
    return ranges(pointers[rows], pointers[rows + 1] - pointers[rows])


def _close_in_bulk(market: _Market, is_open: Mask, run: Run) -> Mask:
    """While many agents are each worth closing, close a third of them at a time."""
    cost, flips, _, _ = market.settle(is_open)
    while len(idle := np.flatnonzero(is_open & (flips < 0))) >= 9 and not run.stopped:
        fewer = is_open.copy()
        fewer[idle[np.argsort(flips[idle] * run.rng.random(len(idle)))[: len(idle) // 3]]] = False
        after, flips, _, _ = market.settle(fewer)
        if after >= cost:
            break
        is_open, cost = fewer, after
    return is_open


def search_openings(lifted: Lifted, start: Ids, run: Run, work: float) -> Ids:
    """Under a family, the start's elements stay and only their owners change."""
    needed = lifted.least > 0
    if lifted.constraints:
        needed[lifted.element[start]] = True
    market, is_open = _Market(lifted, needed), np.zeros(lifted.k, bool)
    is_open[lifted.agent[start]] = True
    is_open = _close_in_bulk(market, is_open, run)
    banned_until = np.zeros(lifted.k)
    best, best_cost, step, descending = start, np.inf, 0, True
    while (work > 0 or descending) and not run.stopped:
        cost, flips, served, spent = market.settle(is_open)
        descending &= cost < best_cost and step < 200
        if cost < best_cost:
            best, best_cost = served, cost
        step, work = step + 1, work - spent
        allowed = (banned_until < step) | (cost + flips < best_cost - 1e-12 * abs(best_cost))
        agent = int(np.argmin(np.where(allowed, flips, np.inf)))
        if step % 60 == 0 and is_open.any():  # tabu alone can circle
            agent = int(run.rng.choice(np.flatnonzero(is_open)))
        is_open[agent] = not is_open[agent]
        banned_until[agent] = step + run.rng.integers(1, min(10, lifted.k // 2) + 1)
    return best
