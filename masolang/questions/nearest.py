"""Among answers that are equally good, one that changes little."""

from __future__ import annotations

import contextlib
import math
import time

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from masolang.explain.answer import Answer
from masolang.ir import Ids, Sets
from masolang.ir.arrays import is_whole
from masolang.ir.lifted import Lifted
from masolang.planner.plan import Survey, make_plan
from masolang.rewrites.distance import drawn_towards
from masolang.runtime.board import Board
from masolang.runtime.run import Interrupted, Run
from masolang.solver.solve import carry_over

_PULL = 1e-9  # of the answer's size: the most that all its changes together are charged
_MOST_UNDOINGS = 20  # each asks the checker once


def with_needless_changes_undone(found: Answer, origin: Sets, deadline: float) -> Answer:
    """The bound and the guarantee still hold, since the value is no worse."""
    lifted, result = found.instance.lifted, found.result
    if result.chosen is None or result.value is None or found.raw or found.interrupted:
        return found
    started, run = time.monotonic(), Run(deadline=deadline)
    before, chosen, value = lifted.chosen(origin), result.chosen, result.value

    def keep(trial: Ids | None) -> None:
        nonlocal chosen, value
        if trial is not None and len(np.setxor1d(trial, before)) < len(np.setxor1d(chosen, before)):
            worth = lifted.value(trial)
            if lifted.sign * (worth - value) >= 0 and lifted.feasible(trial):
                chosen, value = np.sort(trial), worth

    with contextlib.suppress(Interrupted):
        keep(_by_exact_route(lifted, origin, chosen, run))
        for group in _separate_changes(lifted, np.setxor1d(chosen, before))[:_MOST_UNDOINGS]:
            run.check()
            keep(np.setxor1d(chosen, group))
    if chosen is result.chosen:
        return found
    board = Board(lifted)
    board.offer(chosen, result.found_by or "undoing changes")
    seconds = found.seconds["solve"] + time.monotonic() - started
    return Answer(found.instance, carry_over(result, board), found.seed, seconds)


def _by_exact_route(lifted: Lifted, origin: Sets, chosen: Ids, run: Run) -> Ids | None:
    """A flow picks any of many tied optima. A slight pull makes it pick the nearest."""
    changes = len(np.setxor1d(chosen, lifted.chosen(origin)))
    if not lifted.modular or not changes:
        return None
    pull = (0.5 if is_whole(lifted.linear) else _PULL * lifted.magnitude(chosen)) / changes
    pull = 2.0 ** math.floor(math.log2(pull or 1.0))  # so that whole numbers still add exactly
    drawn = Lifted(drawn_towards(lifted, origin, pull), (lifted.agent, lifted.element))
    plan = make_plan(Survey(drawn))
    return plan.route.run(drawn, run).chosen if plan.offer.is_exact and plan.offer.is_affordable else None


def _separate_changes(lifted: Lifted, changed: Ids) -> list[Ids]:
    """Groups of changed pairs that share no agent and no element, largest first."""
    ends = lifted.agent[changed], lifted.k + lifted.element[changed]
    graph = sparse.coo_array((np.ones(len(changed)), ends), shape=(lifted.k + lifted.n,) * 2)
    labels = connected_components(graph, directed=False)[1][ends[0]]
    return sorted((changed[labels == label] for label in np.unique(labels)), key=len, reverse=True)
