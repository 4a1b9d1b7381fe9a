"""The routes' rounding, one step at a time, for scripts to call by name."""

from __future__ import annotations

import time
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from masolang.combinatorial.blocking import Blocking
from masolang.combinatorial.cheapest import cheapest_pairs
from masolang.errors import MasoError
from masolang.explain.answer import Answer
from masolang.ir import Floats, Ids
from masolang.ir.arrays import mask_of
from masolang.lp.exact.feasibility import find_feasible
from masolang.planner.table import FALLBACK, route_named
from masolang.rounding import ce, lovasz
from masolang.routes import ce_rounding, contention_resolution, fractional, multilinear_split, threshold_rounding
from masolang.runtime.board import Board
from masolang.runtime.run import Randomness, Run
from masolang.search.construction import repair
from masolang.solver.options import Options
from masolang.solver.promise import Promise
from masolang.solver.rounding import with_bound
from masolang.solver.solve import conclude

if TYPE_CHECKING:
    from masolang.planner.instance import Instance

_NOTE = "the point came from a script, so no factor is promised"


def steps_for(model: Instance, integer: bool) -> tuple[str | None, tuple[str, ...]]:
    """The best route that rounds, and its steps as methods of Rounding."""
    for name, _, _ in [] if integer else model.survey.ranked:
        if steps := route_named(name).script_steps:
            return name, steps(model.lifted)
    return None, ("nearest",)


class Rounding:
    """Each step changes the answer in hand. Its docstring's first line is the comment that a script shows."""

    def __init__(self, model: Instance, x: Floats, method: str | None, seed: int) -> None:
        self._model, self._lifted, self._x, self._seed = model, model.lifted, x, Options(seed=seed).seed
        self._method = FALLBACK if method is None else model.plan(method).method
        self._run, self._started = Run(Randomness(self._seed)), time.monotonic()
        self._chosen: Ids | None = None
        self._level, self._wanted = 1.0, np.zeros(self._lifted.n, bool)

    @cached_property
    def _blocking(self) -> Blocking:
        return Blocking(self._lifted)

    @property
    def _in_hand(self) -> Ids:
        if self._chosen is None:
            raise MasoError("this rounding step needs an answer from an earlier one")
        return self._chosen

    def nearest(self) -> None:
        """Take each pair whose share is above a half."""
        self._chosen = np.flatnonzero(self._x > 0.5)

    def pipage(self) -> None:
        """Shift shares within each group, from the innermost out, until all are 0 or 1."""
        self._chosen = fractional.round_given_point(self._lifted, self._x, self._run)

    def swap(self) -> None:
        """Write the point as a mixture of independent sets, and merge them by exchanges."""
        self._chosen = fractional.round_given_point(self._lifted, self._x, self._run)

    def split_and_round(self) -> None:
        """Leave each element with one agent, then round for the family as a single agent."""
        self._chosen = multilinear_split.round_split(self._lifted, self._x, self._run)

    def resolve_contention(self) -> None:
        """Draw pairs by their scaled shares, drop those that clash, and fill the room that is left."""
        self._chosen = contention_resolution.round_by_contention(self._lifted, self._x, self._run)

    def threshold(self) -> None:
        """Find the highest level set that holds a feasible set, and prune it back to one."""
        self._x = lovasz.denoise(self._blocking, self._x)
        z = lovasz.totals(self._lifted, self._x)
        self._level = lovasz.threshold(self._blocking, z)
        self._wanted = mask_of(lovasz.prune_back(self._blocking, z, self._level, z), self._lifted.n)

    def give_to_largest_share(self) -> None:
        """Give each of those elements to the agent that has most of it."""
        self._chosen = cheapest_pairs(self._lifted, -self._x)[self._wanted]

    def cheapest_superset(self) -> None:
        """Minimize the cost over that set's supersets."""
        self._chosen = threshold_rounding.cheapest_superset(self._blocking, self._in_hand, self._run)

    def draw_level_sets(self) -> None:
        """Scale the shares up, and draw agents' level sets until they cover those elements."""
        lifted, scaled = self._lifted, ce.scale_up(self._x, self._level)
        scaled = scaled * self._wanted[lifted.element] if lifted.monotone else scaled
        self._chosen = ce.draw_level_sets(lifted, scaled, self._wanted, self._run)

    def keep_first(self) -> None:
        """Leave each element with the agent that drew it first."""
        self._chosen = ce.keep_first(self._lifted, self._in_hand)

    def uncross(self) -> None:
        """Take each overlap from the set whose shared cost allows it."""
        part = ce_rounding.shared_part(self._lifted)
        shared: ce.SetCost = partial(part.value, 0)
        if self._lifted.k > 1 and not np.all(part.shape.symmetric):
            shared = ce.symmetrize(shared, self._lifted.n)
        self._chosen = ce.uncross(self._lifted, self._in_hand, shared, self._run)

    def repair(self) -> None:
        """If a constraint is broken, keep what fits and add what is missing, largest shares first."""
        lifted = self._lifted
        if lifted.impossible or (self._chosen is not None and lifted.feasible(self._chosen)):
            return
        start = np.flatnonzero(self._x > 0.5) if self._chosen is None else np.unique(self._chosen)
        self._method, self._chosen = FALLBACK, repair(lifted, start, self._run, preference=self._x)
        if self._chosen is None:
            self._chosen = find_feasible(lifted, self._run)[0]

    def answer(self) -> Answer:
        """The answer, checked against the .maso model, with a bound that masolang proves."""
        board = Board(self._lifted)
        if not board.offer(self._chosen) and not board.infeasible and find_feasible(self._lifted, self._run)[1]:
            board.prove_infeasible("branch-and-cut")
        result = conclude(with_bound(board, self._run), Promise(self._method, None, None, _NOTE))
        return Answer(self._model, result, self._seed, time.monotonic() - self._started, raw=True)
