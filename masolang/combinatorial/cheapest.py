"""The least modular cost over one family that has an algorithm, on the lifted multigraph (Theorems 14 and 15).

The pairs of one element are parallel, so only the cheapest can matter, and a single agent's algorithm finishes.
"""

from __future__ import annotations

import numpy as np

from masolang.algorithms.grid import NO_SET, Cheapest, by_order
from masolang.ir import Family, Floats, Ids, Mask
from masolang.ir.arrays import mask_of
from masolang.ir.lifted import Lifted
from masolang.runtime.run import Run
from masolang.structure.parts import on_union


def cheapest_is_exact(lifted: Lifted, signed: bool = False) -> bool:
    """Whether `cheapest_member` gives the optimum for all nonnegative costs or, if `signed`, for all costs."""
    if not lifted.constraints:
        return True
    constraint, family = lifted.constraints[0], lifted.constraints[0].family
    if len(lifted.constraints) > 1 or not on_union(lifted, constraint) or lifted.most.max() > 1:
        return False
    plain = not (signed or lifted.least.any() or len(lifted.forced))
    return family.algorithm is not None and (plain or family.algorithm.takes_any)


def cheapest_member(lifted: Lifted, cost: Floats, run: Run) -> Cheapest:
    """A feasible answer of least cost, given by pair, where `cheapest_is_exact`. A pair of infinite cost is absent."""
    needed = np.bincount(lifted.element[lifted.forced], minlength=lifted.n)
    if lifted.impossible or np.isinf(cost[lifted.forced]).any() or (needed > lifted.most).any():
        return NO_SET
    if lifted.most.max() > 1:
        forced = mask_of(lifted.forced, lifted.size)
        return by_order(leading_offers(lifted, np.where(forced, -np.inf, cost), 0.0), cost, forced)
    best = cheapest_pairs(lifted, cost)
    family = lifted.constraints[0].family if lifted.constraints else None
    members, bound = cheapest_set(family, np.append(cost, np.inf)[best], (lifted.least > 0) | (needed > 0), run)
    return Cheapest(None if members is None else np.sort(best[members]), bound)


def cheapest_pairs(lifted: Lifted, cost: Floats) -> Ids:
    """For each element its forced pair, else its cheapest one, else -1."""
    if lifted.complete:
        best = cost.reshape(lifted.k, lifted.n).argmin(axis=0) * lifted.n + np.arange(lifted.n)
    else:
        least, best = np.full(lifted.n, np.inf), np.full(lifted.n, -1)
        np.minimum.at(least, lifted.element, cost)
        ties = np.flatnonzero(cost == least[lifted.element])[::-1]
        best[lifted.element[ties]] = ties
    best[lifted.element[lifted.forced]] = lifted.forced
    return np.where(lifted.most > 0, best, -1)


def leading_offers(lifted: Lifted, keys: Floats, threshold: float) -> Ids:
    """Each element's pairs of least key: as many as it needs, and more below `threshold` as far as it may have them."""
    order = np.lexsort((keys, lifted.element))
    elements = lifted.element[order]
    wanted = np.where(keys[order] < threshold, lifted.most[elements], lifted.least[elements])
    return np.sort(order[lifted.offer_places() < wanted])


def cheapest_set(family: Family | None, cost: Floats, required: Mask, run: Run, agent: int = 0) -> Cheapest:
    """The cheapest set of a family that has an `algorithm`, or of none, among those that hold `required`."""
    if np.isinf(cost[required]).any():
        return NO_SET
    if family is None:
        return by_order(np.flatnonzero(required | (cost < 0)), cost, required)
    members, bound = family.cheapest(agent, cost, required, run)
    return Cheapest(None if members is None else np.sort(members).astype(np.int64), bound)
