"""One solve, from options to a checked result."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from masolang.combinatorial.greedy import greedy
from masolang.incremental.state import State
from masolang.ir import Ids
from masolang.ir.lifted import Lifted
from masolang.kernels.jit import seconds_compiling
from masolang.planner.plan import Plan
from masolang.planner.table import EXACT
from masolang.runtime.blas import one_blas_thread
from masolang.runtime.board import OPTIMAL_GAP, Board, relative_gap
from masolang.runtime.run import Interrupted, Run
from masolang.search.repertoire import holds_the_interpreter
from masolang.solver.options import Options
from masolang.solver.portfolio import run_jobs
from masolang.solver.promise import Promise, settle
from masolang.solver.stages import Stages

_TINY_PAIRS = 24  # solved exactly in less time than a search takes to start


@dataclass(frozen=True, eq=False)
class Result:
    status: str
    chosen: Ids | None
    value: float | None
    bound: float | None
    promise: Promise
    history: list[tuple[float, float | None, float | None]]
    interrupted: bool = False

    @property
    def gap(self) -> float | None:
        return None if self.value is None or self.bound is None else relative_gap(self.value, self.bound)


@one_blas_thread()
def solve(plan: Plan, options: Options, started: float) -> Result:
    """`started` is when the solve was asked for, on time.monotonic()."""
    lifted = plan.survey.lifted
    board = Board(lifted, options.gap or 0.0)
    stages = Stages(plan, options, board)
    run = Run(np.random.default_rng(options.seed), threads=options.thread_count)
    run = replace(run, stop=options.stop or run.stop, parts=options.parts, mapper=options.mapper)
    interrupted = False
    try:
        if options.time_limit is not None:
            run = replace(run, deadline=started + options.time_limit + _compile_first_kernels(lifted))
        if not board.infeasible:
            _dispatch(stages, options, run)
    except KeyboardInterrupt:
        interrupted = True
    except Interrupted:
        pass
    finally:
        run.stop.set()
    return replace(conclude(board, settle(plan, board, dict(stages.earned), options.raw)), interrupted=interrupted)


def _compile_first_kernels(lifted: Lifted) -> float:
    """No answer can be had without these, so compiling them, once ever, is not charged to the time limit."""
    before = seconds_compiling()
    state = State(
        lifted.restricted(np.arange(min(1, lifted.size))),
        constraints=(),
    )
    greedy(state, Run())
    return seconds_compiling() - before


def _dispatch(stages: Stages, options: Options, run: Run) -> None:
    board = stages.board
    if not options.open_ended and (options.raw or options.method != EXACT):
        (stages.raw if options.raw else stages.plain)(run)
    elif options.raw:
        run_jobs([stages.raw], run, lambda: False)
    elif board.lifted.size <= _TINY_PAIRS:
        run_jobs([stages.prove_at_once], run, lambda: False)
    elif run.threads == 1 or holds_the_interpreter(board.lifted):
        run_jobs([stages.alone], run, lambda: False)
    else:
        run_jobs([stages.begin], run, lambda: False)
        if not run.stopped:
            run_jobs([stages.prove, stages.search], replace(run, threads=1), lambda: board.closed)


def conclude(board: Board, promise: Promise) -> Result:
    """Every answer on the board has passed the model's own checker."""
    chosen, value, bound, history = board.snapshot()
    if chosen is None or value is None:
        return Result(
            "infeasible" if board.infeasible else "unknown",
            None,
            None,
            None if board.infeasible else bound,
            promise,
            history,
        )
    if bound is not None and board.lifted.sign * (bound - value) < 0:
        # Rounding can put a bound a hair on the wrong side. More than that would be a fault: claim nothing.
        bound = value if math.isclose(bound, value, rel_tol=OPTIMAL_GAP, abs_tol=1e-9) else None
    optimal = bound is not None and relative_gap(value, bound) <= OPTIMAL_GAP
    return Result("optimal" if optimal else "feasible", chosen, value, bound, promise, history)
