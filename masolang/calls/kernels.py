"""The kernels of `log_det` and `mutual_information`: symmetric, definite, and accurate enough for their ridge."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from masolang.calls.edges import rounding_of
from masolang.calls.operands import Operands
from masolang.errors import MasoError, printable
from masolang.ir import Floats, Incidence

_EPSILON = float(np.finfo(np.float64).eps)
_WRITTEN_ROUNDING = 1e-5  # of the largest variance: how far below 0 rounding to six digits can push an eigenvalue
_WRITTEN_SHARE = 1e-4  # of the ridge: the most that is put down to such rounding
_NOISE_SHARE = 1e-2  # of the ridge: the most that the arithmetic which made a kernel may push an eigenvalue below 0
_NEGLIGIBLE_SHARE = 1e-9  # of the ridge: an eigenvalue this little below 0 changes no value that we report
_MOST_GAIN_ERROR = 1e-4  # in one element's gain, from double precision alone
_TILE = 128  # rows and columns compared at once, which keeps the transposed reads in cache
_DEFINITE_HINT = "add a little to its diagonal; a clipped cosine similarity may fail this, and metric = rbf does not"


def checked_kernel(operands: Operands, definite: bool) -> Incidence:
    """The dense kernel, which must be symmetric and positive semidefinite, or definite."""
    table, n = operands.pairs("kernel"), operands.n
    with operands.at("kernel"):
        values = table.dense()
    if values.dtype.kind != "f" or not (values.flags.c_contiguous or values.flags.f_contiguous):
        values = np.ascontiguousarray(values, np.float64)
    values = values.reshape(-1, n)
    given = [values[start : start + n] for start in range(0, len(values), n)]
    checked = []
    for agent, matrix in enumerate(given):
        check = _Check(operands, f" for {printable(operands.agents.show(agent))}" if len(given) > 1 else "")
        if definite:
            checked.append(check.definite(matrix))
        else:
            ridges = operands.scalars("ridge")
            ridge = float(ridges.of(agent)[0] if len(given) > 1 else ridges.dense.min())
            trusted = table.semidefinite and _noise(matrix, matrix.dtype) <= _NOISE_SHARE * ridge
            checked.append(matrix if trusted else check.semidefinite(matrix, ridge))
    if any(new is not old for new, old in zip(checked, given, strict=True)):
        values = checked[0] if len(checked) == 1 else np.concatenate(checked)
    return Incidence(values, n)


@dataclass(frozen=True)
class _Check:
    """Each method returns the matrix itself or, where its rounding needs mending, a copy."""

    operands: Operands
    whose: str

    def definite(self, matrix: Floats) -> Floats:
        hint = _DEFINITE_HINT + ("; compute it in float64, not float32" if matrix.dtype == np.float32 else "")
        matrix = self._symmetric(matrix)
        # Relative to each variance, so that the units of one element do not matter.
        shift = -4 * len(matrix) * _EPSILON * np.abs(matrix.diagonal(), dtype=np.float64)
        if order := _factor(matrix, shift)[1]:
            raise self._indefinite("positive definite", order, hint)
        return matrix

    def semidefinite(self, matrix: Floats, ridge: float) -> Floats:
        kind, noise, size = matrix.dtype, _noise(matrix, matrix.dtype), _size(matrix)
        matrix = self._symmetric(matrix)
        negligible = _noise(matrix, np.dtype(np.float64))
        if not _factor(matrix, min(negligible, _NEGLIGIBLE_SHARE * ridge))[1]:
            if _EPSILON * size <= _MOST_GAIN_ERROR * ridge:
                return matrix
        elif order := _factor(matrix, max(noise, min(_WRITTEN_ROUNDING * size, _WRITTEN_SHARE * ridge)))[1]:
            raise self._indefinite("positive semidefinite", order, _DEFINITE_HINT)
        elif noise > _NOISE_SHARE * ridge and _factor(matrix, _NOISE_SHARE * ridge)[1]:
            raise self._too_coarse(kind, noise, ridge)
        return self._monotone(matrix, ridge, kind, noise)

    def _monotone(self, matrix: Floats, ridge: float, kind: np.dtype, noise: float) -> Floats:
        """The proofs need no gain to be negative. Where rounding made one so, its variance is raised by that much."""
        from scipy.linalg import lapack

        factor, order = _factor(matrix, ridge)
        if order:
            raise self._too_coarse(kind, noise, ridge)
        inverse = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
        last = 1 / np.einsum("ij,ij->j", inverse, inverse)  # each variance given all the others, with the ridge
        diagonal = matrix.diagonal().astype(np.float64)
        if np.any(_EPSILON * diagonal > _MOST_GAIN_ERROR * last):
            raise self._too_coarse(kind, noise, ridge)
        lacking = np.maximum(np.where(last < ridge * (1 - 4 * _EPSILON), ridge - last, 0), -diagonal)
        if not lacking.any():
            return matrix
        mended = np.array(matrix, np.float64)
        mended[np.diag_indices(len(matrix))] += lacking
        return mended

    def _symmetric(self, matrix: Floats) -> Floats:
        tolerance, exact = _size(matrix) * max(rounding_of(matrix), 1e-9), True
        for top in range(0, len(matrix), _TILE):
            for left in range(top, len(matrix), _TILE):
                tile = matrix[top : top + _TILE, left : left + _TILE]
                mirror = matrix[left : left + _TILE, top : top + _TILE].T
                if np.array_equal(tile, mirror):
                    continue
                exact = False
                if len(found := np.argwhere(np.abs(tile - mirror) > tolerance)):
                    raise self._asymmetric(matrix, top + int(found[0, 0]), left + int(found[0, 1]))
        return matrix if exact else matrix / 2 + matrix.T / 2

    def _asymmetric(self, matrix: Floats, row: int, column: int) -> MasoError:
        u, v = (printable(self.operands.ground.show(member)) for member in (row, column))
        found = f"[{u}, {v}] is {matrix[row, column]:.10g} and [{v}, {u}] is {matrix[column, row]:.10g}"
        return self.operands.error("kernel", f"must be symmetric, but{self.whose} {found}", "list each pair both ways")

    def _indefinite(self, needed: str, order: int, hint: str) -> MasoError:
        last = printable(self.operands.ground.show(order - 1))
        found = f"its block on the first {order} members, up to {last}, is not"
        return self.operands.error("kernel", f"must be {needed}, but{self.whose} {found}", hint)

    def _too_coarse(self, kind: np.dtype, noise: float, ridge: float) -> MasoError:
        message = f"is nearly singular{self.whose}, and its {kind} rounding is too coarse for a ridge of {ridge:g}"
        hint = f"say ridge = {10 ** np.ceil(np.log10(noise / _NOISE_SHARE)):g} or more"
        if kind != np.float64:
            hint = f"compute it from float64 points, as in x.astype(float) @ x.astype(float).T, or {hint}"
        return self.operands.error("kernel", message, hint)


def _size(matrix: Floats) -> float:
    return float(np.abs(matrix.diagonal()).max())


def _noise(matrix: Floats, kind: np.dtype) -> float:
    """How far below 0 arithmetic in this precision can push an eigenvalue of a semidefinite matrix."""
    return max(4 * len(matrix) * float(np.finfo(kind).eps) * _size(matrix), float(np.finfo(np.float64).tiny))


def _factor(matrix: Floats, shift: Floats | float) -> tuple[Floats, int]:
    """The Cholesky factor of matrix + diag(shift), and the order of its first leading block that has none, or 0."""
    from scipy.linalg import lapack

    shifted = np.array(matrix if matrix.flags.f_contiguous else matrix.T, np.float64, order="F")
    shifted[np.diag_indices(len(matrix))] += shift
    factor, order = lapack.dpotrf(shifted, lower=True, overwrite_a=True)
    return factor, int(order)
