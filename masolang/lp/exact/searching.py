"""The course of a search: fix what reduced costs decide, cut at the root, then branch."""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np

from masolang.algebra.size import size_of
from masolang.lp.exact.integer import can_trust, search_with_highs, suits_highs
from masolang.lp.exact.neighbourhoods import Neighbourhoods
from masolang.lp.exact.region import Region
from masolang.lp.exact.root import root_rounds
from masolang.lp.exact.tree import Tree
from masolang.lp.highs import Highs
from masolang.lp.program import Program, Solved
from masolang.runtime import effort
from masolang.runtime.board import OPTIMAL_GAP, Board
from masolang.runtime.run import Interrupted, Run

_WORTH_A_RESTART = 0.7  # of the free pairs are left
_MUCH_CLOSER = 0.3  # of the gap is left
# HiGHS's inner searches and strong branching count as no nodes, yet can take longer than a whole budget of them.
_NO_UNCOUNTED_WORK = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
}
_TOO_WIDE = "the objective's numbers are too far apart for double precision to tell the best answers from each other"


@dataclass
class Budget:
    """What a search may still spend, and the largest formulation that it takes on."""

    nodes: float = math.inf
    work: float = math.inf
    nonzeros: float = effort.MOST_NONZEROS

    @classmethod
    def of_nodes(cls, nodes: int | None) -> Budget:
        if nodes is None:
            return cls()
        return cls(nodes, effort.WORK_PER_NODE * nodes, effort.NONZEROS_PER_NODE * max(nodes, effort.FEW_NODES))

    @property
    def unlimited(self) -> bool:
        return self.nodes == self.work == math.inf

    @property
    def spent(self) -> bool:
        return self.nodes <= 0 or self.work <= 0


@dataclass(frozen=True)
class Until(Run):
    """A run that also stops once its work is no longer wanted."""

    done: Callable[[], bool] = bool

    @classmethod
    def of(cls, run: Run, done: Callable[[], bool]) -> Until:
        shared = {field.name: getattr(run, field.name) for field in fields(Run)}
        return cls(**shared, done=lambda: run.stopped or done())

    @property
    def stopped(self) -> bool:
        return super().stopped or self.done()


def search_within(budget: Budget, board: Board, run: Run) -> None:
    """Post answers and bounds until the board is closed, the run stops or the budget is spent."""
    run = Until.of(run, lambda: board.closed)
    with contextlib.suppress(Interrupted), Highs(run) as highs, Highs(run) as helper:
        search = _Search(board, highs, Neighbourhoods(board, helper, run), budget)
        while search.attempt() or search.start_over():
            run.check()


