"""`log_det` and `mutual_information`."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from masolang.ir.arrays import Floats, Ids, Incidence, PerAgent, mask_of
from masolang.ir.function import Function
from masolang.ir.shape import MONOTONE_SUBMODULAR, SYMMETRIC_SUBMODULAR, Shape


def _minor(kernel: Floats, members: Ids) -> Floats:
    return np.asarray(kernel[np.ix_(members, members)], np.float64)


@dataclass(frozen=True, eq=False)
class LogDet(Function):
    kernel: Incidence  # dense
    ridge: PerAgent  # of width 1

    @property
    def shape(self) -> Shape:
        return MONOTONE_SUBMODULAR

    def value(self, agent: int, members: Ids) -> float:
        scaled = _minor(self.kernel.of(agent), members) / self.ridge.of(agent)[0]
        return float(np.log1p(np.maximum(np.linalg.eigvalsh(scaled), 0)).sum())


@dataclass(frozen=True, eq=False)
class MutualInformation(Function):
    kernel: Incidence  # dense

    @property
    def shape(self) -> Shape:
        return SYMMETRIC_SUBMODULAR

    @cached_property
    def precision(self) -> Incidence:
        """K⁻¹. As det K_(V∖S) = det K · det (K⁻¹)_S, the value is ½ (ln det K_S + ln det (K⁻¹)_S)."""
        n = self.kernel.n
        inverse = np.linalg.inv(np.asarray(self.kernel.values, np.float64).reshape(-1, n, n))
        return Incidence(((inverse + inverse.transpose(0, 2, 1)) / 2).reshape(-1, n), n)

    def value(self, agent: int, members: Ids) -> float:
        if 2 * len(members) > self.kernel.n:
            members = np.flatnonzero(~mask_of(members, self.kernel.n))
        parts = (np.linalg.slogdet(_minor(side.of(agent), members))[1] for side in (self.kernel, self.precision))
        return float(sum(parts) / 2)
