"""The only code that talks to HiGHS. In a child process, it serves its parent over pipes.

It imports nothing from the package, so that the child starts quickly. HiGHS always minimizes here.
"""

from __future__ import annotations

import os
import pickle
import queue
import sys
import threading
import time
from collections.abc import Callable
from typing import IO, Any

import highspy
import numpy as np

_STATUS = highspy.HighsModelStatus
_WORDS = {
    _STATUS.kOptimal: "optimal",
    _STATUS.kModelEmpty: "optimal",
    _STATUS.kInfeasible: "infeasible",
    _STATUS.kUnboundedOrInfeasible: "infeasible",  # every column is bounded
    _STATUS.kIterationLimit: "stopped",
    _STATUS.kSolutionLimit: "stopped",
    _STATUS.kTimeLimit: "stopped",
    _STATUS.kInterrupt: "stopped",
}
_CALLS_BETWEEN_REPORTS = 10
_NODES_TO_COMPLETE = 500  # a start whose other columns take longer to find is left out

Listener = Callable[[float, int, Any], tuple[bool, Any]]


def _configure(highs: highspy.Highs, options: dict[str, Any]) -> None:
    for name, value in options.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS refuses the option {name} = {value!r}")


def _count(highs: highspy.Highs, name: str) -> int:
    """After a run that did nothing, as on an empty model, HiGHS gives a warning and an arbitrary number."""
    status, count = highs.getInfoValue(name)
    return max(int(count), 0) if status == highspy.HighsStatus.kOk else 0


def _pass(highs: highspy.Highs, cost: Any, lower: Any, upper: Any, rows: tuple[Any, ...], integer: Any) -> None:
    row_lower, row_upper, start, index, value = rows
    sizes, by_rows, minimize = (len(cost), len(row_lower), len(value)), 2, 1
    highs.passModel(
        *sizes, by_rows, minimize, 0.0, cost, lower, upper, row_lower, row_upper, start, index, value, integer
    )


