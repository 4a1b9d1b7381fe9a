"""Planes that are built from others: their sum, and weighted averages."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from masolang.ir.arrays import Floats, Ids
from masolang.ir.planes import Plane, Planes
from masolang.ir.sums import Term
from masolang.planes.columns import sum_by


class Combination(Planes):
    """Several families side by side. The multipliers are theirs, end to end."""

    def __init__(self, parts: list[Planes]) -> None:
        ends = np.cumsum([0, *(len(part.metric) for part in parts)]).tolist()
        self.parts = [(part, slice(*span)) for part, span in zip(parts, pairwise(ends), strict=True)]
        self.metric = joined([part.metric for part in parts])
        self.owner = joined([part.owner for part in parts]).astype(np.int32, copy=False)

    def guess(self, x: Floats) -> Floats:
        return joined([part.guess(x) for part, _ in self.parts])

    def project(self, theta: Floats) -> Floats:
        return joined([part.project(theta[span]) for part, span in self.parts])

    def free(self, theta: Floats, gradient: Floats) -> Floats:
        return joined([part.free(theta[span], gradient[span]) for part, span in self.parts])

    def renew(self, theta: Floats, gradient: Floats, x: Floats) -> float:
        return sum(part.renew(theta[span], gradient[span], x) for part, span in self.parts)


class PlaneSum(Combination):
    """A fixed plane, already raised against rounding, plus one plane from each family."""

    def __init__(self, base: Plane, parts: list[Planes]) -> None:
        super().__init__(parts)
        self.base = base
        self.work = sum(part.work + len(base.slope) for part in parts)

    @classmethod
    def of(cls, base: Plane, sums: list[PlaneSum]) -> PlaneSum:
        return cls(sum((each.base for each in sums), base), [part for each in sums for part, _ in each.parts])

    def remainder(self, term: Term, theta: Floats, error: float) -> Term:
        return self.parts[0][0].remainder(term, theta, error) if len(self.parts) == 1 else term

    def renew(self, theta: Floats, gradient: Floats, x: Floats) -> float:
        metrics = [part.metric for part, _ in self.parts]
        work = super().renew(theta, gradient, x)
        if any(part.metric is not before for (part, _), before in zip(self.parts, metrics, strict=True)):
            self.metric = joined([part.metric for part, _ in self.parts])
        return work

    def plane(self, theta: Floats, error: float) -> Plane:
        return sum((part.plane(theta[span], error) for part, span in self.parts), self.base)

    def gradient(self, theta: Floats, x: Floats) -> Floats:
        return joined([part.gradient(theta[span], x) for part, span in self.parts])


class Simplices(Planes):
    """The multipliers of each group are nonnegative and add up to its positive `total`."""

    group: Ids
    total: Floats

    def project(self, theta: Floats) -> Floats:
        """A few rounds of Michelot's method, then a scaling that makes the sums right in any case."""
        count, active = len(self.total), np.ones(len(theta))
        for _ in range(4):
            excess = sum_by(self.group, theta * active, count) - self.total
            shifted = theta - (excess / np.maximum(sum_by(self.group, active, count), 1))[self.group]
            if shifted.min(initial=0, where=active > 0) >= 0:
                break
            active = (shifted > 0).astype(np.float64)
        shifted = np.maximum(shifted, 0)
        shifted[(sum_by(self.group, shifted, count) <= 0)[self.group]] = 1.0
        return shifted * (self.total / sum_by(self.group, shifted, count))[self.group]

    def free(self, theta: Floats, gradient: Floats) -> Floats:
        centred = gradient - (sum_by(self.group, theta * gradient, len(self.total)) / self.total)[self.group]
        return centred * ((theta > 0) | (centred < 0))


def joined(parts: list[Floats]) -> Floats:
    return parts[0] if len(parts) == 1 else np.concatenate([np.zeros(0), *parts])
