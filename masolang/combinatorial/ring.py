"""Exact submodular minimization over a ring family of pairs: by a minimum cut, or else by the minimum-norm point."""

from __future__ import annotations

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from masolang.algorithms.min_norm import minimum_norm_point
from masolang.algorithms.mincut import cheapest_nodes
from masolang.algorithms.reach import Reach
from masolang.algorithms.roundoff import add_down, allowance, sum_below
from masolang.combinatorial.costs import in_core_forms, value_error
from masolang.combinatorial.cut_graph import CutGraph, is_cut_function
from masolang.incremental.state import State
from masolang.ir import NO_IDS, Floats, Ids, Mask
from masolang.ir.arrays import mask_of
from masolang.ir.lifted import Lifted
from masolang.runtime.run import Run

_GAIN_OPERATIONS = 16  # roundings in one gain, each at most at the size of all gains together
_FEW_PAIRS = 10  # whose sets can be listed
_REMOVAL_ERROR = 1e-6  # of a pair's own gains: a wide margin for its gain when added last, found by removing it


class Minimum(NamedTuple):
    """`side` marks the pairs taken. No set of the ring costs less than `bound`."""

    side: Mask
    bound: float


class Minimizer:
    """Over some pairs of a model, known by position. Taking pair `tail[a]` needs pair `head[a]`."""

    def __init__(self, part: Lifted, tail: Ids, head: Ids) -> None:
        self.part, self.tail, self.head = part, tail, head

    def minimize(self, inside: Mask, outside: Mask, run: Run, reward: float = 0.0) -> Minimum | None:
        """The least cost with some pairs held in and some kept out. None if no set fits.

        The cost is less the value of the empty set, and less `reward` for each pair that is not held in.
        """
        raise NotImplementedError


class _ByCut(Minimizer):
    def __init__(self, part: Lifted, tail: Ids, head: Ids) -> None:
        super().__init__(part, tail, head)
        self.graph = CutGraph(part)
        self.graph.add_arcs(tail, head)

    def minimize(self, inside: Mask, outside: Mask, run: Run, reward: float = 0.0) -> Minimum | None:
        run.check()
        if (inside & outside).any():
            return None
        graph, size = self.graph, self.part.size
        linear = graph.linear.copy()
        own, held = linear[:size], linear[:size][inside]
        if reward:
            own[:] = add_down(own, -reward)
        own[inside], own[outside] = -np.inf, np.inf
        nodes, bound = cheapest_nodes(linear, graph.tail, graph.head, graph.capacity, graph.backward, run)
        return None if nodes is None else Minimum(mask_of(nodes, len(linear))[:size], sum_below(np.append(held, bound)))


