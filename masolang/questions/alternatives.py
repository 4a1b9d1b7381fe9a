"""Several good answers that really differ."""

from __future__ import annotations

import itertools
import math
import time
from dataclasses import replace
from typing import Any

import numpy as np

from masolang.cluster.solving import solve_anywhere
from masolang.explain.answer import Answer
from masolang.incremental.state import State
from masolang.ir import Constraint, Sets
from masolang.ir.lifted import Lifted
from masolang.ir.symmetry import identical_agents
from masolang.planner.instance import Instance
from masolang.rewrites.distance import away_from, distance, nearest_renaming, renamings, with_fewer_renamings
from masolang.runtime import effort
from masolang.runtime.board import Board
from masolang.solver.options import Options, demand_count
from masolang.solver.solve import carry_over

_FEW_RENAMINGS = 24  # on a small model, this many are barred all at once
_MOST_RENAMINGS = 40  # that a solve with no gap to reach bars, one at a time, before it gives up on an answer
_MOST_THINNINGS = 8  # tried as the start of one solve
_SHORTEST_LIMIT = 1e-3  # seconds


def alternatives(instance: Instance, count: int, apart: int, options: Options, client: Any = None) -> list[Answer]:
    """Up to `count` answers, best first, each at least `apart` pairs from the others. A time limit is for them all.

    If there is no answer at all, the list holds the solve that says so.
    """
    demand_count("count", count, least=1)
    demand_count("distance", apart, least=1)
    search = _Search(instance, apart, options, client)
    found = [search.solve(instance, options, count)]
    while len(found) < count and found[-1].sets is not None and not found[-1].interrupted:
        if (another := search.away_from(found, count - len(found))) is None:
            break
        found.append(another)
    return _best_first(found)


class _Search:
    def __init__(self, instance: Instance, apart: int, options: Options, client: Any) -> None:
        self.instance, self.apart, self.options, self.client = instance, apart, options, client
        self.deadline = options.deadline(time.monotonic())
        self.classes = identical_agents(instance.problem)
        self.constraints: list[Constraint] = []

    def solve(self, instance: Instance, options: Options, wanted: int) -> Answer:
        if options.time_limit is not None:
            options = replace(options, time_limit=max((self.deadline - time.monotonic()) / wanted, _SHORTEST_LIMIT))
        return solve_anywhere(instance, options, self.client)

    def away_from(self, found: list[Answer], wanted: int) -> Answer | None:
        """Where an answer's renamings are too many to list, each is barred only when a solve comes near it."""
        lifted = self.instance.lifted
        earlier: list[Sets] = [each.sets for each in found if each.sets is not None]
        start, claim = earlier[-1], found[-1].result.claim
        if len(found) == 1:
            self.constraints, start = with_fewer_renamings(lifted, start, self.classes)
        few = math.prod(math.factorial(len(agents)) for agents in self.classes) <= _FEW_RENAMINGS
        near = renamings(start, self.classes) if few and lifted.size <= effort.SMALL_PAIRS else [start]
        for _ in range(_MOST_RENAMINGS) if self.options.gap is None else itertools.count():
            if time.monotonic() >= self.deadline:
                break
            self.constraints += [away_from(lifted, sets, self.apart) for sets in near]
            instance = self.instance.constrained(*self.constraints)
            options = replace(self.options, claim=claim, follow_up=True, keeps_bound=claim is not None)
            trial = self.solve(instance, replace(options, start=self._thinned(instance.lifted, start)), wanted)
            if trial.sets is None:
                break
            if not (near := self._too_near(earlier, trial.sets)):
                return trial
            if trial.interrupted:
                break
            claim = trial.result.claim
        return None

    def _thinned(self, lifted: Lifted, sets: Sets) -> Sets:
        """The answer less the pairs that it misses least, if that is far enough. Otherwise repair must find a way."""
        chosen = lifted.chosen(sets)
        state = State(lifted, chosen, constraints=())
        state.allow_removal()
        order = chosen[np.argsort(-lifted.sign * state.changes(chosen), kind="stable")]
        trials = (np.setdiff1d(chosen, order[first : first + self.apart]) for first in range(_MOST_THINNINGS))
        return lifted.sets(next(filter(lifted.feasible, trials), chosen))

    def _too_near(self, earlier: list[Sets], sets: Sets) -> list[Sets]:
        renamed = (nearest_renaming(each, sets, self.classes, self.instance.problem.n) for each in earlier)
        return [each for each in renamed if distance(each, sets) < self.apart]


def _best_first(found: list[Answer]) -> list[Answer]:
    """Search may find a better answer late. Each place then takes its bound from a solve that excluded no later one."""
    sign = found[0].instance.lifted.sign
    order = sorted(range(len(found)), key=lambda step: -sign * (found[step].value or 0.0))
    placed: list[Answer] = []
    for place, step in enumerate(order):
        own, widest = found[step], found[min(order[place:])]
        if own is not widest and own.sets is not None:
            board = Board(widest.instance.lifted)
            board.offer(board.lifted.chosen(own.sets), own.found_by or "search")
            own = Answer(widest.instance, carry_over(widest.result, board), own.seed, own.seconds["solve"], own.raw)
        own.start = placed[0].sets if placed else None
        placed.append(own)
    return placed
