"""A Cholesky factor that follows a changing set, and gives every element's gain in the log-determinant at once."""

from __future__ import annotations

import math

import numpy as np

from masolang.ir.arrays import Floats, Ids

LEAST_EXCESS = -1 + 2.0**-52  # rounding can't take a variance of 1 + excess below this


class GrowingCholesky:
    """ln det (I + K / ridge)_S. Each member adds one row of the factor, against all n elements.

    `excess` is each element's variance given the members, less 1: kept apart, a tiny one is not lost beside the 1.
    """

    def __init__(self, kernel: Floats, ridge: float) -> None:
        self.kernel, self.ridge = kernel, ridge
        self.members: list[int] = []
        self.place = np.full(len(kernel), -1)  # among the members
        self.factor = np.empty((8, len(kernel)))
        self.excess = np.asarray(kernel.diagonal(), np.float64) / ridge

    @property
    def value(self) -> float:
        return float(np.log1p(np.maximum(self.excess[self.members], LEAST_EXCESS)).sum())

    def changes(self, elements: Ids) -> Floats:
        result = np.log1p(np.maximum(self.excess[elements], LEAST_EXCESS))
        if len(inside := np.flatnonzero(self.place[elements] >= 0)):
            inverse = np.linalg.inv(self.factor[: len(self.members), self.members])
            # A member's excess is given only the earlier members. The later members explain more of its variance.
            later = np.triu(inverse / inverse.diagonal()[:, None], 1)[self.place[elements[inside]]]
            result[inside] = np.log1p((later**2).sum(axis=1)) - result[inside]
        return result

    def toggle(self, element: int) -> None:
        (self._append if self.place[element] < 0 else self._remove)(element)

    def _remove(self, element: int) -> None:
        """Rotate its row down past the later members', which keeps their columns triangular, and then drop it."""
        from scipy.linalg.blas import drot

        place, factor = int(self.place[element]), self.factor
        del self.members[place]
        for row, member in enumerate(self.members[place:], place):
            explained, root = factor.item(row, member), factor.item(row + 1, member)
            length = math.hypot(explained, root)
            drot(factor[row], factor[row + 1], explained / length, root / length, overwrite_x=True, overwrite_y=True)
            factor[row + 1, member], self.place[member] = 0.0, row
            self.excess[member] += explained**2
        self.excess += factor[len(self.members)] ** 2
        own = factor[: len(self.members), element]
        self.excess[element], self.place[element] = float(self.kernel[element, element]) / self.ridge - own @ own, -1

    def _append(self, element: int) -> None:
        size = len(self.members)
        if size == len(self.factor):
            self.factor = np.concatenate([self.factor, np.empty_like(self.factor)])
        row = (
            np.asarray(self.kernel[element], np.float64) / self.ridge - self.factor[:size, element] @ self.factor[:size]
        )
        root = np.sqrt(1 + max(self.excess[element], LEAST_EXCESS))
        self.factor[size] = row / root
        self.factor[size, [*self.members, element]] = 0.0  # the members' columns stay triangular
        self.excess -= self.factor[size] ** 2
        self.factor[size, element] = root
        self.place[element] = size
        self.members.append(element)
