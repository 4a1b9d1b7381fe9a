"""Better answers from small integer programs around the best one. Sizes and turns follow measured progress."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from masolang.algebra.size import size_of
from masolang.ir import Floats, Mask
from masolang.lp.exact.integer import search_with_highs, suits_highs
from masolang.lp.exact.region import Region
from masolang.lp.exact.root import root_rounds
from masolang.lp.highs import Highs
from masolang.runtime import effort
from masolang.runtime.board import Board
from masolang.runtime.run import Run

_LEAST_SIZE = 20.0  # free pairs
_OPTIONS = {"mip_max_nodes": effort.NEIGHBOURHOOD_NODES, "mip_detect_symmetry": False}


@dataclass
class _Kind:
    """`distance` says how far each pair is from the neighbourhood's centre. The nearest `size` pairs are set free."""

    distance: Callable[[Mask, Floats, float], Floats]
    size: float = effort.NEIGHBOURHOOD_PAIRS
    promise: float = 1.0  # a fading mean of its successes


class Neighbourhoods:
    def __init__(self, board: Board, highs: Highs, run: Run) -> None:
        self.board, self.lifted, self.highs, self.run = board, board.lifted, highs, run
        self.seconds = effort.NEIGHBOURHOOD_SHARE * run.remaining
        self.kinds = [_Kind(self._least_regret), _Kind(self._some_elements)]
        if self.lifted.k > 2:
            self.kinds.append(_Kind(self._some_agents))
        self.usable = True

    def improve(self, failures: int, until: float = np.inf) -> bool:
        """Go on until that many tries in a row fail, or that time on the clock. True if any succeeded."""
        improved, left = False, failures
        while self.usable and self.board.best is not None and left and time.monotonic() < until:
            self.run.check()
            kind = max(self.kinds, key=lambda kind: kind.promise)
            success = self._try(kind)
            kind.promise = 0.6 * kind.promise + 0.4 * success
            improved, left = improved or success, failures if success else left - 1
        return improved

    def _try(self, kind: _Kind) -> bool:
        held = np.zeros(self.lifted.size, bool)
        held[self.board.best] = True
        distance = kind.distance(held, self._regret(held), kind.size)
        count = min(int(kind.size), len(held))
        free = np.zeros(len(held), bool)
        free[np.argpartition(distance, count - 1)[:count]] = True
        free &= np.isfinite(distance)
        # A pair can come in only if others make room, so the holders of its element are free as well.
        free |= held & np.isin(self.lifted.element, self.lifted.element[free])
        pairs = np.flatnonzero(free | held)
        board = Board(self.lifted)  # of its own, so that the search is credited with its own finds alone
        board.offer(np.flatnonzero(held))
        finished = self._search(Region(board, pairs, ~free[pairs]), board)
        success = len(board.history) > 1
        growth = 0.7 if not finished else 1.0 if success else 1.5
        kind.size = float(np.clip(kind.size * growth, _LEAST_SIZE, max(self.lifted.size, _LEAST_SIZE)))
        return success

    def _search(self, region: Region, board: Board) -> bool:
        if size_of(region.lifted).nonzeros > effort.NEIGHBOURHOOD_NONZEROS:
            self.usable = region.free > 2 * _LEAST_SIZE
            return False
        program = region.program(self.highs)
        if not suits_highs(program.formulation):
            self.usable = False
            return False
        if not program.formulation.exact:
            list(root_rounds(region, program, self.run))

        def share(*_: object) -> bool:
            if board.value is not None and self.board.beats(board.value):
                self.board.offer(board.best, "neighbourhood search")
            return False

        options = {**_OPTIONS, "time_limit": self.seconds, "random_seed": int(self.run.rng.integers(2**31 - 1))}
        finished = search_with_highs(region, program, abs(region.incumbent) or 1.0, options, share).finished
        share()
        return finished

    def _regret(self, held: Mask) -> Floats:
        """What the guide expects a change of each pair to lose, as a rank in [0, 1]: least where it disagrees."""
        guide, rng = self.board.guide, self.run.rng
        if guide is None:
            return rng.random(len(held))
        loss = np.where(held, guide.reduced, -guide.reduced) * rng.uniform(0.6, 1.4, len(held))
        order = np.lexsort((rng.random(len(held)) * 0.5 - np.abs(guide.x - held), np.maximum(loss, 0)))
        regret = np.empty(len(held))
        regret[order] = np.arange(len(held)) / len(held)
        return regret

    def _least_regret(self, held: Mask, regret: Floats, size: float) -> Floats:
        """The reduced-cost region, and the pairs on which the guide and the answer differ."""
        if self.lifted.least.any():
            return regret
        # Where elements need no taker, few pairs are held, and they must not be crowded out.
        return np.where(held, regret * 2 * size / len(held), regret)

    def _some_elements(self, held: Mask, regret: Floats, size: float) -> Floats:
        lifted, rng = self.lifted, self.run.rng
        share = max(1 / 3, 0.9 * size / len(held))
        near = self._least_regret(held, regret, size / share)
        return np.where(rng.random(lifted.n)[lifted.element] < share, near, np.inf)

    def _some_agents(self, held: Mask, regret: Floats, size: float) -> Floats:
        """A few agents trade among themselves, and take what is left over.

        They are one agent, those with the most use for its elements, and as many idle ones that could take over.
        """
        lifted, rng = self.lifted, self.run.rng
        busy = np.bincount(lifted.agent[held], minlength=lifted.k) > 0
        count = int(np.clip(np.sqrt(2 * size * busy.sum() / max(held.sum(), 1)), 2, lifted.k - 1))
        first = self._agent_to_help(held, busy)
        wanted = np.isin(lifted.element, lifted.element[held & (lifted.agent == first)])
        use = np.bincount(lifted.agent[wanted], 1 - regret[wanted], lifted.k) * rng.uniform(0.5, 1, lifted.k)
        order = np.lexsort((rng.random(lifted.k), -use))
        inside = np.isin(lifted.agent, [first, *order[busy[order]][:count], *order[~busy[order]][:count]])
        elsewhere = np.bincount(lifted.element[held & ~inside], minlength=lifted.n)
        available = inside & (elsewhere < lifted.most)[lifted.element]
        return np.where(available, self._least_regret(held, regret, size), np.inf)

    def _agent_to_help(self, held: Mask, busy: Mask) -> int:
        """The one that sets a worst case over the agents, since nothing improves without it. Otherwise any."""
        lifted, rng = self.lifted, self.run.rng
        for term in lifted.problem.objective.terms:
            if (slices := term.function.slices) is not None and slices.indices == (lifted.problem.agents,):
                gains = lifted.sign * term.scale[0] * slices.values(lifted.sets(np.flatnonzero(held)))
                return int(rng.choice(np.flatnonzero(gains == gains.min())))
        return int(rng.choice(np.flatnonzero(busy))) if busy.any() else 0
