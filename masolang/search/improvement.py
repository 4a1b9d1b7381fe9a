"""Chooses the searches that suit a model's structure, and shares out the work."""

from __future__ import annotations

import itertools
from collections.abc import Callable

import numpy as np

from masolang.ir import Ids, Knapsack
from masolang.reductions.board import Board
from masolang.reductions.lifted import Lifted
from masolang.runtime.run import Run
from masolang.search.construction import repair
from masolang.search.core import is_compiled, promising_pairs
from masolang.search.exchange import Exchanger
from masolang.search.expansion import expand_all, has_shared_cuts
from masolang.search.opening import is_allocation, search_openings
from masolang.search.regrouping import regroup, rewards_volume, shaken

Search = Callable[[Board, Ids, Run, float], None]

_PLAIN_WORK = 3.5e8  # 1e9 is a few seconds
_SHORT_WORK = 2e7
_SMALL_PAIRS = 40  # too few to be worth loading a search kernel for


def improve(board: Board, run: Run, guided: bool) -> None:
    """A fixed effort. A short pass before bounding gives it a good value; the main one after it uses its guide."""
    size, searches = board.lifted.size, _searches(board.lifted)
    work = min(_PLAIN_WORK, 4e5 * size) * (1.0 if guided else 0.15)
    rounds = 3 if guided and size < 2000 else 1  # a small model gains more from restarts than from a slow descent
    if guided:
        _follow_guide(board, run)
    for search in searches * rounds:
        if board.best is not None and not board.closed:
            search(board, board.best, run, work / len(searches) / rounds)
            run.check()


def _follow_guide(board: Board, run: Run) -> None:
    """Round the relaxation's estimate a few times, at random."""
    lifted, guide = board.lifted, board.guide
    for attempt in range(min(6, 200_000 // (lifted.size + 1)) if guide else 0):
        if guide and not board.closed:
            preference = guide.x * (1 + 0.3 * attempt * run.rng.random(lifted.size))
            liked = np.flatnonzero(preference > (0.05 if lifted.problem.maximize else 0.5))
            board.offer(repair(lifted, liked, run, preference / (1 + 0.3 * attempt), quick=True))


def keep_improving(board: Board, run: Run) -> None:
    """Until the run stops: rounds of growing length, each from the best answer that any thread has found."""
    searches = _searches(board.lifted)
    guide = None
    for number in itertools.count():
        if board.guide is not guide:
            guide = board.guide
            _follow_guide(board, run)
        before = board.value
        for search in searches:
            run.check()
            if board.closed:
                return
            if board.best is None:
                run.stop.wait(0.05)
            else:
                work = min(1e8 * 1.5**number, 5e8 * max(run.remaining, 0.2), 2e10)
                search(board, board.best, run, work / len(searches))
        if _regroup in searches and board.best is not None and board.value == before:
            for _ in range(number):
                _start_afresh(board, board.best, run, searches)


def _start_afresh(board: Board, best: Ids, run: Run, searches: list[Search]) -> None:
    """A short search from another choice of agents. Regrouping comes last, or it would just undo the choice."""
    trial = Board(board.lifted)
    trial.offer(shaken(board.lifted, best, run))
    for search in [*searches[1:], *searches]:
        run.check()
        if trial.best is not None and not board.closed:
            search(trial, trial.best, run, _SHORT_WORK)
    board.offer(trial.best)


def holds_the_interpreter(lifted: Lifted) -> bool:
    """Whether search runs in Python, so that another thread beside it would starve it."""
    return _exchange in _searches(lifted)


def _searches(lifted: Lifted) -> list[Search]:
    if not lifted.size:
        return []
    grouping: list[Search] = [_regroup] if rewards_volume(lifted) else []
    grouping += [_expand] if has_shared_cuts(lifted) and lifted.size > _SMALL_PAIRS else []
    own_rules = [c.family for c in lifted.constraints if c.agents is not None]
    if lifted.size <= _SMALL_PAIRS or not is_compiled(lifted) or not all(family.linear for family in own_rules):
        return [*grouping, _exchange]
    if is_allocation(lifted) and not own_rules and not len(lifted.forced):
        if not lifted.constraints:
            return [_open_and_close]
        grouping = [_open_and_close]
    from masolang.search.covering import is_covering

    if is_covering(lifted):
        return [_cover] if lifted.modular else [*grouping, _cover, _anneal]
    if _is_packing(lifted):
        return [_refill, _anneal] if any(isinstance(c.family, Knapsack) for c in lifted.constraints) else [_refill]
    if all(constraint.family.linear for constraint in lifted.constraints):
        return [*grouping, _anneal]
    return [*grouping, *([_anneal] if lifted.k > 1 else []), _exchange]


def _is_packing(lifted: Lifted) -> bool:
    limits_only = all(c.family.linear and c.family.downward_closed for c in lifted.constraints)
    return lifted.problem.maximize and lifted.monotone and limits_only and not lifted.least.any()


def _exchange(board: Board, start: Ids, run: Run, work: float) -> None:
    board.offer(Exchanger(board.lifted, start, run).search(work))


def _regroup(board: Board, start: Ids, run: Run, work: float) -> None:
    board.offer(regroup(board.lifted, start, run, work))


def _expand(board: Board, start: Ids, run: Run, work: float) -> None:
    board.offer(expand_all(board.lifted, start, run, 3 * work))


def _open_and_close(board: Board, start: Ids, run: Run, work: float) -> None:
    board.offer(search_openings(board.lifted, start, run, work))


def _cover(board: Board, start: Ids, run: Run, work: float) -> None:
    from masolang.search.covering import search_cover

    core = promising_pairs(board, start, run, run.rng.choice([6, 12, 24]))
    found = search_cover(board.lifted.restricted(core), np.searchsorted(core, start), run, work)
    board.offer(core[found])


def _refill(board: Board, start: Ids, run: Run, work: float) -> None:
    from masolang.search.refilling import search_packing

    core = promising_pairs(board, start, run, run.rng.choice([4, 6, 10]))
    agitation = run.rng.choice([0.05, 0.1, 0.15])
    board.offer(core[search_packing(board.lifted.restricted(core), np.searchsorted(core, start), run, work, agitation)])


def _anneal(board: Board, start: Ids, run: Run, work: float) -> None:
    from masolang.search.annealing import Annealer

    lifted = board.lifted
    core = promising_pairs(board, start, run, run.rng.choice([2, 4, 8]))
    keep_union = not all(constraint.family.linear for constraint in lifted.constraints)
    annealer = Annealer(lifted.restricted(core), np.searchsorted(core, start), run, keep_union)
    annealer.cool(work, agitation=run.rng.choice([0.003, 0.01, 0.03]) if annealer.walk.rows else 0.12)
    if annealer.best is not None:
        board.offer(core[annealer.best])
