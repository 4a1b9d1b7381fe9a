"""Cuts back numbers that are too large to matter. Whatever has none comes back as the same object."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from masolang.ir.arrays import Matrix
from masolang.ir.sums import Sum, Term

_BAND = 1e3  # agents whose multipliers are within about this factor share their clipped data


def clipped_matrix(matrix: Matrix, least: float, most: float) -> Matrix:
    numbers = matrix.data if sparse.issparse(matrix) else matrix
    too_low = least > -math.inf and float(numbers.min(initial=0)) < least
    too_high = most < math.inf and float(numbers.max(initial=0)) > most
    if not (too_low or too_high):
        return matrix
    numbers = np.clip(numbers.astype(np.float64), least, most)
    if sparse.issparse(matrix):
        return sparse.csr_array((numbers, matrix.indices, matrix.indptr), matrix.shape)
    return numbers


def clipped_sum(total: Sum, least: float, most: float) -> Sum:
    stated = total.stated.terms
    terms = tuple(part for term in stated for part in clipped_term(term, least, most))
    return total if terms == stated else Sum.of(terms)


def clipped_term(term: Term, least: float, most: float) -> list[Term]:
    """`Function.clipped` with the multiplier taken into account. Multipliers far apart part the term."""
    scale, parts = term.scale, []
    size = np.abs(scale)
    band = np.zeros(len(scale))
    band[size > 0] = 1 + np.log(size.max() / size[size > 0]) // math.log(_BAND)
    band *= np.sign(scale)
    for number in np.unique(band[size > 0]):
        factor = math.copysign(size[band == number].min(), number)
        function = term.function.clipped(*sorted((least / factor, most / factor)))
        parts.append(replace(term, function=function, scale=scale * (band == number)))
    return [term] if all(part.function is term.function for part in parts) else parts
