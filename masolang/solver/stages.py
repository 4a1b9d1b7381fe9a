"""What each stage of a schedule does."""

from __future__ import annotations

import contextlib
import math
import threading
import time
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import assert_never

import numpy as np

from masolang.bounds.tighten import quick_bound, tighten
from masolang.kernels.jit import seconds_compiling
from masolang.planner.plan import Plan, Survey, make_plan
from masolang.planner.schedule import Stage
from masolang.planner.table import EXACT, route_named
from masolang.rewrites.capping import capped
from masolang.routes.route import Guarantee, Offer
from masolang.runtime import effort
from masolang.runtime.board import OPTIMAL_GAP, Board, Claim
from masolang.runtime.run import Interrupted, Run
from masolang.search.construction import construct, repair
from masolang.search.improvement import break_ties, improve, keep_improving
from masolang.solver.options import Options
from masolang.solver.portfolio import run_jobs
from masolang.solver.promise import certifies

_CONSTRUCTION = "greedy construction"
_OPTIMAL = Guarantee(1.0, "always", "the integer formulation, solved to a proven optimum")


class Solver:
    """Runs a plan's schedule on a board. `earned` has the guarantee of each route that ran to its end."""

    def __init__(self, plan: Plan, options: Options, board: Board, cappings: int = 0) -> None:
        self.plan, self.options, self.board, self.lifted = plan, options, board, board.lifted
        self.schedule = plan.schedule(options.request)
        self.earned: dict[str, Guarantee | None] = {}
        self._cappings, self._handed_over = cappings, False

    def run(self, run: Run) -> None:
        schedule = self.schedule
        if self.options.claim is not None:
            self.board.post(self.options.claim)
        self._run_stages(schedule.stages, run)
        if schedule.searching and not (self.board.closed or self._handed_over or run.stopped):
            jobs = [partial(self._run_stages, stages) for stages in (schedule.proving, schedule.searching)]
            run_jobs(jobs, replace(run, threads=1), lambda: self.board.closed)
        if run.remaining > 0 and not self._handed_over:
            for stage in schedule.closing:
                self._run_stage(stage, replace(run, stop=threading.Event()))

    def rescue(self, run: Run) -> None:
        """After time has run out, see that there is some answer and some bound."""
        if self.board.best is None and not self.board.infeasible:
            self._construct(replace(run, stop=threading.Event()))
        if not self.options.raw:
            self._first_bound(run)

    def _run_stages(self, stages: Iterable[Stage], run: Run) -> None:
        for stage in stages:
            asked_for = stage is Stage.ROUTE and self.options.method is not None and not self.board.infeasible
            if not self._handed_over and (asked_for or not self.board.closed):
                self._run_stage(stage, run)

    def _run_stage(self, stage: Stage, run: Run) -> None:
        if self.options.watch:
            self.options.watch(stage.label.format(route=self.schedule.route, method=self.plan.method), self.board)
        self._act(stage, run)

    def _act(self, stage: Stage, run: Run) -> None:
        board, lifted = self.board, self.lifted
        match stage:
            case Stage.START:
                self._start(run)
            case Stage.CONSTRUCT:
                self._construct(run)
            case Stage.ROUTE:
                self._first_route(run)
            case Stage.FALL_BACK:
                self._fall_back(run)
            case Stage.FIRST_BOUND:
                self._first_bound(run)
            case Stage.CAP:
                self._cap(run)
            case Stage.SHORT_SEARCH:
                improve(board, run, guided=False)
            case Stage.BOUND:
                tighten(lifted, board, run, share=effort.FOLLOW_UP_SHARE if self.options.follow_up else 1)
            case Stage.FIND_FEASIBLE:
                self._find_feasible(run)
            case Stage.GUIDED_SEARCH:
                improve(board, run, guided=True)
            case Stage.BRANCH_IF_NEAR:
                self._branch_if_near(run)
            case Stage.BRANCH_BRIEFLY:
                self._branch(run, nodes=effort.SMALL_NODES)
            case Stage.KEEP_FACTOR:
                self._keep_factor(run)
            case Stage.TIMED_SEARCH:
                self._timed_search(run)
            case Stage.THOROUGH_BOUND:
                tighten(lifted, board, run, thorough=True)
            case Stage.BRANCH:
                self._branch(run)
            case Stage.SEARCH:
                keep_improving(board, run)
            case Stage.BREAK_TIES:
                break_ties(board, run)
            case _:
                assert_never(stage)

    def _start(self, run: Run) -> None:
        start = self.lifted.chosen(self.options.start or [])
        if not self.board.offer(start, "the start"):
            self.board.offer(repair(self.lifted, start, run), "the start, repaired")

    def _construct(self, run: Run) -> None:
        """The first answer gets a little time of its own, however short the limit. Compiling is not charged to it."""
        compiled = -1.0
        while compiled < (compiled := seconds_compiling()):
            grace = max(run.deadline, time.monotonic() + effort.FIRST_ANSWER_SECONDS)
            with contextlib.suppress(Interrupted):
                self.board.offer(construct(self.lifted, replace(run, deadline=grace)), _CONSTRUCTION)
            if self.board.best is not None or time.monotonic() < grace:
                return

    def _fall_back(self, run: Run) -> None:
        if self.board.best is None:
            self._construct(run)

    def _first_route(self, run: Run) -> None:
        if self.schedule.route is not None:
            self._run_route(self.schedule.route, run)

    def _first_bound(self, run: Run) -> None:
        if self.board.bound is None and not self.board.infeasible:
            quick_bound(self.board, run)

    def _cap(self, run: Run) -> None:
        """The capped model has the same pairs and the same good answers, so all that it yields holds here."""
        board = self.board
        if board.best is None or board.value is None or self._cappings >= effort.MOST_CAPPINGS:
            return
        if (tame := capped(self.lifted, board.value)) is None:
            return
        survey, method = Survey(tame), self.options.method
        method = method if method and isinstance(survey.ask(method), Offer) else None
        options = replace(self.options, start=self.lifted.sets(board.best), method=method)
        inner = Solver(make_plan(survey, method), options, Board(tame, board.target_gap), self._cappings + 1)
        self._handed_over = True
        try:
            inner.run(run)
        finally:
            board.adopt(inner.board)
            if inner.board.best is not None and self.lifted.value(inner.board.best) == inner.board.value:
                self.earned |= {name: kept for name, kept in inner.earned.items() if kept}

    def _timed_search(self, run: Run) -> None:
        with contextlib.suppress(Interrupted):
            keep_improving(self.board, run.fork(run.remaining / 3))

    def _branch_if_near(self, run: Run) -> None:
        if self.lifted.size <= effort.SMALL_PAIRS or self._is_nearly_decided():
            self._branch(run, effort.SMALL_NODES)

    def _is_nearly_decided(self) -> bool:
        """Whether so few pairs are in doubt, by their reduced costs, that a little branching may settle them."""
        guide, value = self.board.guide, self.board.value
        if guide is None or value is None:
            return False
        if np.count_nonzero(np.abs(guide.reduced) < abs(guide.bound - value)) > effort.SMALL_PAIRS:
            return False
        from masolang.algebra.size import size_of

        return size_of(self.lifted).nonzeros <= effort.MEDIUM_NONZEROS

    def _branch(self, run: Run, nodes: int | None = None) -> None:
        from masolang.lp.exact.branch_and_cut import branch_and_cut

        branch_and_cut(self.board, run, nodes=nodes)
        if (nodes is None or self.options.open_ended) and self.board.gap <= OPTIMAL_GAP:
            self.earned[EXACT] = _OPTIMAL

    def _find_feasible(self, run: Run) -> None:
        if self.board.best is None:
            from masolang.lp.exact.feasibility import find_feasible

            chosen, infeasible = find_feasible(self.lifted, run)
            self.board.offer(chosen, EXACT)
            if infeasible:
                self.board.prove_infeasible(EXACT)

    def _keep_factor(self, run: Run) -> None:
        planned, method, work = self.plan.guarantee, self.plan.method, self.plan.offer.work
        budget = min(effort.AFFORDABLE_ROUTE_WORK, effort.WORK_PER_SECOND_LEFT * run.remaining)
        for attempt in range(1, effort.ROUTE_REPEATS + 1):
            if planned is None or self.board.infeasible or certifies(self.board, planned) or attempt * work > budget:
                return
            if method in self.earned and planned.holds == "always":
                return
            self._run_route(method, run.fork())

    def _run_route(self, name: str, run: Run) -> None:
        board, outcome = self.board, route_named(name).run(self.lifted, run)
        accepted = board.offer(outcome.chosen, name)
        # A guarantee counts only if the answer that it speaks of passes the checker.
        sound = accepted or (outcome.chosen is not None and self.lifted.feasible(outcome.chosen))
        self.earned[name] = kept = outcome.guarantee if sound else None
        # The route and its proof stand or fall together.
        proof = outcome.proof or name
        board.post(Claim(self._implied_bound(kept), name, frozenset([proof]), certified=False))
        board.prove(outcome.bound, proof, rests_on=[name])
        if outcome.infeasible:
            board.prove_infeasible(proof, rests_on=[name])
        if outcome.undecided:
            board.leave_open(outcome.undecided)

    def _implied_bound(self, guarantee: Guarantee | None) -> float:
        """An answer better than this would show the guarantee to be false."""
        sign, value = self.lifted.sign, self.board.value
        if guarantee is None or guarantee.holds != "always" or guarantee.factor <= 0 or value is None:
            return sign * math.inf
        implied = value / guarantee.factor
        return implied + sign * 2 * OPTIMAL_GAP * abs(implied)
