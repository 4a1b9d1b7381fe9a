"""The part of a problem that is worth searching."""

from __future__ import annotations

import numpy as np

from masolang.ir import Ids
from masolang.reductions.board import Board
from masolang.reductions.lifted import Lifted
from masolang.reductions.lowering import is_core
from masolang.reductions.state import State
from masolang.runtime.run import Run


def is_compiled(lifted: Lifted) -> bool:
    """Whether the kernels can evaluate the whole objective."""
    return all(map(is_core, lifted.problem.objective.terms))


def promising_pairs(board: Board, best: Ids, run: Run, breadth: float) -> Ids:
    """The answer's pairs and about `breadth` times as many more, the best by reduced cost or else by marginal value."""
    lifted, guide = board.lifted, board.guide
    wanted = len(best) + int(min(breadth * (len(best) + 50), 400_000))
    if wanted >= lifted.size:
        return np.arange(lifted.size)
    if guide is None:
        merit = lifted.sign * (State(lifted, best, constraints=()).changes(threads=run.threads))
        if lifted.least.any():  # an element that must be placed compares its own offers only
            top = np.full(lifted.n, -np.inf)
            np.maximum.at(top, lifted.element, merit)
            merit -= top[lifted.element]
    else:
        spread = float(np.abs(guide.reduced).mean()) or 1.0
        merit = guide.reduced + spread * (guide.x + 1e-6 * run.rng.random(lifted.size))
    merit[best] = np.inf
    return np.sort(np.argpartition(-merit, wanted)[:wanted])
