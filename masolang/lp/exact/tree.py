"""Branch-and-cut on HiGHS's simplex method, with cuts at every node. Only multipliers prune, so it needs no trust."""

from __future__ import annotations

import heapq
import itertools
from typing import NamedTuple

import numpy as np

from masolang.ir import NO_IDS, Floats, Ids
from masolang.lp.cutting import cutting_planes
from masolang.lp.exact.region import Region
from masolang.lp.program import Program, Solved
from masolang.runtime.run import Run

_WHOLE = 1e-7
_ROUNDS_AT_A_FRACTION, _ROUNDS_AT_A_SET = 2, 25
_DIVES_BETWEEN_BOUNDS = 8


class _Node(NamedTuple):
    """Its parent's part, with more columns fixed. The last of them was branched on, and moved by `distance`."""

    parent: _Node | None
    columns: Ids
    values: Floats
    bound: float
    distance: float


class Tree:
    """Best bound first, with a dive from each node that is taken up."""

    def __init__(self, region: Region, program: Program, bound: float, run: Run) -> None:
        self.region, self.program, self.run = region, program, run
        formulation = program.formulation
        is_pair = np.arange(len(formulation.cost)) < len(region.pairs)
        self.binaries = np.flatnonzero(is_pair | (formulation.integrality & (formulation.cost != 0)))
        self.lower, self.upper = program.lower, program.upper
        self.separators = [cuts for cuts in formulation.separators if not cuts.root_only]
        self.nodes = 0
        self._order = itertools.count()
        self._open: list[tuple[float, int, _Node]] = []
        self._losses, self._tries = np.zeros((2, 2, len(formulation.cost)))  # by direction: the pseudocosts
        self._push(_Node(None, NO_IDS, np.zeros(0), bound, 0.0))

    def explore(self, nodes: float, work: float = np.inf) -> bool:
        """Go on until that many nodes, or that much of the program's work, are spent in all. True if none is left."""
        for dive in itertools.count(1):
            if not self._open or self.nodes >= nodes or self.program.work > work or self.region.is_stale():
                break
            node: _Node | None = heapq.heappop(self._open)[2]
            while node is not None and self.nodes < nodes and self.program.work <= work:
                node = self._visit(node)
            if node is not None:
                self._push(node)
            if dive % _DIVES_BETWEEN_BOUNDS == 0:
                self._prove()
        self._prove()
        self.program.restrict(self.lower, self.upper)
        return not self._open

    def _prove(self) -> None:
        self.region.prove(-self._open[0][0] if self._open else -np.inf)

    def _push(self, node: _Node) -> None:
        heapq.heappush(self._open, (-node.bound, -next(self._order), node))

    def _visit(self, node: _Node) -> _Node | None:
        """The child to dive into, if the node has to be split."""
        if self.region.prunes(node.bound):
            return None
        self.run.check()
        self.nodes += 1
        lower, upper, size = *self._bounds(node), len(self.region.pairs)
        if np.array_equal(lower[:size], upper[:size]):
            self.region.judge(lower)
            return None
        self.program.restrict(lower, upper)
        solved = self._tighten()
        bound = min(node.bound, solved.bound)
        self._learn(node, bound)
        if self.region.prunes(bound):
            return None
        free = self.binaries[lower[self.binaries] < upper[self.binaries]]
        decided = self.region.decided(solved.bound, solved.reduced[free])
        columns, free = free[decided], free[~decided]
        values = (solved.reduced[columns] > 0).astype(np.float64)
        if not len(free) or free[0] >= size:
            return _Node(node, columns, values, bound, 0.0)
        column = self._branching_column(free, solved.point[free])
        at, columns = solved.point[column], np.append(columns, column)
        down, up = (_Node(node, columns, np.append(values, end), bound, abs(end - at)) for end in (0.0, 1.0))
        self._push(down if at > 0.3 else up)
        return up if at > 0.3 else down

    def _bounds(self, node: _Node | None) -> tuple[Floats, Floats]:
        lower, upper = self.lower.copy(), self.upper.copy()
        while node is not None:
            lower[node.columns] = upper[node.columns] = node.values
            node = node.parent
        return lower, upper

    def _tighten(self) -> Solved:
        """Cut for a few rounds, and for longer at a set, whose true value the cuts must reach."""
        rounds = cutting_planes(self.program, self.separators, self.run, steady=False)
        for number, solved in enumerate(rounds, 1):
            x = solved.point[: len(self.region.pairs)]
            whole = np.all(np.minimum(x, 1 - x) < _WHOLE)
            if whole and solved.status == "stopped" and solved.bound > self.region.incumbent:
                self.region.offer(x)
            limit = _ROUNDS_AT_A_SET if whole else _ROUNDS_AT_A_FRACTION
            if number >= limit or self.region.rounded(solved.bound) <= self.region.enough:
                break
        return solved

    def _learn(self, node: _Node, bound: float) -> None:
        if node.distance > _WHOLE and np.isfinite(bound):
            place = int(node.values[-1]), node.columns[-1]
            self._losses[place] += (node.bound - bound) / node.distance
            self._tries[place] += 1

    def _branching_column(self, free: Ids, at: Floats) -> int:
        """The best product of expected losses. At a set that the bound does not settle, any pair that it holds."""
        fractional = np.minimum(at, 1 - at) > _WHOLE
        if not fractional.any():
            return int(free[np.argmax(at * (free < len(self.region.pairs)))])
        free, at = free[fractional], at[fractional]
        usual = self._losses.sum() / max(self._tries.sum(), 1) or 1.0
        down, up = (self._losses[:, free] / usual + 0.5) / (self._tries[:, free] + 0.5)
        return int(free[np.argmax(down * at * up * (1 - at))])
