"""Planes above log-determinants, from the factorization relaxation (Nikolov; Li).

Write a positive definite C as t · (I + ΦᵀΦ). For |S| ≤ s and any Θ between 0 and I, ln det C_S is at most
Σ_(v in S) (ln t + φ_vᵀ Θ φ_v) + Σ (θ - 1 - ln θ), the last sum over the s smallest eigenvalues θ of Θ.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from masolang.ir.arrays import Floats
from masolang.ir.lifted import Lifted
from masolang.ir.planes import Plane
from masolang.runtime.effort import CALL_WORK, FACTORIZATION_SUPPORT, FACTORIZATION_WORK

_PULL = 0.3  # share of the way to each new point that the one where planes are made moves
_MOST_NOISE = 1e-4  # share of the least eigenvalue that rounding may hide

Sides = Callable[[int], list[tuple[Floats, float]]]  # an agent's value is the mean of ln det(I + K_S / ridge)


class Factorization:
    """Makes planes at a point that starts in the centre and trails the points given, since corners make poor ones."""

    def __init__(self, lifted: Lifted, scale: Floats, sides: Sides) -> None:
        self.lifted, self.scale = lifted, scale
        sizes, self.room = np.diff(lifted.start), lifted.room[1]
        self.point = (self.room / np.maximum(sizes, 1))[lifted.agent] * min(1, lifted.room[0] / max(self.room.sum(), 1))
        self.factors: dict[int, list[_Factor]] = {}
        self.work = 0.0
        for agent in np.flatnonzero(scale * sizes).tolist():
            elements = lifted.element[lifted.pairs_of(agent)]
            minors = (kernel[np.ix_(elements, elements)].astype(np.float64) / ridge for kernel, ridge in sides(agent))
            self.factors[agent] = [_Factor(np.eye(len(elements)) + minor) for minor in minors]
            each = 25 * CALL_WORK + sizes[agent] * min(sizes[agent], FACTORIZATION_SUPPORT) ** 2 / 3
            self.work += len(self.factors[agent]) * each

    @classmethod
    def of(cls, lifted: Lifted, scale: Floats, sides: Sides) -> Factorization | None:
        """None unless the matrices are of a fair size and condition."""
        if (np.diff(lifted.start) ** 3.0).sum() > FACTORIZATION_WORK:
            return None
        found = cls(lifted, scale, sides)
        return found if all(part.error < _MOST_NOISE for parts in found.factors.values() for part in parts) else None

    def plane(self, x: Floats | None) -> Plane:
        lifted = self.lifted
        constants, slope = np.zeros(lifted.k), np.zeros(lifted.size)
        for agent, parts in self.factors.items():
            own, share = lifted.pairs_of(agent), self.scale[agent] / len(parts)
            for part in parts:
                constant, gains = part.plane(self.point[own], int(self.room[agent]))
                constants[agent] += share * constant
                slope[own] += share * gains
        if x is not None:
            self.point += _PULL * (x - self.point)
        return Plane(constants, slope)


class _Factor:
    """`gram` is ΦᵀΦ."""

    def __init__(self, matrix: Floats) -> None:
        order, skew = len(matrix), np.abs(matrix - matrix.T).sum(axis=1).max()
        matrix = (matrix + matrix.T) / 2
        spectrum = np.linalg.eigvalsh(matrix)
        noise = 2.0**-50 * (order + 100) * spectrum[-1] + skew
        floor = max(spectrum[0], 1e-300)
        self.gram = (matrix + (noise - spectrum[0]) * np.eye(order)) / floor
        self.error, self.log_floor = noise / floor, np.log(floor)

    def plane(self, x: Floats, most: int) -> tuple[float, Floats]:
        """The best Θ for x inverts I + Φ diag(x) Φᵀ on its leading directions, and is flat on the others."""
        support, diagonal = np.argsort(-x, kind="stable")[:FACTORIZATION_SUPPORT], self.gram.diagonal()
        roots = np.sqrt(np.maximum(x[support], 0) * x.sum() / max(x[support].sum(), 1e-300))
        columns = self.gram[:, support] * roots
        spectrum, vectors = np.linalg.eigh(columns[support] * roots[:, None])
        spectrum, vectors, count = np.maximum(spectrum[::-1], 0), vectors[:, ::-1], min(most, len(support))
        tails = np.cumsum(spectrum[::-1])[::-1][:count] / (most - np.arange(count))
        head = int((spectrum[:count] > np.maximum(tails, 1e-6 * spectrum[0])).cumprod().sum())
        flat = 1 / (1 + (tails[head] if head < count else 0.0))
        thetas = np.append(np.minimum(1 / (1 + spectrum[:head]), flat), np.full(most - head, flat))
        along = (columns @ vectors[:, :head]) ** 2 / spectrum[:head]
        crooked = 2.0**-50 * (len(x) + 100) * (spectrum[0] / spectrum[head - 1] if head else 1.0)  # the directions
        gains = (flat + crooked) * diagonal - along @ (flat - thetas[:head]) + self.log_floor
        return float((thetas - 1 - np.log(thetas) + crooked).sum()), gains + self.error * (1 + abs(self.log_floor))
