"""The stages of a solve, and their order with a fixed effort or with time to use."""

from __future__ import annotations

import contextlib
from collections.abc import Callable

import numpy as np

from masolang.bounds.tighten import quick_bound, tighten
from masolang.planner.plan import Plan
from masolang.planner.table import EXACT, FALLBACK, route_named
from masolang.routes.route import Guarantee, Offer, Outcome
from masolang.runtime.board import OPTIMAL_GAP, Board
from masolang.runtime.run import Interrupted, Run
from masolang.search.construction import construct, repair
from masolang.search.improvement import improve, keep_improving
from masolang.solver.options import Options
from masolang.solver.promise import certifies

_CHEAP_WORK = 2e8  # a route this quick always runs
_AFFORDABLE_WORK = 1e10  # the most that a solve spends on a factor that no certificate proves
_REPEATS = 5  # of a route whose factor holds in expectation
_SMALL_PAIRS, _SMALL_NODES = 120, 200  # a plain solve branches a little on a model this small
_MEDIUM_PAIRS = 2_000


class Stages:
    def __init__(self, plan: Plan, options: Options, board: Board) -> None:
        self.plan, self.options, self.board, self.lifted = plan, options, board, board.lifted
        self.earned: dict[str, Guarantee | None] = {}

    def raw(self, run: Run) -> None:
        self._run_route(self.plan.method, run)

    def plain(self, run: Run) -> None:
        self.begin(run)
        self._while_open("improving", lambda: improve(self.board, run, guided=False))
        self._while_open("bounding", lambda: tighten(self.lifted, self.board, run))
        self._find_any(run)
        self._while_open("improving", lambda: improve(self.board, run, guided=True))
        if not self.options.open_ended and self._is_nearly_decided():
            self._while_open("bounding", lambda: self._branch(run, _SMALL_NODES))
        self._keep_promise(run)

    def begin(self, run: Run) -> None:
        """A first answer: from the start given, the route asked for, or the best of the quick ones."""
        self._announce("building an answer")
        if self.options.start is not None:
            start = self.lifted.chosen(self.options.start)
            if not self.board.offer(start):
                self.board.offer(repair(self.lifted, start, run))
        if first := self._first_route():
            self._run_route(first, run)
        if not self.board.closed and (self.board.best is None or first != "lifted-greedy"):
            self.board.offer(construct(self.lifted, run))
        if self.board.bound is None and not self.board.infeasible:
            self.board.prove(quick_bound(self.lifted))  # so that even a solve cut short has a bound

    def _first_route(self) -> str | None:
        if self.options.method:
            return None if self.options.method in (EXACT, FALLBACK) else self.options.method
        ranked = self.plan.survey.ranked
        if ranked and ranked[0][2].factor == 1 and ranked[0][1].work <= _AFFORDABLE_WORK / 3:
            return ranked[0][0]
        if any(name == "lifted-greedy" for name, _, _ in ranked):
            return "lifted-greedy"
        return next((name for name, offer, _ in ranked if _is_cheap(offer)), None)

    def search(self, run: Run) -> None:
        keep_improving(self.board, run)

    def prove(self, run: Run) -> None:
        if self.lifted.size <= _SMALL_PAIRS:
            self._while_open("branch-and-cut", lambda: self._branch(run, _SMALL_NODES))
        self._while_open("bounding", lambda: tighten(self.lifted, self.board, run, thorough=True))
        self._keep_promise(run)
        self._while_open("branch-and-cut", lambda: self._branch(run, None))
        if self.options.time_limit is not None:  # branch-and-cut gave up, so the rest of the time goes to search
            self._while_open("improving", lambda: self.search(run))

    def prove_at_once(self, run: Run) -> None:
        self.begin(run)
        self.prove(run)

    def alone(self, run: Run) -> None:
        """Searching and proving take turns on one thread."""
        self.plain(run)
        if self.options.time_limit is not None:
            with contextlib.suppress(Interrupted):
                self.search(run.fork(run.remaining / 3))
        self.prove(run)

    def _is_nearly_decided(self) -> bool:
        """Whether so few pairs are in doubt, by their reduced costs, that a little branching may settle them."""
        lifted, guide, value = self.lifted, self.board.guide, self.board.value
        if lifted.size <= _SMALL_PAIRS:
            return True
        if guide is None or value is None or self.board.closed or lifted.size > _MEDIUM_PAIRS:
            return False
        if np.count_nonzero(np.abs(guide.reduced) < abs(guide.bound - value)) > _SMALL_PAIRS:
            return False
        from masolang.relaxations.size import size_of

        return size_of(lifted).nonzeros <= 30 * _MEDIUM_PAIRS

    def _branch(self, run: Run, nodes: int | None) -> None:
        from masolang.lp.exact.branch_and_cut import branch_and_cut

        branch_and_cut(self.lifted, self.board, run, nodes=nodes)
        if (nodes is None or self.options.open_ended) and self.board.gap <= OPTIMAL_GAP:
            self.earned[EXACT] = Guarantee(1.0, "always", "the integer formulation, solved to a proven optimum")

    def _find_any(self, run: Run) -> None:
        if self.board.best is None and not self.board.infeasible:
            from masolang.lp.exact.feasibility import find_feasible

            self._announce("looking for a feasible answer")
            chosen, infeasible = find_feasible(self.lifted, run)
            self._post(Outcome(chosen, infeasible=infeasible))

    def _keep_promise(self, run: Run) -> None:
        """Run the planned route, unless the value and the bound already prove its factor."""
        planned, method, work = self.plan.guarantee, self.plan.method, self.plan.offer.work
        if planned is None or method == EXACT:
            return
        budget = min(_AFFORDABLE_WORK, 3e8 * run.remaining)
        for attempt in range(1, _REPEATS + 1):
            settled = method in self.earned and planned.holds == "always"
            if settled or self.board.infeasible or certifies(self.board, planned) or attempt * work > budget:
                return
            self._run_route(method, run.fork())

    def _run_route(self, name: str, run: Run) -> None:
        self._announce(name)
        outcome = route_named(name).run(self.lifted, run)
        accepted = self._post(outcome)
        # A guarantee counts only if the answer that it speaks of passes the checker.
        sound = accepted or (outcome.chosen is not None and self.lifted.feasible(outcome.chosen))
        self.earned[name] = outcome.guarantee if sound else None

    def _post(self, outcome: Outcome) -> bool:
        accepted = self.board.offer(outcome.chosen)
        self.board.prove(outcome.bound)
        if outcome.infeasible:
            self.board.prove_infeasible("a route")
        return accepted

    def _while_open(self, name: str, stage: Callable[[], None]) -> None:
        if not self.board.closed:
            self._announce(name)
            stage()

    def _announce(self, stage: str) -> None:
        if self.options.watch:
            self.options.watch(stage, self.board)


def _is_cheap(offer: Offer) -> bool:
    return offer.work <= _CHEAP_WORK and offer.relaxation is None
