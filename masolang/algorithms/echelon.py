"""Linear independence by elimination: exact where the numbers are, and else up to their rounding.

Whole numbers and short decimals are taken as written, and reduced modulo a large prime. Other numbers are taken to
be uncertain in their twelfth digit, and what is left of a vector counts only if that uncertainty can't explain it.
Neither test changes when a vector or a coordinate is rescaled.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

_PRIME = 1_000_000_000_039  # below 2^40. It divides about one nonzero determinant in 10^12
_SPARE_BITS = 22  # of an int64 that holds a residue, leaving one for a sum
_SHORT_DIGITS = 9  # a decimal with no more significant digits is taken as written
_UNCERTAINTY = 1e-12  # of any other number, as a share of its size
_BALANCING_SWEEPS = 8


def prepare(vectors: Array) -> Array:
    """The rows in the form that `Span` takes: int64 residues if all numbers are exact, else balanced doubles."""
    vectors = np.asarray(vectors, np.float64)
    whole = (vectors == np.rint(vectors)) & (np.abs(vectors) < 2.0**53)
    others = vectors[~whole]
    with np.errstate(all="ignore"):
        exponents = np.floor(np.log10(np.abs(others))) - (_SHORT_DIGITS - 1)
        digits = others / 10.0**exponents
        short = np.abs(digits - np.rint(digits)) <= 4 * np.finfo(np.float64).eps * np.abs(digits)
    if not short.all():
        return _balanced(vectors)
    residues = np.where(whole, vectors, 0).astype(np.int64) % _PRIME
    distinct, which = np.unique(exponents, return_inverse=True)
    powers = np.array([pow(10, int(exponent), _PRIME) for exponent in distinct], object)
    residues[~whole] = np.rint(digits).astype(np.int64).astype(object) * powers[which] % _PRIME
    return residues


def _balanced(vectors: Array) -> Array:
    """Rows and columns scaled by powers of two to a geometric mean near 1, so that units don't choose the pivots."""
    present = vectors != 0
    sizes = np.frexp(vectors)[1].astype(np.float64)
    shifts = np.zeros(vectors.shape)
    for axis in (1, 0) * _BALANCING_SWEEPS:
        counts = np.maximum(present.sum(axis, keepdims=True), 1)
        shifts -= np.rint(((sizes + shifts) * present).sum(axis, keepdims=True) / counts)
    return np.ldexp(vectors, shifts.astype(np.int32))


def _product(left: Array, right: Array) -> Array:
    """left @ right modulo the prime. `right` is cut into digits small enough that no sum overflows."""
    bits = _SPARE_BITS - left.shape[-1].bit_length()
    result = np.zeros((len(left), right.shape[1]), np.int64)
    for shift in reversed(range(0, _PRIME.bit_length(), bits)):
        result = ((result << bits) + left @ (right >> shift & (1 << bits) - 1)) % _PRIME
    return result


class Span:
    """The span of a growing independent list of prepared vectors.

    Each vector is followed by a unit vector that marks its place in the list. So the reduced echelon form also says
    how its rows, and any vector in the span, are made from the list.
    """

    def __init__(self, vectors: Array) -> None:
        self._width, self._exact = vectors.shape[1], vectors.dtype.kind == "i"
        self._listed = np.zeros((0, self._width), vectors.dtype)
        self._echelon = np.zeros((0, self._width), vectors.dtype)
        self._pivots: list[int] = []

    def take(self, vector: Array) -> bool:
        """Add the vector if it lies outside the span, and say whether it did."""
        if len(self._pivots) == self._width:
            return False
        rests, nonzero = self._reduce(vector[None])
        sizes = np.abs(rests[0, : self._width]) * nonzero[0, : self._width]
        if not sizes.any():
            return False
        pivot, row = int(sizes.argmax()), np.append(rests[0], 1)[None]
        echelon = np.hstack([self._echelon, np.zeros((len(self._pivots), 1), row.dtype)])
        if self._exact:
            row = _product(np.array([[pow(int(row[0, pivot]), -1, _PRIME)]]), row)
            echelon = (echelon - _product(echelon[:, [pivot]], row)) % _PRIME
        else:
            row = row / row[0, pivot]
            echelon -= echelon[:, [pivot]] * row
        self._listed, self._echelon = np.vstack([self._listed, vector]), np.vstack([echelon, row])
        self._pivots.append(pivot)
        return True

    def circuits(self, vectors: Array) -> tuple[Array, Array]:
        """Whether each vector lies outside the span and, if not, which of the listed vectors it is made from."""
        nonzero = self._reduce(vectors)[1]
        return np.asarray(nonzero[:, : self._width].any(axis=1)), nonzero[:, self._width :]

    def _reduce(self, vectors: Array) -> tuple[Array, Array]:
        """What is left of each vector once its pivot coordinates are cleared, and which entries of that are not 0."""
        pivots, echelon = self._pivots, self._echelon
        if self._exact:
            rests = -_product(vectors[:, pivots], echelon)
            rests[:, : self._width] += vectors
            rests %= _PRIME
            return rests, rests != 0
        # The first pass uses the listed vectors themselves, so that the second has only its rounding to clear.
        weights = vectors[:, pivots] @ echelon[:, self._width :]
        first = np.hstack([vectors - weights @ self._listed, -weights])
        doubt = _UNCERTAINTY * np.hstack([np.abs(vectors) + np.abs(weights) @ np.abs(self._listed), np.abs(weights)])
        doubt += (doubt[:, pivots] + np.abs(first[:, pivots])) @ np.abs(echelon)
        rests = first - first[:, pivots] @ echelon
        return rests, np.abs(rests) > doubt
