"""`log_det` and `mutual_information`."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from masolang.algorithms.cholesky import LEAST_EXCESS, GrowingCholesky
from masolang.calls.builtin import builtin
from masolang.calls.kernels import checked_kernel
from masolang.calls.operands import Operands
from masolang.ir.arrays import Floats, Ids, Incidence, PerAgent, mask_of
from masolang.ir.function import Function
from masolang.ir.planes import PlaneContext, Planes
from masolang.ir.shape import MONOTONE_SUBMODULAR, SYMMETRIC_SUBMODULAR, Shape
from masolang.ir.sums import Term
from masolang.ir.tracker import Tracker
from masolang.planes.factorization import Factorization


@dataclass(frozen=True, eq=False)
class Determinant(Function):
    """The mean of ln det(I + K_S / ridge) over its `sides`. The I is kept apart, so that a tiny K is not lost."""

    kernel: Incidence  # dense and symmetric

    def sides(self, agent: int) -> list[tuple[Floats, float]]:
        """Each K, with its ridge."""
        raise NotImplementedError

    def value(self, agent: int, members: Ids) -> float:
        minor = np.ix_(members, members)
        values = [_log_det(kernel[minor].astype(np.float64) / ridge) for kernel, ridge in self.sides(agent)]
        return sum(values) / len(values)

    def planes(self, context: PlaneContext, term: Term, direction: int) -> Planes:
        source = Factorization.of(context.lifted, term.scale, self.sides) if direction > 0 else None
        return context.from_gains(term, direction, source)

    def cancelling(self, agents: Ids, elements: Ids) -> Floats:
        """A gain comes from a variance less what the set explains of it, so its error follows the diagonals."""
        sizes = np.zeros(len(elements))
        for agent in np.unique(agents).tolist():
            own = agents == agent
            sizes[own] = sum(np.abs(kernel.diagonal()[elements[own]]) / ridge for kernel, ridge in self.sides(agent))
        return sizes * np.sqrt(self.kernel.n)

    def tracker(self, agent: int) -> Tracker:
        return _DeterminantTracker(self, agent)

    @property
    def batched(self) -> bool:
        return True


class _DeterminantTracker(Tracker):
    def __init__(self, function: Determinant, agent: int) -> None:
        super().__init__(partial(function.value, agent))
        self.factors = [GrowingCholesky(kernel, ridge) for kernel, ridge in function.sides(agent)]

    def changes(self, elements: Ids) -> Floats:
        return np.add.reduce([factor.changes(elements) for factor in self.factors]) / len(self.factors)

    def value_after(self, element: int, joining: bool) -> float:
        for factor in self.factors:
            factor.toggle(element)
        return sum(factor.value for factor in self.factors) / len(self.factors)


def _log_det(excess: Floats) -> float:
    """ln det(I + excess), as accurate for small entries as for large ones beside them."""
    try:
        factor = np.linalg.cholesky(np.eye(len(excess)) + excess)
        excesses = excess.diagonal() - (np.tril(factor, -1) ** 2).sum(axis=1)
    except np.linalg.LinAlgError:  # singular to working precision
        excesses = np.linalg.eigvalsh(excess)
    return float(np.log1p(np.maximum(excesses, LEAST_EXCESS)).sum())


@dataclass(frozen=True, eq=False)
class LogDet(Determinant):
    ridge: PerAgent  # of width 1

    @property
    def shape(self) -> Shape:
        return MONOTONE_SUBMODULAR

    def sides(self, agent: int) -> list[tuple[Floats, float]]:
        return [(self.kernel.of(agent), float(self.ridge.of(agent)[0]))]


@dataclass(frozen=True, eq=False)
class MutualInformation(Determinant):
    """As det K_(V∖S) = det K · det (K⁻¹)_S, the value is ½ (ln det C_S + ln det (C⁻¹)_S), for the correlations C."""

    @property
    def shape(self) -> Shape:
        return SYMMETRIC_SUBMODULAR

    @cached_property
    def _excesses(self) -> tuple[Incidence, Incidence]:
        """C - I and C⁻¹ - I. With E = C - I, the second is E C⁻¹ E - E, which keeps weak correlations."""
        n = self.kernel.n
        kernels = np.asarray(self.kernel.values, np.float64).reshape(-1, n, n)
        deviations = np.sqrt(np.einsum("aii->ai", kernels))
        direct = kernels / (deviations[:, :, None] * deviations[:, None, :])
        direct[:, np.arange(n), np.arange(n)] = 0.0
        whitened = np.linalg.solve(np.linalg.cholesky(np.eye(n) + direct), direct)
        inverse = whitened.transpose(0, 2, 1) @ whitened - direct
        return Incidence(direct.reshape(-1, n), n), Incidence(inverse.reshape(-1, n), n)

    def sides(self, agent: int) -> list[tuple[Floats, float]]:
        return [(excess.of(agent), 1.0) for excess in self._excesses]

    def value(self, agent: int, members: Ids) -> float:
        if 2 * len(members) > self.kernel.n:
            members = np.flatnonzero(~mask_of(members, self.kernel.n))
        return super().value(agent, members)

    @property
    def same_for_all(self) -> bool:
        return self.kernel.shared


@builtin(
    "function",
    "log_det(kernel, ridge = 1)",
    "ln det(I + K_S / ridge)",
    "monotone, submodular; K is positive semidefinite",
)
def log_det(operands: Operands) -> Function:
    """Diversity, as the volume that the elements span."""
    operands.require("ridge", "must be positive", lambda values: values <= 0)
    return LogDet("log_det", checked_kernel(operands, definite=False), operands.scalars("ridge"))


@builtin(
    "function",
    "mutual_information(kernel)",
    "½ (ln det K_S + ln det K_(V∖S) − ln det K)",
    "symmetric, submodular; K is positive definite",
)
def mutual_information(operands: Operands) -> Function:
    """How much the chosen sensors say about the others."""
    return MutualInformation("mutual_information", checked_kernel(operands, definite=True))
