"""Mixtures of planes, for the terms that have no family of planes in closed form."""

from __future__ import annotations

import numpy as np

from masolang.bounds.columns import sum_by
from masolang.bounds.determinants import Determinants
from masolang.bounds.marginal import Marginals
from masolang.bounds.pieces import CALL, Plane, Simplices, raised
from masolang.ir import NO_IDS, Floats, Ids, Sum, Term
from masolang.ir.lifted import Lifted

_MOST_PLANES = 24
_MOST_NUMBERS = 2_000_000


class Bundle(Simplices):
    """Each agent mixes its own parts of a few planes. A new plane gets its place by merging the two least used."""

    def __init__(self, lifted: Lifted, term: Term, error: float) -> None:
        self.lifted, self.marginals = lifted, Marginals(lifted, Sum((term,)), error)
        self.determinants = Determinants.of(lifted, term)
        self.agent = np.zeros(lifted.size, np.int32) if term.joint else lifted.agent
        self.starts = np.searchsorted(self.agent, np.arange(lifted.k + 1))
        first = self.marginals.above(NO_IDS) if lifted.sign > 0 else self.marginals.below(np.arange(lifted.size))
        count = max(3, min(_MOST_PLANES, _MOST_NUMBERS // (lifted.size + 1), 2 + lifted.size))
        self.constants, self.slopes = np.tile(first.constants, (count, 1)), np.tile(first.slope, (count, 1))
        if self.determinants:
            central = self.determinants.plane(self.determinants.point)
            self.constants[-1], self.slopes[-1] = central.constants, central.slope
        self.group = self.owner = np.tile(np.arange(lifted.k), count)
        self.total = np.ones(lifted.k)
        self.work = 5 * self.slopes.size + 15 * CALL
        held = lifted.room[0] / max(lifted.size, 1)
        reach = held * sum_by(self.agent, np.abs(first.slope), lifted.k)
        self.metric = np.tile(1 / np.where(reach > 0, reach, np.inf), count)

    def guess(self, x: Floats) -> Floats:
        """For each agent, its lowest plane at x."""
        heights = self._heights(x)
        return (np.arange(len(heights))[:, None] == heights.argmin(axis=0)).astype(np.float64).ravel()

    def plane(self, theta: Floats, error: float) -> Plane:
        mix = theta.reshape(self.constants.shape)
        slope = np.einsum("ij,ij->j", np.repeat(mix, np.diff(self.starts), axis=1), raised(self.slopes, error))
        return Plane((mix * raised(self.constants, error)).sum(axis=0), slope)

    def gradient(self, theta: Floats, x: Floats) -> Floats:
        return self._heights(x).ravel()

    def _heights(self, x: Floats) -> Floats:
        heights, filled = self.constants.copy(), np.flatnonzero(np.diff(self.starts))
        heights[:, filled] += np.add.reduceat(self.slopes * x, self.starts[filled], axis=1)
        return heights

    def renew(self, theta: Floats, gradient: Floats, x: Floats) -> float:
        lifted, order = self.lifted, np.argsort(-x, kind="stable")
        work = self.marginals.work + 3 * self.work
        if lifted.sign < 0:
            planes = [self.marginals.below(order)]
        else:
            chosen = np.sort(order[: round(x.sum())])
            planes = [self.marginals.above(chosen), self.marginals.above_by_losses(chosen)]
        if self.determinants:
            planes, work = [*planes, self.determinants.plane(x)], work + self.determinants.work
        self._keep(theta.reshape(self.constants.shape), _lowest(planes, self.agent, x))
        gradient[:] = self._heights(x).ravel()
        return work

    def _keep(self, mix: Floats, plane: Plane) -> None:
        (spare, merged), agents, pairs = (
            np.argsort(mix, axis=0)[:2],
            np.arange(self.lifted.k),
            np.arange(len(self.agent)),
        )
        both = mix[spare, agents] + mix[merged, agents]
        part = mix[spare, agents] / np.where(both > 0, both, 1)
        mix[merged, agents], mix[spare, agents] = both, 0.0
        for table, new, places, owners in (
            (self.constants, plane.constants, agents, agents),
            (self.slopes, plane.slope, pairs, self.agent),
        ):
            gone, stays = table[spare[owners], places], table[merged[owners], places]
            table[merged[owners], places] = part[owners] * raised(gone, 1e-15) + (1 - part[owners]) * raised(
                stays, 1e-15
            )
            table[spare[owners], places] = new


def _lowest(planes: list[Plane], agent: Ids, x: Floats) -> Plane:
    """For each agent, its part of the plane that is lowest at x."""
    constants, slopes = np.array([plane.constants for plane in planes]), np.array([plane.slope for plane in planes])
    best = (constants + [sum_by(agent, slope * x, constants.shape[1]) for slope in slopes]).argmin(axis=0)
    return Plane(constants[best, np.arange(len(best))], slopes[best[agent], np.arange(len(x))])
