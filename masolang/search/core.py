"""The part of a problem that is worth searching."""

from __future__ import annotations

import numpy as np

from masolang.incremental.state import State
from masolang.ir import Floats, Ids
from masolang.ir.lifted import Lifted
from masolang.runtime.board import Board, Guide, relative_gap
from masolang.runtime.run import Run

_LOOSE_GAP = 0.2
_MANY_PAIRS = 1_000_000  # too many to evaluate for each round, if there is a guide


def is_compiled(lifted: Lifted) -> bool:
    """Whether the kernels can evaluate the whole objective."""
    return lifted.problem.objective.compiled


def is_informative(board: Board, guide: Guide) -> bool:
    """A relaxation far from the best value, as the first one is, says little about which pairs are good."""
    return board.value is None or relative_gap(board.value, guide.bound) < _LOOSE_GAP


def promising_pairs(board: Board, best: Ids, run: Run, breadth: float) -> Ids:
    """The answer's pairs and about `breadth` times as many more, the best by reduced cost or by marginal value."""
    lifted, guide = board.lifted, board.guide
    more = int(min(breadth * (len(best) + 50), 400_000))
    if len(best) + more >= lifted.size:
        return np.arange(lifted.size)
    merits = []
    if guide is None or not (lifted.modular or board.value is None or lifted.size > _MANY_PAIRS):
        merits.append(_marginal_values(lifted, best, run))
    if guide is not None and (not merits or is_informative(board, guide)):
        merits.insert(0, _reduced_costs(guide, run))
    core = best
    for merit in merits:
        merit[core] = np.inf
        wanted = len(core) + more // len(merits)
        core = np.argpartition(-merit, wanted)[:wanted]
    return np.sort(core)


def _reduced_costs(guide: Guide, run: Run) -> Floats:
    spread = float(np.abs(guide.reduced).mean()) or 1.0
    return guide.reduced + spread * (guide.x + 1e-6 * run.rng.random(len(guide.x)))


def _marginal_values(lifted: Lifted, best: Ids, run: Run) -> Floats:
    merit = lifted.sign * State(lifted, best, constraints=()).changes(threads=run.threads)
    if not lifted.least.any():
        return merit
    # Elements that must be placed each get their best few offers. Noise keeps ties from favouring a few agents.
    merit *= 1 + 0.1 * run.rng.random(lifted.size)
    lowest = merit.min()
    merit[best] = lowest
    order = np.argsort(lifted.element - (merit - lowest) / (2 * np.ptp(merit) or 1.0))
    merit[order] = -lifted.offer_places()
    return merit + 0.5 * run.rng.random(lifted.size)
