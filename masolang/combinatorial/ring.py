"""Exact submodular minimization over a ring family of pairs: by a minimum cut, or else by the minimum-norm point."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from masolang.algorithms.min_norm import minimum_norm_point
from masolang.algorithms.mincut import cheapest_side
from masolang.combinatorial.cut_graph import CutGraph, is_cut_function
from masolang.functions.pairwise import Pairwise
from masolang.functions.targets import OverTargets
from masolang.functions.wrappers import Concave
from masolang.incremental.state import State
from masolang.ir import NO_IDS, Floats, Ids, Mask, Sum
from masolang.ir.arrays import mask_of
from masolang.ir.lifted import Lifted
from masolang.runtime.run import Run


class Minimum(NamedTuple):
    """`side` marks the pairs taken. No set of the ring costs less by more than `gap`."""

    side: Mask
    gap: float


class Minimizer:
    """Over some pairs of a model, known by position. Taking pair `tail[a]` needs pair `head[a]`."""

    def __init__(self, part: Lifted, tail: Ids, head: Ids) -> None:
        self.part, self.tail, self.head = part, tail, head

    def minimize(self, inside: Mask, outside: Mask, run: Run, reward: float = 0.0) -> Minimum | None:
        """The least cost, less `reward` for each pair, with some held in and some kept out. None if no set fits."""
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
        linear[:size] = np.where(inside, -np.inf, np.where(outside, np.inf, linear[:size] - reward))
        side = cheapest_side(linear, graph.tail, graph.head, graph.capacity)
        return None if side is None else Minimum(side[:size], 0.0)


class Reach:
    """What following arcs leads to."""

    def __init__(self, order: int, tail: Ids, head: Ids) -> None:
        self.order, self.heads = order, dict[int, list[int]]()
        for start, end in zip(tail.tolist(), head.tolist(), strict=True):
            self.heads.setdefault(start, []).append(end)

    def first(self, starts: Ids) -> Ids:
        """For each node, the position of the first start that leads to it, or -1."""
        found = np.full(self.order, -1)
        if not self.heads:
            found[starts] = np.arange(len(starts))
            return found
        for place, start in enumerate(starts.tolist()):
            stack = [start]
            while stack:
                if found[node := stack.pop()] < 0:
                    found[node] = place
                    stack += self.heads.get(node, ())
        return found

    def closure(self, marked: Mask) -> Mask:
        return self.first(np.flatnonzero(marked)) >= 0


class _ByNorm(Minimizer):
    def __init__(self, part: Lifted, tail: Ids, head: Ids) -> None:
        super().__init__(part, tail, head)
        self.needs, self.needed_by = Reach(part.size, tail, head), Reach(part.size, head, tail)

    def minimize(self, inside: Mask, outside: Mask, run: Run, reward: float = 0.0) -> Minimum | None:
        inside, outside = self.needs.closure(inside), self.needed_by.closure(outside)
        if (inside & outside).any():
            return None
        free, last_gains = self._settle(inside, outside, reward, run)
        if not len(free):
            return Minimum(inside, 0.0)
        held, lift = np.flatnonzero(inside), np.maximum(-last_gains, 0.0)

        def gains(order: Ids) -> Floats:
            """Of X -> (f + lift)(closure of X) - lift(X), which has the same minimum and needs no ring.

            It is submodular because f + lift is monotone (Schrijver, Combinatorial Optimization, 49.3).
            """
            cause = self.needs.first(free[order])[free]
            added = np.argsort(cause, kind="stable")
            steps = self._state(held).toggle(free[added]) - reward + lift[added]
            return np.bincount(order[cause[added]], steps, len(free)) - lift

        best, gap = minimum_norm_point(gains, np.argsort(last_gains, kind="stable"), run)
        return Minimum(inside | self.needs.closure(mask_of(free[best], self.part.size)), gap)

    def _state(self, chosen: Ids) -> State:
        """A new one each time: undoing additions would leave rounding errors under square roots."""
        return State(self.part, chosen)

    def _settle(self, inside: Mask, outside: Mask, reward: float, run: Run) -> tuple[Ids, Floats]:
        """Decide the pairs that pay even when added first, or cost even when added last, where no arc objects.

        Returns the others, with their gains when added last.
        """
        while len(free := np.flatnonzero(~inside & ~outside)):
            run.check()
            first = self._state(np.flatnonzero(inside)).changes(free) - reward
            last = -self._state(np.flatnonzero(~outside)).changes(free) - reward
            open_arcs = ~inside[self.head] & ~outside[self.tail]
            pays = (first < 0) & ~np.isin(free, self.tail[open_arcs])
            costs = (last >= 0) & ~np.isin(free, self.head[open_arcs]) & ~pays
            if not (pays | costs).any():
                return free, last
            inside[free[pays]], outside[free[costs]] = True, True
        return free, np.zeros(0)


def minimizer(lifted: Lifted, pairs: Ids, tail: Ids = NO_IDS, head: Ids = NO_IDS) -> Minimizer:
    """`pairs` is ascending. The model's constraints play no part."""
    problem = replace(lifted.problem, constraints=(), copies=None)
    part = Lifted(problem, (lifted.agent[pairs], lifted.element[pairs]))
    return (_ByCut if is_cut_function(problem.objective) else _ByNorm)(part, tail, head)


def minimizer_work(lifted: Lifted, size: float) -> float:
    """About how many operations one minimization over that many pairs takes."""
    objective = lifted.problem.objective
    entries = size * _entries_per_pair(objective)
    if is_cut_function(objective):
        return 1e5 + 1000 * entries
    evaluation = 20 * entries if objective.compiled else size * (3e4 + 100 * size)
    return (5 + size) * (2e6 + evaluation + 2 * size**2)


def _entries_per_pair(objective: Sum) -> float:
    functions = [term.function for term in objective.walk() if not isinstance(term.function, Concave)]
    matrices = [function.matrix for function in functions if isinstance(function, OverTargets)]
    matrices += [function.weights for function in functions if isinstance(function, Pairwise)]
    return len(functions) + sum(matrix.entries / matrix.values.shape[0] for matrix in matrices)
