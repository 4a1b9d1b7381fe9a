"""Shares out the work of search between the best answer and fresh starts."""

from __future__ import annotations

import itertools

from masolang.runtime import effort
from masolang.runtime.board import Board, Guide
from masolang.runtime.run import Run
from masolang.search.annealing import improve_by_annealing
from masolang.search.candidates import is_informative
from masolang.search.exchange import Exchanger
from masolang.search.goals import worst_cases
from masolang.search.restarts import from_guide, from_other_agents
from masolang.search.suitability import all_is_compiled, can_anneal
from masolang.search.table import ANNEALING, EXCHANGING, REGROUPING, Search, searches_for

_NEWS = 0.3  # the share of the gap that a new guide must close to be followed at once


def improve(board: Board, run: Run, guided: bool) -> None:
    """A fixed effort. A short pass before bounding gives it a good value; the main one after it uses its guide."""
    size, searches = board.lifted.size, searches_for(board.lifted)
    worthwhile = sum(search.plain_work(board.lifted) for search in searches)
    share = min(max(board.gap / effort.NARROW_GAP, effort.LEAST_SEARCH_SHARE), 1.0)
    work = share * min(effort.SEARCH_WORK, effort.SEARCH_WORK_PER_PAIR * size, worthwhile)
    if not guided:
        _search_from_best(board, searches, run, 0.15 * work)
        return
    rounds = 3 if size < 2000 else 1  # a small model gains more from restarts than from a slow descent
    for number in range(rounds):
        if board.guide is not None and size < effort.MOST_PAIRS_TO_ROUND and not board.closed:
            from_guide(board, board.guide, searches, run, 0.25 * work / rounds, noise=0.5 * number)
    for _ in range(rounds):
        _search_from_best(board, searches, run, 0.85 * work / rounds)


def keep_improving(board: Board, run: Run) -> None:
    """Until the run stops: rounds of growing length, from the best answer that any thread has found.

    A round starts afresh instead when the guide has become much tighter, or the last round gained next to nothing.
    """
    searches = searches_for(board.lifted)
    followed, stalled = board.guide, False
    for number in itertools.count():
        run.check()
        if board.closed:
            return
        work = min(effort.FIRST_ROUND_WORK * effort.ROUND_GROWTH ** min(number, 50), effort.MOST_ROUND_WORK)
        work = min(work, effort.ROUND_WORK_PER_SECOND_LEFT * max(run.remaining, 0.2))
        guide, best = board.guide, board.best
        if best is not None and stalled and REGROUPING in searches and (guide is None or run.rng.random() < 0.7):
            from_other_agents(board, best, searches, run, work)
            stalled = False
        elif guide is not None and (stalled or _is_news(board, guide, followed)):
            from_guide(board, guide, searches, run, work, noise=run.rng.random() if guide is followed else 0.0)
            followed, stalled = guide, False
        elif best is None and ANNEALING in searches and all_is_compiled(board.lifted):
            ANNEALING.improve(board, board.lifted.forced, run, work)
            stalled = True
        elif best is None:
            run.stop.wait(0.05)
            stalled = True
        else:
            before = board.value
            _search_from_best(board, searches, run, work)
            stalled = _gained_little(board, before)


def break_ties(board: Board, run: Run) -> None:
    """Among the answers with the best one's worst cases, look for a better total of their slices."""
    lifted, best = board.lifted, board.best
    if best is None or not worst_cases(lifted) or not lifted.size:
        return
    work = min(effort.TIE_WORK, effort.TIE_WORK_PER_PAIR * max(lifted.size, effort.SMALL_PAIRS))
    if can_anneal(lifted):
        board.offer(improve_by_annealing(board, best, run, work, hold_levels=True), ANNEALING.name)
    else:
        board.offer(Exchanger(lifted, best, run).search(work), EXCHANGING.name)


def _gained_little(board: Board, before: float | None) -> bool:
    if board.value is None or board.bound is None or before is None:
        return board.value == before
    return abs(board.value - before) <= 0.01 * abs(board.bound - before)


def _is_news(board: Board, guide: Guide, followed: Guide | None) -> bool:
    if guide is followed or not is_informative(board, guide):
        return False
    if followed is None or board.value is None:
        return True
    return abs(guide.bound - board.value) < (1 - _NEWS) * abs(followed.bound - board.value)


def _search_from_best(board: Board, searches: list[Search], run: Run, work: float) -> None:
    for search in searches:
        if board.best is not None and not board.closed:
            search.improve(board, board.best, run, work / len(searches))
            run.check()
