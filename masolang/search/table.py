"""The table of searches, and which of them suit a model's structure. Numba loads only when one runs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from masolang.ir import Ids
from masolang.ir.lifted import Lifted
from masolang.runtime.board import Board
from masolang.runtime.run import Run
from masolang.search import suitability as suits

_known: WeakKeyDictionary[Lifted, list[Search]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Search:
    """`run(board, start, run, work)` returns the best answer that it met from a feasible start, or None.

    Where a search `suffices`, those after it in the table are left out. `plain_work` is the most that it is worth in
    a solve with no limit.
    """

    name: str
    applies: Callable[[Lifted], bool]
    run: Callable[[Board, Ids, Run, float], Ids | None]
    suffices: Callable[[Lifted], bool] = lambda lifted: False
    plain_work: Callable[[Lifted], float] = lambda lifted: np.inf
    in_python: bool = False

    def improve(self, board: Board, start: Ids, run: Run, work: float) -> None:
        board.offer(self.run(board, start, run, work), self.name)


def _open_agents(board: Board, start: Ids, run: Run, work: float) -> Ids:
    from masolang.search.opening import search_openings

    return search_openings(board.lifted, start, run, work)


def _regroup(board: Board, start: Ids, run: Run, work: float) -> Ids:
    from masolang.search.regrouping import regroup

    return regroup(board.lifted, start, run, work)


def _expand(board: Board, start: Ids, run: Run, work: float) -> Ids:
    from masolang.search.expansion import expand_all

    return expand_all(board.lifted, start, run, 3 * work)


def _swap_sites(board: Board, start: Ids, run: Run, work: float) -> Ids | None:
    from masolang.search.swapping import improve_sites

    return improve_sites(board, start, run, work)


def _cover_in_part(board: Board, start: Ids, run: Run, work: float) -> Ids:
    from masolang.search.covering import improve_partial_cover

    return improve_partial_cover(board, start, run, work)


def _cover_within_radius(board: Board, start: Ids, run: Run, work: float) -> Ids:
    from masolang.search.covering import search_centers

    return search_centers(board.lifted, start, run, work)


def _cover(board: Board, start: Ids, run: Run, work: float) -> Ids:
    from masolang.search.covering import improve_cover

    return improve_cover(board, start, run, work)


def _swap_with_tabu(board: Board, start: Ids, run: Run, work: float) -> Ids:
    from masolang.search.tabu import improve_with_tabu

    return improve_with_tabu(board, start, run, work)


def _refill(board: Board, start: Ids, run: Run, work: float) -> Ids:
    from masolang.search.refilling import improve_packing

    return improve_packing(board, start, run, work)


def _balance(board: Board, start: Ids, run: Run, work: float) -> Ids:
    from masolang.search.balancing import balance

    return balance(board, start, run, work)


def _anneal(board: Board, start: Ids, run: Run, work: float) -> Ids | None:
    from masolang.search.annealing import improve_by_annealing

    return improve_by_annealing(board, start, run, work)


def _exchange(board: Board, start: Ids, run: Run, work: float) -> Ids:
    from masolang.search.exchange import Exchanger

    return Exchanger(board.lifted, start, run).search(work)


def _always(lifted: Lifted) -> bool:
    return True


REGROUPING = Search("regrouping agents", suits.rewards_volume, _regroup)
ANNEALING = Search("annealing", suits.can_anneal, _anneal, suits.all_is_compiled)
EXCHANGING = Search("single exchanges", _always, _exchange, in_python=True)

SEARCHES = (
    Search("opening and closing agents", suits.is_allocation, _open_agents, lambda lifted: not lifted.constraints),
    REGROUPING,
    Search("expansion moves", suits.has_shared_cuts, _expand),
    Search("covering by weighted rows", suits.is_covering, _cover, suits.has_linear_objective),
    Search("covering within a shrinking radius", suits.is_center, _cover_within_radius, _always),
    Search("covering in part by weighted rows", suits.is_partial_cover, _cover_in_part),
    Search("swapping sites", suits.is_siting, _swap_sites, _always, suits.work_of_sweeps),
    Search("tabu swaps", suits.is_dispersion, _swap_with_tabu, suits.only_counts_bind),
    Search("removing and refilling", suits.is_packing, _refill, suits.only_counts_bind),
    Search("refilling with multipliers on the slices", suits.is_fair_packing, _balance, _always),
    ANNEALING,
    EXCHANGING,
)


def searches_for(lifted: Lifted) -> list[Search]:
    if lifted not in _known:
        found = []
        for search in SEARCHES if lifted.size else ():
            if search.applies(lifted):
                found.append(search)
                if search.suffices(lifted):
                    break
        _known[lifted] = found
    return _known[lifted]


def holds_the_interpreter(lifted: Lifted) -> bool:
    """Whether search runs in Python, so that another thread beside it would starve it."""
    return any(search.in_python for search in searches_for(lifted))
