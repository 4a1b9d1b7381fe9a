"""Costs rounded down to whole numbers, on which an algorithm and its certificate are free of rounding errors.

Rounding a cost down, or capping it, can only lower the optimum. So what is proven on the grid holds for the costs.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from masolang.algorithms.roundoff import sum_below
from masolang.ir.arrays import Floats, Ids, Mask

INTEGER_BITS = 61  # sums of a few such numbers still fit in 64 bits
DOUBLE_BITS = 52  # for a library that adds the whole numbers as doubles
_CLOSE = 1e-9  # a relative gap that is not worth another solve


class Cheapest(NamedTuple):
    """A set, and a proven bound: no feasible set costs less. With no set, an infinite bound proves there is none."""

    members: Ids | None
    bound: float


NO_SET = Cheapest(None, math.inf)
Solver = Callable[[Ids], Cheapest]  # from whole costs to a set and a whole bound


def order_of_cost(cost: Floats, required: Mask) -> Ids:
    """The required elements, and then the others from the cheapest up."""
    return np.argsort(np.where(required, -np.inf, cost), kind="stable")


def by_order(members: Ids, cost: Floats, required: Mask) -> Cheapest:
    """For a matroid's greedy set, which needs no grid: comparing costs involves no rounding.

    It holds as many elements below each cost as any set can. So if it lacks a required element, which comes first,
    or has an absent one, which comes last, then so does every set.
    """
    if np.isinf(cost[members]).any() or required[members].sum() < required.sum():
        return NO_SET
    return Cheapest(members, sum_below(cost[members]))


def beside(taken: Ids, cost: Floats, rest: Cheapest) -> Cheapest:
    """Adds elements that some cheapest set is known to hold to the cheapest way of completing them."""
    if rest.members is None:
        return rest
    return Cheapest(np.union1d(taken, rest.members), sum_below(np.append(cost[taken], rest.bound)))


def solve_on_grid(cost: Floats, solver: Solver, headroom: float, bits: int = INTEGER_BITS) -> Cheapest:
    """The cheapest set for finite costs. The solver gets costs of which `headroom` add up within `bits`.

    One huge cost makes the grid too coarse for the others. Then the answer shows which costs are too dear to be
    paid, and the problem is solved again with those capped.
    """
    capped, best, value, bound = cost, None, math.inf, -math.inf
    while True:
        largest = max(float(capped.max(initial=0)), -float(capped.min(initial=0)))
        exponent = min(bits - math.frexp(largest)[1] - math.frexp(headroom)[1], 1000)
        scaled = capped * 2.0**exponent
        found = solver(np.floor(scaled, out=scaled).astype(np.int64))
        if found.members is None:
            return found
        bound = max(bound, _scaled_down(found.bound, exponent))
        with np.errstate(over="ignore"):
            paid = float(cost[found.members].sum())
        if best is None or paid < value:
            best, value = found.members, paid
        if math.isfinite(value) and value - bound <= _CLOSE * abs(value):
            return Cheapest(best, bound)
        cap = 2 * max(value - float(np.minimum(cost, 0).sum()), 0.0)
        if not cap < largest / 2 or cap >= capped.max():
            return Cheapest(best, bound)
        capped = np.minimum(cost, cap)


def _scaled_down(whole: float, exponent: int) -> float:
    """whole / 2^exponent, rounded down."""
    nearest = float(whole)
    if nearest > whole:  # Python compares an int with a float exactly
        nearest = math.nextafter(nearest, -math.inf)
    return min(nearest * 2.0**-exponent, float(np.finfo(float).max))


def exact_sum(whole: Ids) -> int:
    """The sum of 64-bit numbers, which may itself be larger."""
    return (int((whole >> 32).sum()) << 32) + int((whole & (2**32 - 1)).sum())
