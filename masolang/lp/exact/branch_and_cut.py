"""Closes the gap on a board: fix what reduced costs decide, cut at the root, then branch."""

from __future__ import annotations

import contextlib
import time
from dataclasses import dataclass

import numpy as np

from masolang.ir.lifted import Lifted
from masolang.lp.exact.core import Core
from masolang.lp.exact.integer import can_trust, search_with_highs, suits_highs
from masolang.lp.exact.neighbourhoods import Neighbourhoods
from masolang.lp.exact.root import root_rounds
from masolang.lp.exact.tree import Tree
from masolang.lp.highs import Highs
from masolang.lp.program import Program, Solved
from masolang.relaxations.formulate import size_of
from masolang.runtime.board import Board
from masolang.runtime.run import Interrupted, Run

_MOST_NONZEROS = 20_000_000
_BUILT_PER_SECOND, _SOLVED_PER_SECOND = 300_000, 25_000  # nonzeros
_SMALL_PAIRS, _SMALL_WORK = 150, 6e8  # such a model is usually done before a child process could start
_MEDIUM_PAIRS, _LARGE_PAIRS = 700, 3_000  # up to the first, a neighbourhood is nearly as hard as the whole
_WORTH_A_RESTART = 0.7  # of the free pairs are left
_MUCH_CLOSER = 0.3  # of the gap is left
_FEW_NODES = 500  # a budget too small to start a child process for
_NONZEROS_PER_NODE, _WORK_PER_NODE = 100, 1e7  # what a node budget also pays for
_FIRST_REVIEW = 2_000  # nodes


@dataclass(frozen=True)
class _WhileOpen(Run):
    """A run that also stops when nothing more is asked for."""

    board: Board | None = None

    @property
    def stopped(self) -> bool:
        return super().stopped or (self.board is not None and self.board.closed)


def branch_and_cut(lifted: Lifted, board: Board, run: Run, nodes: int | None = None) -> None:
    """Post answers and bounds until the board is closed, the run stops, or about that many nodes are spent.

    A small budget leaves a model with a large formulation alone.
    """
    run = _WhileOpen(run.rng, run.deadline, run.threads, run.stop, board=board)
    with contextlib.suppress(Interrupted), Highs(run) as highs, Highs(run) as helper:
        search = _Search(Core(board), highs, Neighbourhoods(board, helper, run), np.inf if nodes is None else nodes)
        while search.attempt():
            run.check()