class _Search:
    def __init__(self, board: Board, highs: Highs, nearby: Neighbourhoods, budget: Budget) -> None:
        self.region, self.board, self.highs, self.run = Region(board), board, highs, highs.run
        self.nearby, self.budget = nearby, budget
        self.looked_nearby = not budget.unlimited  # a budget is for the tree alone
        self.wary = False

    def start_over(self) -> bool:
        """Once, after a refuted bound: search everything again, and take nobody's word."""
        if self.wary or not self.region.refuted:
            return False
        self.region, self.wary = Region(self.board, source="branch-and-cut, on its own multipliers"), True
        return True

    def attempt(self) -> bool:
        """Search the region as it is now. True if it is worth starting again."""
        region, run, budget = self.region, self.run, self.budget
        run.check()
        if region.refuted or budget.spent:
            return False
        if (guide := self.board.guide) is not None and not self.wary:
            region.follow(guide)
        affordable = min(budget.nonzeros, effort.NONZEROS_BUILT_PER_SECOND * max(run.remaining, 1))
        if size_of(region.lifted).nonzeros > affordable:
            return budget.unlimited and self._wait_for_a_smaller_region()
        program = region.program(self.highs)
        hopeless = len(program.entries.row) > effort.NONZEROS_SOLVED_PER_SECOND * run.remaining
        if program.slow and (self._look_nearby(25, 1.0) if hopeless else self._look_nearby(4, 0.3)):
            return True
        for root in root_rounds(region, program, run):
            region.prove(root.bound)
        if region.prunes(root.bound):
            region.prove(-np.inf)
            return False
        region.steer(root)
        if region.free > effort.NEIGHBOURHOOD_WORTHY_PAIRS:
            self._look_nearby(4, 0.3)
        if region.is_stale() or self._fix(program, root):
            return True
        if program.work > effort.ROOT_SHARE * budget.work and effort.HOPELESS_GAP < self.board.gap < np.inf:
            return False  # the budget buys only a few such nodes, which cannot close so wide a gap
        again = self._branch(program, root) or region.is_stale()
        if not again and self.board.best is not None and root.blur > OPTIMAL_GAP * abs(region.incumbent):
            self.board.leave_open(_TOO_WIDE)
        return again

    def _branch(self, program: Program, root: Solved) -> bool:
        region, budget = self.region, self.budget
        tree, first_work = Tree(region, program, root.bound, self.run), program.work
        size = max(abs(root.bound), abs(region.incumbent) if self.board.best is not None else 0.0)
        if suits_highs(program.formulation) and can_trust(program, size) and not self.wary:
            small = region.free <= effort.OWN_TREE_PAIRS and not program.heavy
            if small and tree.explore(budget.nodes, min(effort.OWN_TREE_WORK, first_work + budget.work)):
                return False
            if region.is_stale() or (small and budget.nodes <= effort.FEW_NODES):
                return False
            if budget.nodes > 1 and (again := self._with_highs(program, root, size)) is not None:
                return again
        tree.explore(budget.nodes, first_work + budget.work)
        budget.work -= program.work - first_work
        return False

    def _look_nearby(self, failures: int, share: float) -> bool:
        """Once, before anything long begins: a better answer makes all that follows smaller."""
        looked, self.looked_nearby = self.looked_nearby, True
        return not looked and self.nearby.improve(failures, time.monotonic() + share * self.run.remaining)

    def _wait_for_a_smaller_region(self) -> bool:
        """The model is too large to formulate, so only its neighbourhoods can be searched."""
        if self.nearby.improve(8):
            return True
        if self.run.remaining == np.inf:
            return False
        self.run.stop.wait(min(0.2, max(self.run.remaining, 0)))
        return True

    def _fix(self, program: Program, root: Solved) -> bool:
        """Fix pairs by the root's reduced costs. True if so many went that the region was narrowed instead."""
        region, reduced = self.region, root.reduced[: len(self.region.pairs)]
        reduced = reduced * (program.lower < program.upper)[: len(reduced)]
        decided = np.flatnonzero(region.settled(root.bound, reduced))
        if region.free > effort.OWN_TREE_PAIRS and region.free - len(decided) < _WORTH_A_RESTART * region.free:
            return region.narrow(root.bound, reduced)
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[decided] = upper[decided] = reduced[decided] > 0
        program.restrict(lower, upper)
        return False

    def _search_near(self, root: Solved, program: Program, size: float) -> None:
        """Look for a first answer among the pairs that the root is least sure of. A tight model has them there."""
        lower, upper, count = program.lower, program.upper, len(self.region.pairs)
        x = root.point[:count]
        free = np.count_nonzero(x) + int(effort.NEIGHBOURHOOD_PAIRS)
        sure = np.argsort(np.abs(root.reduced[:count]), kind="stable")[free:]
        sure = sure[x[sure] == x[sure].round()]
        near_lower, near_upper = lower.copy(), upper.copy()
        near_lower[sure] = near_upper[sure] = x[sure]
        program.restrict(near_lower, near_upper)
        options = {**_NO_UNCOUNTED_WORK, "mip_max_nodes": effort.NEIGHBOURHOOD_NODES}
        search_with_highs(self.region, program, size, options, lambda *_: False)
        program.restrict(lower, upper)

    def _with_highs(self, program: Program, root: Solved, size: float) -> bool | None:
        """Whether to start again. None if HiGHS ended without settling the matter, which leaves it to the tree."""
        region, budget, bound = self.region, self.budget, np.inf
        per_node = effort.HIGHS_NODE_WORK + len(program.entries.row) ** 2
        if self.board.best is None and not budget.unlimited:
            self._search_near(root, program, size)
        while True:
            watch = _Watch(self, min(root.bound, bound))
            nodes = min(budget.nodes, effort.HIGHS_LEAST_NODES + budget.work / per_node, 2**31 - 1)
            options = {"mip_max_nodes": int(nodes)}
            if not budget.unlimited:
                options |= _NO_UNCOUNTED_WORK
            found = search_with_highs(region, program, size, options, watch)
            region.prove(found.bound)
            self.run.check()
            budget.nodes -= max(found.nodes, 1)
            budget.work -= max(found.nodes, 1) * per_node
            if watch.outdated or budget.spent:
                return watch.outdated
            broken = [] if found.point is None else program.formulation.separate(found.point, self.run)
            if not found.finished or not broken or found.bound >= bound:
                return None
            bound = found.bound
            for _, cuts in broken:
                program.add(cuts)


class _Watch:
    """Follows HiGHS's search, and gives neighbourhoods the time while it shows no sign of finishing."""

    def __init__(self, search: _Search, bound: float) -> None:
        self.search, self.region, self.run = search, search.region, search.run
        self.bound, self.outdated = bound, False
        self._root, self._first = bound, self.region.incumbent
        self._review_nodes, self._turn = effort.FIRST_REVIEW_NODES, 1.0
        self._begin_slice()

    def _begin_slice(self) -> None:
        self._started, self._gap = time.monotonic(), float(self.bound - self.region.enough)
        self._review_time = self._started + max(0.15 * self.run.remaining, 0.5)

    def __call__(self, bound: float, nodes: int) -> bool:
        """Whether HiGHS should stop."""
        region, budget = self.region, self.search.budget
        self.bound = min(self.bound, bound)
        region.prove(self.bound)
        if budget.unlimited and region.board.best is not None:
            self._review(nodes)
        # A much better answer, early on, lets reduced costs fix more than the tree so far is worth.
        closer = self._root - region.incumbent < _MUCH_CLOSER * (self._root - self._first)
        early = nodes < effort.FIRST_REVIEW_NODES and region.free > effort.RESTART_WORTHY_PAIRS
        self.outdated |= (closer and early) or region.is_stale()
        return self.outdated

    def _review(self, nodes: int) -> None:
        now, remaining, nearby = time.monotonic(), self.run.remaining, self.search.nearby
        if remaining == np.inf:
            if nodes >= self._review_nodes:
                self._review_nodes *= 4
                nearby.improve(3)
        elif now >= self._review_time:
            gap, spent = self.bound - self.region.enough, now - self._started
            if (self._gap - gap) / spent * remaining < gap / 2:
                self._turn *= 2 if nearby.improve(1000, now + self._turn * spent) else 0.7
            self._begin_slice()