class _ByNorm(Minimizer):
    def __init__(self, part: Lifted, tail: Ids, head: Ids) -> None:
        super().__init__(part, tail, head)
        self.needs, self.needed_by = Reach(part.size, tail, head), Reach(part.size, head, tail)

    def minimize(self, inside: Mask, outside: Mask, run: Run, reward: float = 0.0) -> Minimum | None:
        run.check()
        part, unrewarded = self.part, int(inside.sum())
        inside, outside = self.needs.closure(inside), self.needed_by.closure(outside)
        if (inside & outside).any():
            return None
        if part.monotone and not reward:
            outside = ~inside
        free, last_gains, error = self._settle(inside, outside, reward, run)
        held, lift = np.flatnonzero(inside), np.maximum(-last_gains, 0.0)
        base, empty, rewarded = part.value(held), part.value(NO_IDS), reward * (len(held) - unrewarded)
        terms = [base, -empty, -rewarded, -allowance(rewarded, 1)]
        if len(held) and (base or len(free)):  # a lone set worth 0 is taken at the checker's word
            terms.append(-value_error(part, held))
        if not len(free):
            return Minimum(inside, sum_below(terms))

        def gains(order: Ids) -> Floats:
            """Of X -> (f + lift)(closure of X) - lift(X), which has the same minimum and needs no ring.

            It is submodular because f + lift is monotone (Schrijver, Combinatorial Optimization, 49.3).
            """
            cause = self.needs.first(free[order])[free]
            added = np.argsort(cause, kind="stable")
            steps = State(part, held).toggle_all(free[added], run) - reward + lift[added]
            return np.bincount(order[cause[added]], steps, len(free)) - lift

        best, least = minimum_norm_point(gains, np.argsort(last_gains, kind="stable"), run, error)
        side = inside | self.needs.closure(mask_of(free[best], part.size))
        # An ill-conditioned determinant loses more digits than a sum, which shows when it is worked out in two ways.
        summed = State(part, held).toggle_all(np.flatnonzero(side & ~inside), run).sum()
        value = part.value(np.flatnonzero(side))
        if not value and not reward and sum_below([*terms, least]) < -empty and len(free) <= _FEW_PAIRS:
            return self._by_listing(inside, free, run)
        return Minimum(side, sum_below([*terms, least, -4 * abs(value - base - summed)]))

    def _by_listing(self, inside: Mask, free: Ids, run: Run) -> Minimum:
        """Where sets tie at 0, any allowance for rounding is too much. The checker can still compare them all."""
        choices = run.watching(product((False, True), repeat=len(free)))
        sides = (inside | self.needs.closure(mask_of(free[list(choice)], len(inside))) for choice in choices)
        side = min(sides, key=lambda side: self.part.value(np.flatnonzero(side)))
        return Minimum(side, sum_below([self.part.value(np.flatnonzero(side)), -self.part.value(NO_IDS)]))

    def _settle(self, inside: Mask, outside: Mask, reward: float, run: Run) -> tuple[Ids, Floats, float]:
        """Decide the pairs that surely pay when added first, or surely cost when added last, where no arc objects.

        Returns the others, the least that each gains when added last, and how far off one of their gains may be.
        """
        part = self.part
        while len(free := np.flatnonzero(~inside & ~outside)):
            first = State(part, np.flatnonzero(inside)).sweep(free, run)
            last = -State(part, np.flatnonzero(~outside)).sweep(free, run)
            sizes = np.abs(first) + np.abs(last) + np.abs(part.linear[free]) + abs(reward)
            error = float(allowance(sizes.sum() + part.magnitude(np.flatnonzero(inside)), _GAIN_OPERATIONS))
            margin = np.where(sizes > 0, error + _REMOVAL_ERROR * sizes, 0.0)
            first, last = first - reward + margin, last - reward - margin
            open_arcs = ~inside[self.head] & ~outside[self.tail]
            pays = (first < 0) & ~np.isin(free, self.tail[open_arcs])
            costs = (last >= 0) & ~np.isin(free, self.head[open_arcs]) & ~pays
            if not (pays | costs).any():
                return free, last, error
            inside[free[pays]], outside[free[costs]] = True, True
        return free, np.zeros(0), 0.0


def minimizer(lifted: Lifted, pairs: Ids, tail: Ids = NO_IDS, head: Ids = NO_IDS) -> Minimizer:
    """`pairs` is ascending. The model's constraints play no part."""
    problem = replace(in_core_forms(lifted.problem), constraints=(), copies=None)
    part = Lifted(problem, (lifted.agent[pairs], lifted.element[pairs]))
    return (_ByCut if is_cut_function(problem.objective) else _ByNorm)(part, tail, head)


def minimizer_work(lifted: Lifted, size: float) -> float:
    """About how many operations one minimization over that many pairs takes."""
    objective = lifted.problem.objective
    entries = size * sum(1 + term.function.stored.entries_per_row for term in objective.walk())
    if is_cut_function(objective):
        return 1e5 + 300 * entries
    evaluation = 20 * entries if objective.compiled else size * (3e4 + 100 * size)
    return (5 + size) * (2e6 + evaluation + 2 * size**2)