class _Search:
    def __init__(self, core: Core, highs: Highs, nearby: Neighbourhoods, nodes: float) -> None:
        self.core, self.board, self.highs, self.run = core, core.board, highs, highs.run
        self.nearby, self.nodes = nearby, nodes
        self._budgeted_nonzeros = _NONZEROS_PER_NODE * max(nodes, _FEW_NODES)
        self.looked_nearby = nodes < np.inf  # a budget is for the tree alone

    def attempt(self) -> bool:
        """Search the core as it is now. True if it is worth starting again."""
        core, run = self.core, self.run
        run.check()
        self._follow_guide()
        affordable = min(_MOST_NONZEROS, _BUILT_PER_SECOND * max(run.remaining, 1), self._budgeted_nonzeros)
        if size_of(core.lifted).nonzeros > affordable:
            return self.nodes == np.inf and self._wait_for_a_smaller_core()
        program = Program(core.formulate(run), self.highs, core.likely())
        hopeless = len(program.entries.row) > _SOLVED_PER_SECOND * run.remaining
        if program.slow and (self._look_nearby(25, 1.0) if hopeless else self._look_nearby(4, 0.3)):
            return True
        for root in root_rounds(core, program, run):
            core.prove(root.bound)
        if core.prunes(root.bound):
            core.prove(-np.inf)
            return False
        core.steer(root)
        small = core.free <= _SMALL_PAIRS and not program.heavy
        if core.free > _MEDIUM_PAIRS:
            self._look_nearby(4, 0.3)
        if self._fix(program, root):
            return True
        tree, size = Tree(core, program, root.bound, run), self._size(root)
        if suits_highs(program.formulation) and can_trust(program, size):
            if small and (tree.explore(self.nodes, _SMALL_WORK) or self.nodes <= _FEW_NODES):
                return False
            if (again := self._with_highs(program, root, size)) is not None:
                return again
        tree.explore(self.nodes, program.work + _WORK_PER_NODE * self.nodes)
        return False

    def _look_nearby(self, failures: int, share: float) -> bool:
        """Once, before anything long begins: a better answer makes all that follows smaller."""
        looked, self.looked_nearby = self.looked_nearby, True
        return not looked and self.nearby.improve(failures, time.monotonic() + share * self.run.remaining)

    def _follow_guide(self) -> None:
        if (guide := self.board.guide) is not None:
            self.core.narrow(self.core.sign * guide.bound, guide.reduced[self.core.pairs])

    def _wait_for_a_smaller_core(self) -> bool:
        """The model is too large to formulate, so only its neighbourhoods can be searched."""
        if self.nearby.improve(8):
            return True
        if self.run.remaining == np.inf:
            return False
        self.run.stop.wait(min(0.2, max(self.run.remaining, 0)))
        return True

    def _fix(self, program: Program, root: Solved) -> bool:
        """Fix pairs by the root's reduced costs. True if so many went that the core was narrowed instead."""
        core, reduced = self.core, root.reduced[: len(self.core.pairs)]
        reduced = reduced * (program.lower < program.upper)[: len(reduced)]
        decided = np.flatnonzero(core.settled(root.bound, reduced))
        if core.free > _SMALL_PAIRS and core.free - len(decided) < _WORTH_A_RESTART * core.free:
            core.narrow(root.bound, reduced)
            return True
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[decided] = upper[decided] = reduced[decided] > 0
        program.restrict(lower, upper)
        return False

    def _size(self, root: Solved) -> float:
        """About how large the optimum is."""
        return max(abs(root.bound), abs(self.core.incumbent) if self.board.best is not None else 0.0)

    def _with_highs(self, program: Program, root: Solved, size: float) -> bool | None:
        """Whether to start again. None if HiGHS ended without settling the matter, which leaves it to the tree."""
        core, bound = self.core, np.inf
        while True:
            watch = _Watch(self, min(root.bound, bound))
            options = {"mip_max_nodes": int(min(self.nodes, 2**31 - 1))}
            found = search_with_highs(core, program, size, options, watch)
            core.prove(found.bound)
            self.run.check()
            self.nodes -= max(found.nodes, 1)
            if watch.outdated or self.nodes <= 0:
                return self.nodes > 0
            broken = [] if found.point is None else program.formulation.separate(found.point, self.run)
            if not found.finished or not broken or found.bound >= bound:
                return None
            bound = found.bound
            for _, cuts in broken:
                program.add(cuts)


class _Watch:
    """Follows HiGHS's search, and gives neighbourhoods the time while it shows no sign of finishing."""

    def __init__(self, search: _Search, bound: float) -> None:
        self.search, self.core, self.run = search, search.core, search.run
        self.bound, self.outdated = bound, False
        self._root, self._first = bound, self.core.incumbent
        self._review_nodes, self._turn = _FIRST_REVIEW, 1.0
        self._begin_slice()

    def _begin_slice(self) -> None:
        self._started, self._gap = time.monotonic(), float(self.bound - self.core.enough)
        self._review_time = self._started + max(0.15 * self.run.remaining, 0.5)

    def __call__(self, bound: float, nodes: int) -> bool:
        core = self.core
        self.bound = min(self.bound, bound)
        core.prove(self.bound)
        if self.search.nodes == np.inf and core.board.best is not None:
            self._review(nodes)
        # A much better answer, early on, lets reduced costs fix more than the tree so far is worth.
        closer = self._root - core.incumbent < _MUCH_CLOSER * (self._root - self._first)
        self.outdated |= closer and nodes < _FIRST_REVIEW and core.free > _LARGE_PAIRS
        return self.outdated

    def _review(self, nodes: int) -> None:
        now, remaining, nearby = time.monotonic(), self.run.remaining, self.search.nearby
        if remaining == np.inf:
            if nodes >= self._review_nodes:
                self._review_nodes *= 4
                nearby.improve(3)
        elif now >= self._review_time:
            gap, spent = self.bound - self.core.enough, now - self._started
            if (self._gap - gap) / spent * remaining < gap / 2:
                self._turn *= 2 if nearby.improve(1000, now + self._turn * spent) else 0.7
            self._begin_slice()