class Session:
    """One linear program that is kept between solves, and integer programs that are not.

    Rows travel as (lower, upper, start, index, value).
    """

    def __init__(self) -> None:
        self.highs = highspy.Highs()
        # HiGHS fixes its number of threads on each calling thread's first run, and the user may have made one.
        self.first_on_thread = not self.highs.getThreadSchedulerNumThreads()
        self.options = {"output_flag": False, "threads": int(self.first_on_thread)}
        _configure(self.highs, self.options)

    def close(self) -> None:
        if self.first_on_thread:
            self.highs.resetThreadScheduler(True)

    def load(self, cost: Any, lower: Any, upper: Any, rows: tuple[Any, ...]) -> None:
        _pass(self.highs, cost, lower, upper, rows, np.zeros(len(cost), np.int32))

    def add_rows(self, rows: tuple[Any, ...]) -> None:
        lower, upper, start, index, value = rows
        self.highs.addRows(len(lower), lower, upper, len(value), start, index, value)

    def delete_rows(self, rows: Any) -> None:
        self.highs.deleteRows(len(rows), rows)

    def set_bounds(self, columns: Any, lower: Any, upper: Any) -> None:
        self.highs.changeColsBounds(len(columns), columns, lower, upper)

    def sift(self, first: Any) -> None:
        """Find a basis for the loaded program, which is wide, from the columns marked `first` and those that price in.

        The others, whose lower bounds are 0, rest there.
        """
        whole: Any = self.highs  # its stubs lack ensureColwise
        whole.ensureColwise()
        loaded = whole.getLp()
        cost, lower, upper = np.array([loaded.col_cost_, loaded.col_lower_, loaded.col_upper_])
        row_lower, row_upper, matrix = np.array(loaded.row_lower_), np.array(loaded.row_upper_), loaded.a_matrix_
        start, index, value = np.array(matrix.start_), np.array(matrix.index_, np.int32), np.array(matrix.value_)
        highs, height, sizes = highspy.Highs(), len(row_lower), np.diff(start)
        _configure(highs, {**self.options, "presolve": "off", "solver": "simplex"})
        highs.addRows(height, row_lower, row_upper, 0, np.zeros(height, np.int32), index[:0], value[:0])
        owner, inside, order, new = np.repeat(np.arange(len(cost)), sizes), first.copy(), [], first
        while new.any():
            starts, picked = (np.cumsum(sizes[new]) - sizes[new]).astype(np.int32), new[owner]
            highs.addCols(
                new.sum(), cost[new], lower[new], upper[new], picked.sum(), starts, index[picked], value[picked]
            )
            order.append(np.flatnonzero(new))
            highs.run()
            if highs.getModelStatus() != _STATUS.kOptimal:
                return
            reduced = cost - np.bincount(owner, value * np.array(highs.getSolution().row_dual)[index], len(cost))
            reduced[inside | (upper == 0)] = 0
            new = np.zeros(len(cost), bool)
            new[np.argsort(reduced, kind="stable")[: max(height, 500)]] = True
            new &= reduced < -1e-7
            inside |= new
        basis, status = highs.getBasis(), np.full(len(cost), highspy.HighsBasisStatus.kLower, object)
        status[np.concatenate(order)] = basis.col_status
        basis.col_status = status.tolist()
        self.highs.setBasis(basis)

    def solve_linear(self, options: dict[str, Any]) -> tuple[str, Any, Any, int]:
        """The status, the columns, the multipliers (a ray, if infeasible) and the iterations."""
        highs: Any = self.highs  # its stubs lack getDualRay
        _configure(highs, options)
        highs.run()
        status, solution = _WORDS.get(highs.getModelStatus(), "failed"), highs.getSolution()
        iterations = _count(highs, "simplex_iteration_count")
        point, multipliers = np.array(solution.col_value), np.array(solution.row_dual)
        if status == "infeasible":
            _configure(highs, {"solver": "simplex"})
            multipliers = np.array(highs.getDualRay()[2])
        return status, point, multipliers, iterations

    def solve_once(self, options: dict[str, Any]) -> tuple[str, Any, Any, int]:
        """As `solve_linear`, by the first-order method. The kept program's options, basis and clock are left alone."""
        highs = highspy.Highs()
        _configure(highs, {**self.options, **options})
        highs.passModel(self.highs.getLp())
        highs.run()
        solution, iterations = highs.getSolution(), _count(highs, "pdlp_iteration_count")
        status = _WORDS.get(highs.getModelStatus(), "stopped") if solution.dual_valid else "failed"
        return status, np.array(solution.col_value), np.array(solution.row_dual), iterations

    def _completed(self, model: tuple[Any, ...], first: Any) -> Any:
        """All the columns of an answer, from its first ones. None if they are not found.

        HiGHS would do this itself, but its callbacks would then report that small problem's bound as the whole one's.
        """
        cost, lower, upper, rows, integer = model
        if len(first) == len(cost):
            return first
        lower, upper = (np.append(first, ends[len(first) :]) for ends in (lower, upper))
        highs = highspy.Highs()
        _configure(highs, {**self.options, "mip_max_nodes": _NODES_TO_COMPLETE})
        _pass(highs, cost, lower, upper, rows, integer)
        highs.run()
        if highs.getInfo().primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
            return None
        columns = np.array(highs.getSolution().col_value)
        return np.clip(np.where(integer, np.rint(columns), columns), lower, upper)

    def solve_integer(
        self, model: tuple[Any, ...], start: Any, options: dict[str, Any], listen: Listener
    ) -> tuple[str, float, int, Any]:
        """The status, the dual bound, the nodes and the best columns. `start` holds the first columns of an answer.

        `listen(bound, nodes, columns or None)` hears of progress, at moments that do not depend on the clock.
        HiGHS waits for its reply: whether to stop, and a better start or None.
        """
        highs, calls, last, stop = highspy.Highs(), 0, -np.inf, False
        _configure(highs, {**self.options, **options})
        _pass(highs, *model)
        if start is not None and (start := self._completed(model, start)) is not None:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        waiting = None

        def tell(bound: float, event: Any, point: Any) -> None:
            nonlocal stop, waiting
            enough, better = listen(bound, event.data_out.mip_node_count, point)
            stop, waiting = stop or enough, waiting if better is None else better

        def on_solution(event: Any) -> None:
            tell(-np.inf, event, np.array(event.data_out.mip_solution))

        def on_progress(event: Any) -> None:
            nonlocal calls, last
            calls, bound = calls + 1, event.data_out.mip_dual_bound
            if not stop and (bound > last or calls % _CALLS_BETWEEN_REPORTS == 0):
                tell(last := bound, event, None)
            event.interrupt(stop)

        def on_request(event: Any) -> None:
            nonlocal waiting
            if waiting is not None:
                event.data_in.setSolution(np.arange(len(waiting), dtype=np.int32), waiting)
                event.data_in.repairSolution()  # on a copy of the model, which has no callbacks
                waiting = None

        highs.cbMipUserSolution.subscribe(on_request)
        highs.cbMipImprovingSolution.subscribe(on_solution)
        highs.cbMipInterrupt.subscribe(on_progress)
        highs.run()
        info, solution = highs.getInfo(), highs.getSolution()
        point = np.array(solution.col_value) if solution.value_valid else None
        bound = info.mip_dual_bound if info.valid else -np.inf
        return _WORDS.get(highs.getModelStatus(), "failed"), bound, _count(highs, "mip_node_count"), point


def _relay(source: IO[bytes], inbox: queue.SimpleQueue[Any]) -> None:
    """The pipe closes when the parent ends, however it ends."""
    try:
        while True:
            inbox.put(pickle.load(source))
    finally:
        os._exit(0)


def _watch(parent: int) -> None:
    """A fork of the parent can hold the pipe open after the parent is gone."""
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(0)


def serve(greeting: str) -> None:
    """Start-up hooks may have printed. Only replies follow the greeting."""
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
    replies, nowhere = os.fdopen(os.dup(1), "wb"), os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 1)
    os.dup2(nowhere, 2)
    replies.write(f"{greeting}\n".encode())
    threading.Thread(target=_relay, args=(sys.stdin.buffer, inbox), daemon=True).start()
    threading.Thread(target=_watch, args=(os.getppid(),), daemon=True).start()

    def send(kind: str, content: Any) -> None:
        pickle.dump((kind, content), replies, pickle.HIGHEST_PROTOCOL)
        replies.flush()

    def listen(*news: Any) -> Any:
        send("news", news)
        return inbox.get()

    session = Session()
    while True:
        method, arguments = inbox.get()
        if method == "solve_integer":
            arguments = (*arguments, listen)
        try:
            send("result", getattr(session, method)(*arguments))
        except Exception as fault:
            send("fault", repr(fault))


if __name__ == "__main__":
    serve(sys.argv[2])
