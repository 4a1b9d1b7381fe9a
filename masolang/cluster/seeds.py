"""Solves a model under several seeds at once: the caller's own seed here, and the others on the workers."""

from __future__ import annotations

import contextlib
import math
import threading
import time
import uuid
from dataclasses import replace
from typing import Any

import numpy as np
from distributed import Event, get_client

from masolang.cluster.mapper import ClusterMapper, outcome, wait
from masolang.distributed.splitting import FEWEST_PARTS
from masolang.ir import Problem
from masolang.ir.lifted import Lifted
from masolang.planner.plan import Plan, Survey, make_plan
from masolang.runtime.board import OPTIMAL_GAP, Board
from masolang.runtime.run import Interrupted, Run
from masolang.solver.options import Options
from masolang.solver.solve import Result, carry_over, solve

_GRACE = 0.3  # seconds for the workers' answers to arrive


def solve_with_seeds(plan: Plan, options: Options, mapper: ClusterMapper, started: float) -> Result:
    """The best answer and the best bound of all the solves."""
    lifted, stop = plan.survey.lifted, options.stop or threading.Event()
    recall = Event(f"masolang-{uuid.uuid4().hex}", mapper.client)
    theirs = replace(options, watch=None, stop=None, threads=options.threads or 1)
    seeds = np.random.SeedSequence(options.seed).generate_state(_seed_count(options, mapper) - 1).tolist()
    futures = mapper.start(_solve_seed, lifted.problem, [(replace(theirs, seed=s), recall.name) for s in seeds])
    timer = threading.Timer(_time_for_workers(options), recall.set)
    timer.start()
    for future in futures if options.open_ended else ():
        future.add_done_callback(lambda done: stop.set() if _is_enough(done, options) else None)
    try:
        own = solve(plan, replace(options, stop=stop), started)
        if not options.open_ended and own.status in ("optimal", "infeasible"):
            return own
        if not (options.open_ended or own.interrupted):
            try:
                wait(futures, Run())
            except KeyboardInterrupt:
                own = replace(own, interrupted=True)
    finally:
        timer.cancel()
        if mapper.client.status == "running":
            recall.set()
    with contextlib.suppress(Interrupted):
        wait(futures, Run(deadline=started + (options.time_limit or math.inf)).fork(_GRACE))
    return _best_of(lifted, own, [outcome(future) for future in futures if future.status == "finished"], started)


def _seed_count(options: Options, mapper: ClusterMapper) -> int:
    """A fixed effort must not depend on the cluster. With time to use, every worker thread gets a seed."""
    return options.parts or (1 + sum(mapper.client.nthreads().values()) if options.open_ended else FEWEST_PARTS)


def _time_for_workers(options: Options) -> float:
    limit = options.time_limit
    return threading.TIMEOUT_MAX if limit is None else min(limit - min(0.1 * limit, 1.0), threading.TIMEOUT_MAX)


def _is_enough(future: Any, options: Options) -> bool:
    if future.status != "finished":
        return False
    result = future.result()
    return result.status == "infeasible" or (result.gap is not None and result.gap <= (options.gap or OPTIMAL_GAP))


def _solve_seed(problem: Problem, item: tuple[Options, str], run: Run) -> Result:
    started, options, recall = time.monotonic(), item[0], Event(item[1], get_client())

    def listen() -> None:
        while not run.stopped:
            if recall.wait(timeout=1):
                run.stop.set()

    threading.Thread(target=listen, daemon=True).start()
    try:
        return solve(make_plan(Survey(Lifted(problem)), options.method), replace(options, stop=run.stop), started)
    finally:
        run.stop.set()


def _best_of(lifted: Lifted, own: Result, others: list[Result], started: float) -> Result:
    """A guarantee that one solve earned holds for any better answer too."""
    board, results = Board(lifted), [own, *others]
    for result in results:
        board.offer(result.chosen, result.found_by or "another seed")
        board.prove(result.bound, result.proved_by or "another seed")
        if result.status == "infeasible":
            board.prove_infeasible(result.proved_by or "another seed")
    surest = max(results, key=lambda one: (one.promise.guarantee is not None, one.chosen is not None))
    best = carry_over(surest, board, [f"the answer is the best of {len(results)} seeds"] if others else [])
    history = [*own.history, (time.monotonic() - started, best.value, best.bound)]
    return replace(best, history=history, interrupted=own.interrupted)
