"""Tangents of Anstreicher's linx relaxation, for `log_det` and `mutual_information`.

For a positive definite C and any γ > 0, ½ (ln det(γ C X C + I - X) - Σx · ln γ) with X = diag(x) is concave in x
and equals ln det C_S at each 0/1 point. So each of its tangent planes lies above ln det C_S.
"""

from __future__ import annotations

import numpy as np

from ..ir import Floats, LogDet, MutualInformation, Term
from ..reductions.lifted import Lifted
from .pieces import Plane

_WORST_ERROR = 1e-3


def determinant_plane(lifted: Lifted, term: Term, x: Floats) -> Plane | None:
    """The tangent near x. None if a matrix is too ill-conditioned to trust."""
    constants, slope = np.zeros(lifted.k), np.zeros(lifted.size)
    for agent in np.flatnonzero(term.scale * np.diff(lifted.start)).tolist():
        own = slice(lifted.start[agent], lifted.start[agent + 1])
        matrices = _matrices(term, agent, lifted.element[own])
        for matrix in matrices:
            if (tangent := _tangent(matrix, x[own])) is None:
                return None
            constants[agent] += term.scale[agent] / len(matrices) * tangent[0]
            slope[own] += term.scale[agent] / len(matrices) * tangent[1]
    return Plane(constants, slope)


def _matrices(term: Term, agent: int, elements: Floats) -> list[Floats]:
    """The term is the mean of ln det C_S over these."""
    function, minor = term.function, np.ix_(elements, elements)
    if isinstance(function, LogDet):
        return [
            np.eye(len(elements)) + function.kernel.of(agent)[minor].astype(np.float64) / function.ridge.of(agent)[0]
        ]
    assert isinstance(function, MutualInformation)
    return [side.of(agent)[minor].astype(np.float64) for side in (function.kernel, function.precision)]


def _tangent(matrix: Floats, x: Floats) -> tuple[float, Floats] | None:
    """On the matrix with a unit diagonal, whose logarithms are a modular term."""
    order, diagonal = len(x), matrix.diagonal()
    unit = matrix / np.sqrt(np.outer(diagonal, diagonal))
    x = 0.999 * x + 0.001 * np.clip(x.mean(), 0.01, 0.99)
    gram, gamma = (unit * x) @ unit, 1.0
    for last in (False, False, True):
        inside = gamma * gram + np.diag(1 - x)
        inverse = np.linalg.inv(inside)
        if not last:  # at the best γ, the gram part holds Σx of the trace of inverse · inside
            held = np.clip(order - inverse.diagonal() @ (1 - x), 1e-6, order - 1e-6)
            gamma *= np.clip(x.sum() / held * (order - held) / (order - x.sum()), 1e-2, 1e2) ** 1.5
    error = 2.0**-50 * (order + 10) * np.abs(inside).sum(axis=0).max() * np.abs(inverse).sum(axis=0).max()
    if not error < _WORST_ERROR:
        return None
    pull, push = gamma * np.einsum("ij,ij->j", unit, inverse @ unit), inverse.diagonal()
    slope = (pull - push) / 2
    constant = np.linalg.slogdet(inside)[1] / 2 - slope @ x + error * (1 + (pull + push) @ x)
    return constant, slope + np.log(diagonal) - np.log(gamma) / 2 + error * (1 + pull + push)
