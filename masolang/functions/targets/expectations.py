"""What the forms build their multilinear extensions from: the expected maximum of a column, or a curve of its sum."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from masolang.ir import Curve, Floats, Ids, Incidence, PerAgent, Scope, Term
from masolang.ir.function import Extension
from masolang.ir.lifted import Lifted

_ONE, _ZERO = np.ones(1), np.zeros(1)
_NODE_SPACING = 0.5  # in ln(rate). The trapezoid rule's relative error is about exp(-π² / spacing) = 3e-9
_LARGEST_CAP = 256  # of a sum whose whole distribution is worked out
_LARGEST_CONVOLUTION = 2e7  # cap times pairs


@dataclass(frozen=True, eq=False)
class Columns:
    """A term's targets, each with its pairs in order of falling amount."""

    by_pair: sparse.csr_array
    weight: Floats
    parameter: Floats

    @classmethod
    def of(
        cls, lifted: Lifted, term: Term, matrix: Incidence, weight: PerAgent, parameter: PerAgent | None = None
    ) -> Columns:
        """A column for each target of each agent, or for each target if the term counts once."""
        apart = term.scope is Scope.AGENT
        owners = lifted.k if apart else 1
        by_pair = lifted.spread(matrix, apart).copy()
        by_pair.eliminate_zeros()
        parameters = np.broadcast_to(0.0 if parameter is None else parameter.dense[:owners], (owners, matrix.width))
        return cls(by_pair, (term.scale[:owners, None] * weight.dense[:owners]).ravel(), parameters.flatten())

    @cached_property
    def arrays(self) -> tuple[Ids, Ids, Floats, Floats]:
        entries = self.by_pair.tocoo()
        order = np.lexsort((-entries.data, entries.col))
        ptr = np.append(0, np.cumsum(np.bincount(entries.col, minlength=len(self.weight))))
        return ptr, entries.row[order].astype(np.int64), entries.data[order].astype(np.float64), self.weight

    def touched(self, pairs: Ids | None) -> Ids:
        if pairs is None:
            return np.flatnonzero((np.diff(self.arrays[0]) > 0) & (self.weight != 0))
        starts, columns = self.by_pair.indptr, self.by_pair.indices
        return np.unique(np.concatenate([columns[starts[p] : starts[p + 1]] for p in pairs])).astype(np.int64)


def linear_extension(weights: Floats) -> Extension:
    def add(x: Floats, gradient: Floats, pairs: Ids | None) -> float:
        places = slice(None) if pairs is None else pairs
        gradient[places] += weights[places]
        return float(weights[places] @ x[places])

    return add


def sum_of(*parts: Extension) -> Extension:
    return lambda x, gradient, pairs: sum(part(x, gradient, pairs) for part in parts)


def expected_maximum(columns: Columns) -> Extension:
    return _mixture(columns, _ZERO, _ONE)


def has_closed_form(lifted: Lifted, curve: Curve, amounts: Floats, parameter: PerAgent) -> bool:
    """Whether `expected_curve` serves this curve of a sum of these amounts."""
    return _convolves(lifted, amounts, parameter) if curve is Curve.MIN else curve is not Curve.LOG


def expected_curve(columns: Columns, curve: Curve) -> Extension:
    match curve:
        case Curve.SATURATE:
            return _mixture(columns, _ONE, _ONE)
        case Curve.MIN:
            return _capped(columns)
        case Curve.SPLIT:
            return _split(columns)
        case Curve.POW:
            powers = np.unique(columns.parameter[columns.weight != 0])
            parts = (replace(columns, weight=columns.weight * (columns.parameter == power)) for power in powers)
            return sum_of(*map(_smooth, parts, powers))
    return _smooth(columns, 0.5 if curve is Curve.SQRT else None)


def _convolves(lifted: Lifted, amounts: Floats, cap: PerAgent) -> bool:
    top = cap.dense.max(initial=0)
    small = top <= _LARGEST_CAP and top * lifted.size <= _LARGEST_CONVOLUTION
    return bool(small and np.all(amounts == np.rint(amounts)) and amounts.max(initial=0) < 2**53)


def _mixture(columns: Columns, rates: Floats, masses: Floats) -> Extension:
    from masolang.kernels.expectations import expected_maxima  # loads Numba

    def add(x: Floats, gradient: Floats, pairs: Ids | None) -> float:
        return expected_maxima(*columns.arrays, rates, masses, columns.touched(pairs), x, gradient)

    return add


def _capped(columns: Columns) -> Extension:
    from masolang.kernels.expectations import expected_capped  # loads Numba

    def add(x: Floats, gradient: Floats, pairs: Ids | None) -> float:
        return expected_capped(*columns.arrays, columns.parameter, columns.touched(pairs), x, gradient)

    return add


def _smooth(columns: Columns, power: float | None) -> Extension:
    """s^power, or ln(1 + s), is an integral of 1 - exp(-r · s) over r, taken here on a grid in ln r.

    Beyond the grid 1 - exp(-r · s) is r · s at one end and 1 at the other, so each tail is a geometric series.
    """
    largest = max(columns.by_pair.sum(axis=0).max(initial=0), 1.0 if power is None else 1e-150)
    smallest = 1.0 if power is None else max(columns.by_pair.data.min(initial=largest), 1e-100 * largest)
    rates = np.exp(np.arange(math.log(1e-8 / largest), math.log(40 / smallest), _NODE_SPACING))
    if power is None:
        masses = _NODE_SPACING * np.exp(-rates)
        masses[0] /= -math.expm1(-_NODE_SPACING)
    else:
        power = min(power, 1 - 1e-12)
        masses = _NODE_SPACING * power / math.gamma(1 - power) * rates**-power
        masses[0] /= -math.expm1(-_NODE_SPACING * (1 - power))
        masses[-1] /= -math.expm1(-_NODE_SPACING * power)
    return _mixture(columns, rates, masses)


def _split(columns: Columns) -> Extension:
    """P(some member in) + P(some member out) - 1. A member with no pair is always out."""
    whole = columns.weight * (np.diff(columns.arrays[0]) == columns.parameter) * (columns.parameter > 0)
    some_in, some_out = expected_maximum(columns), expected_maximum(replace(columns, weight=whole))

    def add(x: Floats, gradient: Floats, pairs: Ids | None) -> float:
        falling = np.zeros(len(x))
        value = some_in(x, gradient, pairs) + some_out(1 - x, falling, pairs) - whole.sum()
        gradient -= falling
        return value

    return add
