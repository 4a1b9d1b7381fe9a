"""The searches, each run on a board, and which of them suit a model's structure."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from masolang.families.knapsack import Knapsack
from masolang.ir import Ids
from masolang.ir.lifted import Lifted
from masolang.runtime.board import Board, relative_gap
from masolang.runtime.run import Run
from masolang.search.core import is_compiled, promising_pairs
from masolang.search.exchange import Exchanger
from masolang.search.expansion import expand_all, has_shared_cuts
from masolang.search.opening import is_allocation, search_openings
from masolang.search.regrouping import regroup, rewards_volume

Search = Callable[[Board, Ids, Run, float], None]

_TOO_FEW_PAIRS = 40  # to be worth loading a search kernel for
_TRUSTED_GAP = 0.02  # a relaxation this tight is right about most pairs


def holds_the_interpreter(lifted: Lifted) -> bool:
    """Whether search runs in Python, so that another thread beside it would starve it."""
    return by_exchanging in searches_for(lifted)


def searches_for(lifted: Lifted) -> list[Search]:
    if not lifted.size:
        return []
    grouping: list[Search] = [by_regrouping] if rewards_volume(lifted) else []
    grouping += [by_expanding] if has_shared_cuts(lifted) and lifted.size > _TOO_FEW_PAIRS else []
    own_rules = [c.family for c in lifted.constraints if c.agents is not None]
    if lifted.size <= _TOO_FEW_PAIRS or not is_compiled(lifted) or not all(family.linear for family in own_rules):
        return [*grouping, by_exchanging]
    if is_allocation(lifted) and not own_rules and not len(lifted.forced):
        if not lifted.constraints:
            return [by_opening]
        grouping = [by_opening]
    from masolang.search.covering import is_covering

    if is_covering(lifted):
        return [by_covering] if lifted.modular else [*grouping, by_covering, by_annealing]
    if _is_packing(lifted):
        return (
            [by_refilling, by_annealing]
            if any(isinstance(c.family, Knapsack) for c in lifted.constraints)
            else [by_refilling]
        )
    if all(constraint.family.linear for constraint in lifted.constraints):
        return [*grouping, by_annealing]
    return [*grouping, *([by_annealing] if lifted.k > 1 else []), by_exchanging]


def _is_packing(lifted: Lifted) -> bool:
    limits_only = all(c.family.linear and c.family.downward_closed for c in lifted.constraints)
    return lifted.problem.maximize and lifted.monotone and limits_only and not lifted.least.any()


def by_exchanging(board: Board, start: Ids, run: Run, work: float) -> None:
    board.offer(Exchanger(board.lifted, start, run).search(work))


def by_regrouping(board: Board, start: Ids, run: Run, work: float) -> None:
    board.offer(regroup(board.lifted, start, run, work))


def by_expanding(board: Board, start: Ids, run: Run, work: float) -> None:
    board.offer(expand_all(board.lifted, start, run, 3 * work))


def by_opening(board: Board, start: Ids, run: Run, work: float) -> None:
    board.offer(search_openings(board.lifted, start, run, work))


def by_covering(board: Board, start: Ids, run: Run, work: float) -> None:
    from masolang.search.covering import search_cover

    core = promising_pairs(board, start, run, run.rng.choice([6, 12, 24]))
    found = search_cover(board.lifted.restricted(core), np.searchsorted(core, start), run, work)
    board.offer(core[found])


def by_refilling(board: Board, start: Ids, run: Run, work: float) -> None:
    from masolang.search.refilling import search_packing

    core = promising_pairs(board, start, run, run.rng.choice([4, 6, 10]))
    agitation = run.rng.choice([0.05, 0.1, 0.15])
    board.offer(core[search_packing(board.lifted.restricted(core), np.searchsorted(core, start), run, work, agitation)])


def by_annealing(board: Board, start: Ids, run: Run, work: float) -> None:
    from masolang.search.annealing import Annealer

    lifted = board.lifted
    core = promising_pairs(board, start, run, _annealing_breadth(board, start, run))
    keep_union = not all(constraint.family.linear for constraint in lifted.constraints)
    annealer = Annealer(lifted.restricted(core), np.searchsorted(core, start), run, keep_union)
    annealer.cool(work, agitation=run.rng.choice([0.003, 0.01, 0.03]) if annealer.walk.rows else 0.12)
    if annealer.best is not None:
        board.offer(core[annealer.best])


def _annealing_breadth(board: Board, start: Ids, run: Run) -> float:
    """Narrow wherever the best pairs can be told apart, as moves among the rest would nearly all fail."""
    guide, lifted = board.guide, board.lifted
    if guide is None or (board.value is not None and relative_gap(board.value, guide.bound) > _TRUSTED_GAP):
        return run.rng.choice([1, 1.5, 3] if lifted.least.any() and not lifted.modular else [2, 4, 8])
    doubt = max((np.count_nonzero(guide.x > 0.01) - len(start)) / (len(start) + 50), 0.3)
    if board.value is None:  # the start may break rows, and mending them takes all the pairs that the guide uses
        return doubt * run.rng.choice([0.7, 1.2])
    return min(doubt, 1.0) * run.rng.choice([0.7, 1.5, 1.5, 4])
