"""The table of bound methods, and the two calls that run it."""

from __future__ import annotations

from ..ir import NO_IDS
from ..reductions.lifted import Lifted
from ..runtime.board import Board
from ..runtime.run import Run
from .counting import Counts, nest, split_rows
from .ledger import Ledger
from .marginal import floor_plane, plane_at


def quick_bound(lifted: Lifted) -> float:
    """A finite bound on the optimum of any model, from one pass over its data."""
    board = Board(lifted)
    tighten(lifted, board, Run())
    return 0.0 if board.bound is None else board.bound


def tighten(lifted: Lifted, board: Board, run: Run, thorough: bool = False) -> None:
    """Post bounds and a guide on the board."""
    ledger = Ledger(lifted, board, run, thorough)
    layers = split_rows(lifted)[0]
    counts = Counts(lifted, nest(sorted(layers, key=lambda layer: layer.room))[0])
    sets = [NO_IDS] if board.best is None else [NO_IDS, board.best]
    planes = (
        [plane_at(lifted, s, ledger.error) for s in sets] if lifted.sign > 0 else [floor_plane(lifted, ledger.error)]
    )
    for plane in planes:
        bound, reduced = counts.reduce(plane.slope, ledger.error)
        ledger.steer(counts.best(plane.slope)[1], reduced, plane.constant + bound)
