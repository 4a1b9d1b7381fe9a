"""One solve, from options to a checked result."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from masolang.blas import one_blas_thread
from masolang.combinatorial.greedy import greedy
from masolang.incremental.state import State
from masolang.ir import Ids
from masolang.ir.lifted import Lifted
from masolang.kernels.jit import seconds_compiling
from masolang.planner.plan import Plan
from masolang.runtime.board import OPTIMAL_GAP, Board, Claim, History, relative_gap
from masolang.runtime.run import Interrupted, Randomness, Run
from masolang.solver.options import Options
from masolang.solver.promise import Promise, settle
from masolang.solver.stages import Solver


@dataclass(frozen=True, eq=False)
class Result:
    """`found_by` names what found the answer, and `proved_by` what proved the bound or that there is no answer."""

    status: str
    chosen: Ids | None
    value: float | None
    bound: float | None
    promise: Promise
    history: History
    interrupted: bool = False
    found_by: str | None = None
    proved_by: str | None = None
    remarks: tuple[str, ...] = ()  # what the promise's note says beyond how the guarantee was kept

    @property
    def gap(self) -> float | None:
        return None if self.value is None or self.bound is None else relative_gap(self.value, self.bound)

    @property
    def claim(self) -> Claim | None:
        """The bound with its source, for another board."""
        return None if self.bound is None or self.proved_by is None else Claim(self.bound, self.proved_by)


@one_blas_thread()
def solve(plan: Plan, options: Options, started: float) -> Result:
    """`started` is when the solve was asked for, on time.monotonic()."""
    lifted = plan.survey.lifted
    board = Board(lifted, options.gap or 0.0)
    solver = Solver(plan, options, board)
    run = Run(
        Randomness(options.seed),
        threads=options.thread_count,
        stop=options.stop or threading.Event(),
        parts=options.parts,
        mapper=options.mapper,
    )
    interrupted = False
    try:
        if options.time_limit is not None:
            run = replace(run, deadline=started + options.time_limit + _compile_first_kernels(lifted))
        with contextlib.suppress(Interrupted):
            solver.run(run)
        if run.remaining <= 0:
            solver.rescue(run)
    except KeyboardInterrupt:
        interrupted = True
    finally:
        run.stop.set()
    result = conclude(board, settle(plan, board, solver.earned, options.raw), run.notes)
    return replace(result, interrupted=True) if interrupted else result


def _compile_first_kernels(lifted: Lifted) -> float:
    """No answer can be had without these, so compiling them, once ever, is not charged to the time limit."""
    before = seconds_compiling()
    state = State(lifted.restricted(np.arange(min(1, lifted.size))), constraints=())
    greedy(state, Run())
    return seconds_compiling() - before


def conclude(board: Board, promise: Promise, notes: Sequence[str] = ()) -> Result:
    """Every answer on the board has passed the model's own checker, and no bound on it has been beaten."""
    chosen, value, bound, history = board.snapshot()
    if chosen is None:
        status = "infeasible" if board.infeasible else "unknown"
    else:
        status = "optimal" if board.gap <= OPTIMAL_GAP else "feasible"
    remarks = list(notes)
    if status in ("feasible", "unknown"):
        remarks += board.left_open
    if board.withdrawn:
        remarks.append(f"an answer refuted {' and '.join(sorted(board.withdrawn))}, whose claims were withdrawn")
    if remarks:
        promise = replace(promise, note="; ".join(filter(None, [promise.note, *remarks])))
    return Result(
        status, chosen, value, bound, promise, history, False, board.found_by, board.proved_by, tuple(remarks)
    )


def carry_over(earlier: Result, board: Board, notes: Sequence[str] = ()) -> Result:
    """The earlier bound and guarantee, for the board's answer, which is no worse. Both fall if it refutes a bound."""
    if earlier.claim is not None:
        board.post(earlier.claim)
    promise, history = earlier.promise, earlier.history
    if board.withdrawn:
        promise = replace(promise, guarantee=None, kept_by=None)
        history = [(seconds, value, None) for seconds, value, _ in history]
    result = conclude(board, promise, notes)
    remarks = (*earlier.remarks, *result.remarks)
    return replace(result, history=history, interrupted=earlier.interrupted, remarks=remarks)
