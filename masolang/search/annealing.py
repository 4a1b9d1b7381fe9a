"""The uses of the annealing walk: to improve an answer, to find a feasible one, and to break ties."""

from __future__ import annotations

import numpy as np

from masolang.ir import Ids
from masolang.ir.lifted import Lifted
from masolang.runtime import effort
from masolang.runtime.board import Board, relative_gap
from masolang.runtime.run import Run
from masolang.search.annealer import Annealer
from masolang.search.candidates import promising_pairs
from masolang.search.constraints import curved_limits, has_equations, is_compiled
from masolang.search.goals import plain_terms

_TRUSTED_GAP = 0.02  # a relaxation this tight is right about most pairs
# The share of moves that lose value, at first: under rows, under equations, and with no rows.
_AGITATIONS, _TIGHT_AGITATIONS, _FREE_AGITATION = (0.003, 0.01, 0.03), (0.002, 0.004), 0.12


def improve_by_annealing(board: Board, start: Ids, run: Run, work: float, hold_levels: bool = False) -> Ids | None:
    """The start need not be feasible."""
    lifted = board.lifted
    pairs = promising_pairs(board, start, run, _breadth(board, start, run), by_gains=hold_levels)
    keep_union = not all(map(is_compiled, lifted.constraints))
    annealer = Annealer(lifted.restricted(pairs), np.searchsorted(pairs, start), run, keep_union, hold_levels)
    agitation = run.rng.choice(_TIGHT_AGITATIONS if has_equations(lifted) else _AGITATIONS)
    annealer.cool(work, agitation if annealer.walk.rows else _FREE_AGITATION)
    return None if annealer.best is None else pairs[annealer.best]


def _breadth(board: Board, start: Ids, run: Run) -> float:
    """Narrow wherever the best pairs can be told apart, as moves among the rest would nearly all fail."""
    guide, lifted = board.guide, board.lifted
    trusted = guide is not None and (board.value is None or relative_gap(board.value, guide.bound) <= _TRUSTED_GAP)
    if has_equations(lifted):
        return np.inf  # a trade needs both of its new pairs
    if curved_limits(lifted) and (not trusted or run.rng.random() < 0.5):
        return np.inf  # gains say nothing of which pairs such limits call for
    if guide is None or not trusted:
        curved = not all(term.function.modular_weights for term in plain_terms(lifted))
        return run.rng.choice([1, 1.5, 3] if lifted.least.any() and curved else [2, 4, 8])
    doubt = max((np.count_nonzero(guide.x > 0.01) - len(start)) / (len(start) + 50), 0.3)
    if board.value is None:  # the start may break rows, and mending them takes all the pairs that the guide uses
        return doubt * run.rng.choice([0.7, 1.2])
    return min(doubt, 1.0) * run.rng.choice([0.7, 1.5, 1.5, 4])


def anneal_until_feasible(lifted: Lifted, start: Ids, run: Run) -> Ids | None:
    """Walk at a low temperature while the prices of the broken rows rise."""
    annealer = Annealer(lifted, start, run)
    work = min(effort.REPAIR_WORK_PER_PAIR * (lifted.size + 1000), effort.MOST_REPAIR_WORK)
    for _ in range(effort.REPAIR_LOOKS):
        if annealer.best is None:
            annealer.hold(0.05 * annealer.scale, work / effort.REPAIR_LOOKS)
    return annealer.best
