"""Hochbaum and Shmoys's threshold method for p-center. `cost[v, t]` is what target t pays if site v serves it."""

from __future__ import annotations

import math

import numpy as np

from masolang.ir.arrays import Floats, Ids
from masolang.runtime.run import Run


def far_apart(cost: Floats, order: Ids, level: float, most: int, run: Run) -> Ids:
    """Targets of which no site serves two within the level. They are taken in `order`, up to `most` of them."""
    waiting, picked = np.ones(cost.shape[1], bool), list[int]()
    while len(picked) < most and len(left := order[waiting[order]]):
        run.check()
        picked.append(left[0])
        waiting &= cost[cost[:, left[0]] <= level].min(axis=0) > level
    return np.array(picked, np.int64)


def bisect_on_levels(cost: Floats, order: Ids, count: int, run: Run) -> tuple[Ids, float]:
    """At most `count` sites, and a proven bound on the worst cost under any so many.

    The sites are the best ones of some targets, and every other target shares a site with one of those within the
    bound. Under a metric it then pays three times the bound at most, or twice if those targets are sites themselves.
    """
    bound, met = float(cost.min(axis=0).max()), float(cost.max())
    leaders = order[:1]
    while bound < met:
        middle = math.sqrt(bound) * math.sqrt(met) if bound else met / 2
        level = middle if bound <= middle < met else bound
        targets = far_apart(cost, order, level, count + 1, run)
        if len(targets) > count:  # then some site has to serve two of them
            bound = float(np.partition(cost[:, targets], 1, axis=1)[:, 1].min())
        else:
            leaders, met = targets, float(cost.max(where=cost <= level, initial=0))
    return np.unique(cost[:, leaders].argmin(axis=0)), bound


def spend_the_rest(cost: Floats, sites: Ids, least: int, most: int, run: Run) -> Ids:
    """Give the worst-served target its best site while that helps and sites are left, and then make up `least`."""
    opened, paid = sites.tolist(), cost[sites].min(axis=0)
    while len(opened) < most and cost[:, (worst := paid.argmax())].min() < paid[worst]:
        run.check()
        opened.append(int(cost[:, worst].argmin()))
        paid = np.minimum(paid, cost[opened[-1]])
    return np.union1d(opened, np.setdiff1d(np.arange(len(cost)), opened)[: max(least - len(opened), 0)])
