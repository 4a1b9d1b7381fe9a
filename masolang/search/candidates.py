"""The pairs that are worth searching among."""

from __future__ import annotations

import numpy as np

from masolang.incremental.state import State
from masolang.ir import Floats, Ids
from masolang.ir.lifted import Lifted
from masolang.runtime import effort
from masolang.runtime.board import Board, Guide, relative_gap
from masolang.runtime.run import Run
from masolang.search.goals import gains, plain_terms, worst_cases

_LOOSE_GAP = 0.2
_MANY_PAIRS = 1_000_000  # too many to evaluate for each round, if there is a guide


def is_informative(board: Board, guide: Guide) -> bool:
    """A relaxation far from the best value, as the first one is, says little about which pairs are good."""
    return board.value is None or relative_gap(board.value, guide.bound) < _LOOSE_GAP


def promising_pairs(board: Board, best: Ids, run: Run, breadth: float, by_gains: bool = False) -> Ids:
    """The answer's pairs and about `breadth` times as many more, the best by reduced cost or by marginal value."""
    lifted, guide = board.lifted, None if by_gains else board.guide
    more = int(min(breadth * (len(best) + 50), effort.MOST_CANDIDATES))
    if len(best) + more >= lifted.size:
        return np.arange(lifted.size)
    merits = []
    if guide is None or not (_is_linear(lifted) or board.value is None or lifted.size > _MANY_PAIRS):
        merits.append(_marginal_values(lifted, best, run))
    if guide is not None and (not merits or is_informative(board, guide)):
        merits.insert(0, _reduced_costs(guide, run))
    kept = best
    for merit in merits:
        merit[kept] = np.inf
        wanted = len(kept) + more // len(merits)
        kept = np.argpartition(-merit, wanted)[:wanted]
    return np.sort(kept)


def _is_linear(lifted: Lifted) -> bool:
    """Then gains tell no more than reduced costs."""
    linear_slices = not any(worst.slices.nonlinear for worst in worst_cases(lifted))
    return linear_slices and all(term.function.modular_weights for term in plain_terms(lifted))


def _reduced_costs(guide: Guide, run: Run) -> Floats:
    spread = float(np.abs(guide.reduced).mean()) or 1.0
    return guide.reduced + spread * (guide.x + 1e-6 * run.rng.random(len(guide.x)))


def _marginal_values(lifted: Lifted, best: Ids, run: Run) -> Floats:
    merit = State(lifted, best, objective=gains(lifted), constraints=()).changes(threads=run.threads)
    if not lifted.least.any() and worst_cases(lifted):
        # A pair that overlaps a member gains little beside it, but may be the better of the two.
        alone = State(lifted, objective=gains(lifted), constraints=()).changes(threads=run.threads)
        return np.maximum(_places_by_agent(lifted, merit, best), _places_by_agent(lifted, alone, best))
    if not lifted.least.any():
        return merit
    # Elements that must be placed each get their best few offers. Noise keeps ties from favouring a few agents.
    merit *= 1 + 0.1 * run.rng.random(lifted.size)
    lowest = merit.min()
    merit[best] = lowest
    order = np.argsort(lifted.element - (merit - lowest) / (2 * np.ptp(merit) or 1.0))
    merit[order] = -lifted.offer_places()
    return merit + 0.5 * run.rng.random(lifted.size)


def _places_by_agent(lifted: Lifted, merit: Floats, best: Ids) -> Floats:
    """The agent with the smallest gains may be the worst case, so each gets candidates in step with what it holds."""
    order = np.lexsort((-merit, lifted.agent))
    held = np.bincount(lifted.agent[best], minlength=lifted.k)
    merit[order] = -(np.arange(lifted.size) - lifted.start[lifted.agent]) / (held + held.mean() + 1)[lifted.agent]
    return merit
