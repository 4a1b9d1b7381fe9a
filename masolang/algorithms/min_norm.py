"""Wolfe's minimum-norm point of a base polytope, which minimizes a submodular function (Fujishige)."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from masolang.ir import NO_IDS, Floats, Ids
from masolang.runtime.run import Run

_ROUNDING_ERROR = 1e-12  # relative to the gains that are summed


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


def minimum_norm_point(gains: Callable[[Ids], Floats], start: Ids, run: Run) -> tuple[Ids, float]:
    """A set that minimizes f, and a proven bound on how far it is from the minimum: 0 but for stalls.

    `gains(order)` is each element's gain, by element, when all are added in that order. It is a vertex of the base
    polytope, and any point x of that proves f(S) - f(∅) ≥ Σ min(x, 0) for every S.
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
            unit = float(np.linalg.norm(vertex)) or 1.0
            corral, moved = _Corral(vertex / unit), True
        else:
            moved = corral.admit(vertex / unit)
        point = corral.point * unit
        lower = max(lower, float(np.minimum(point, 0).sum()))
        if upper - lower <= _ROUNDING_ERROR * np.abs(vertex).sum():
            return best, 0.0
        if not moved:
            break
        order = np.argsort(point, kind="stable")
    return best, upper - lower
