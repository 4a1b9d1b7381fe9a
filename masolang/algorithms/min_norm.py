"""Wolfe's minimum-norm point of a base polytope, which minimizes a submodular function (Fujishige)."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from masolang.algorithms.roundoff import allowance, sum_below
from masolang.ir.arrays import NO_IDS, Floats, Ids
from masolang.runtime.run import Run

_CLOSE = 1e-12  # a relative gap at which to stop


class _Corral:
    """Affinely independent vertices, the weights of a point between them, and a QR factorization."""

    def __init__(self, vertex: Floats) -> None:
        self.vertices, self.weights = vertex[:, None], np.ones(1)
        self.q, self.r = np.linalg.qr(np.append(1.0, vertex)[:, None])

    @property
    def point(self) -> Floats:
        return self.vertices @ self.weights

    def admit(self, vertex: Floats) -> bool:
        """Move to the point of least norm that the new vertex allows. False if it allows no move."""
        from scipy.linalg import qr_insert

        if len(self.weights) == len(vertex):
            return False
        try:
            column = np.append(1.0, vertex)
            self.q, self.r = qr_insert(self.q, self.r, column, len(self.weights), "col", 1e-15, check_finite=False)
        except np.linalg.LinAlgError:
            return False
        self.vertices, self.weights = np.column_stack([self.vertices, vertex]), np.append(self.weights, 0.0)
        if (goal := self._affine_minimum())[-1] <= 0:
            return False
        while (goal <= 0).any():
            self._retreat(goal)
            goal = self._affine_minimum()
        self.weights = goal
        return True

    def _affine_minimum(self) -> Floats:
        from scipy.linalg import solve_triangular

        weights = solve_triangular(self.r, self.q[0], check_finite=False)
        return weights / weights.sum()

    def _retreat(self, goal: Floats) -> None:
        """Go towards the goal until a weight is 0, and drop that vertex."""
        from scipy.linalg import qr_delete

        falling = np.flatnonzero(goal <= 0)
        shares = self.weights[falling] / np.maximum(self.weights[falling] - goal[falling], 1e-300)
        dropped = int(falling[shares.argmin()])
        self.weights = np.delete(np.maximum(self.weights + shares.min() * (goal - self.weights), 0.0), dropped)
        self.vertices = np.delete(self.vertices, dropped, axis=1)
        self.q, self.r = qr_delete(self.q, self.r, dropped, which="col", check_finite=False)


def minimum_norm_point(
    gains: Callable[[Ids], Floats], start: Ids, run: Run, error: Floats | float = 0.0
) -> tuple[Ids, float]:
    """A set that minimizes f, and a proven lower bound on f(S) - f(∅) for every S.

    `gains(order)` is each element's gain, by element and within `error`, when all are added in that order. It is a
    vertex of the base polytope, and any point x of that proves the bound Σ min(x, 0).
    """
    order, corral, unit = start, None, 1.0
    best, upper, lower = NO_IDS, 0.0, -np.inf
    for _ in range(1000 + 50 * len(start)):
        run.check()
        vertex = gains(order)
        values = np.cumsum(vertex[order])
        if values.min() < upper:
            best, upper = order[: values.argmin() + 1], float(values.min())
        if corral is None:
            unit = 2.0 ** math.frexp(np.abs(vertex).max())[1]
            corral, moved = _Corral(vertex / unit), True
        else:
            moved = corral.admit(vertex / unit)
        point = corral.point * unit
        doubt = error + allowance(np.abs(corral.vertices) @ corral.weights * unit, 2 * len(corral.weights) - 2)
        lower = max(lower, sum_below(np.minimum(point - doubt, 0)))
        # A minimum of 0 is proven only by a bound of exactly 0, which the point of least norm may still give.
        noise = _CLOSE * abs(upper) + 4 * np.sum(doubt) if upper < 0 else 0.0
        if not moved or upper - lower <= noise or np.all(np.abs(point) <= doubt):
            break
        order = np.argsort(point, kind="stable")
    return best, lower
