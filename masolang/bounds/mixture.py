"""Weighted averages of single planes, for the terms that have no family of planes in closed form."""

from __future__ import annotations

import numpy as np

from masolang.bounds.gains import Gains
from masolang.ir import NO_IDS, Floats, Ids
from masolang.ir.planes import Plane, PlaneSource, raised
from masolang.planes.columns import sum_by
from masolang.planes.sums import Simplices
from masolang.runtime.effort import CALL_WORK, MIXTURE_NUMBERS, MIXTURE_PLANES

_MERGING_ERROR = 1e-15  # share of its size by which the average of two numbers may be off


class Mixture(Simplices):
    """Each agent mixes its own parts of a few planes. A new plane gets its place by merging the two least used."""

    def __init__(self, gains: Gains, source: PlaneSource | None) -> None:
        lifted = gains.lifted
        self.lifted, self.gains, self.source, self.agent = lifted, gains, source, gains.owner
        self.starts = np.searchsorted(self.agent, np.arange(lifted.k + 1))
        first = gains.at(NO_IDS) if gains.diminishing else gains.along(np.arange(lifted.size))
        count = max(3, min(MIXTURE_PLANES, MIXTURE_NUMBERS // (lifted.size + 1), 2 + lifted.size))
        self.constants, self.slopes = np.tile(first.constants, (count, 1)), np.tile(first.slope, (count, 1))
        if source:
            central = source.plane(None)
            self.constants[-1], self.slopes[-1] = central.constants, central.slope
        self.group = self.owner = np.tile(np.arange(lifted.k), count)
        self.total = np.ones(lifted.k)
        self.work = 5 * self.slopes.size + 15 * CALL_WORK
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
        order, work = np.argsort(-x, kind="stable"), self.gains.work + 3 * self.work
        if self.gains.diminishing:
            chosen = np.sort(order[: round(x.sum())])
            planes = [self.gains.at(chosen), self.gains.by_losses_at(chosen)]
        else:
            planes = [self.gains.along(order)]
        if self.source:
            planes.append(self.source.plane(x))
            work += self.source.work
        self._keep(theta.reshape(self.constants.shape), _lowest(planes, self.agent, x))
        gradient[:] = self._heights(x).ravel()
        return work

    def _keep(self, mix: Floats, plane: Plane) -> None:
        spare, merged = np.argsort(mix, axis=0)[:2]
        agents = np.arange(self.lifted.k)
        both = mix[spare, agents] + mix[merged, agents]
        part = mix[spare, agents] / np.where(both > 0, both, 1)
        mix[merged, agents], mix[spare, agents] = both, 0.0
        for table, new, owners in ((self.constants, plane.constants, agents), (self.slopes, plane.slope, self.agent)):
            places = np.arange(len(owners))
            gone, stays = (raised(table[row[owners], places], _MERGING_ERROR) for row in (spare, merged))
            table[merged[owners], places] = part[owners] * gone + (1 - part[owners]) * stays
            table[spare[owners], places] = new


def _lowest(planes: list[Plane], agent: Ids, x: Floats) -> Plane:
    """For each agent, its part of the plane that is lowest at x."""
    constants, slopes = np.array([plane.constants for plane in planes]), np.array([plane.slope for plane in planes])
    best = (constants + [sum_by(agent, slope * x, constants.shape[1]) for slope in slopes]).argmin(axis=0)
    return Plane(constants[best, np.arange(len(best))], slopes[best[agent], np.arange(len(x))])
