"""The multilinear extensions of the core forms, in closed form."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from masolang.functions.concave import SumOfConcave
from masolang.functions.fixed_cost import FixedCost
from masolang.functions.maxima import SumOfMaxima
from masolang.functions.modular import Modular
from masolang.functions.pairwise import Pairwise
from masolang.functions.rank import Rank
from masolang.functions.wrappers import Concave
from masolang.ir import Curve, Floats, Ids, Incidence, PerAgent, Rows, Term
from masolang.ir.lifted import Lifted
from masolang.kernels.expectations import expected_capped, expected_maxima

# Adds its derivatives at x to the gradient and returns its value. Given some pairs, it owes only their derivatives.
Form = Callable[[Floats, Floats, Ids | None], float]

_ONE, _ZERO = np.ones(1), np.zeros(1)
_NODE_SPACING = 0.5  # in ln(rate). The trapezoid rule's relative error is about exp(-π² / spacing) = 3e-9
_LARGEST_CAP, _LARGEST_CONVOLUTION = 256, 2e7


@dataclass(frozen=True, eq=False)
class Columns:
    """A term's targets, each with its pairs in order of falling amount."""

    by_pair: sparse.csr_array
    weight: Floats
    parameter: Floats

    @cached_property
    def arrays(self) -> tuple[Ids, Ids, Floats, Floats]:
        entries = self.by_pair.tocoo()
        order = np.lexsort((-entries.data, entries.col))
        ptr = np.append(0, np.cumsum(np.bincount(entries.col, minlength=len(self.weight))))
        return ptr, entries.row[order].astype(np.int64), entries.data[order].astype(np.float64), self.weight

    def touched(self, pairs: Ids | None) -> Ids:
        if pairs is None:
            return np.flatnonzero((np.diff(self.arrays[0]) > 0) & (self.weight > 0))
        starts, columns = self.by_pair.indptr, self.by_pair.indices
        return np.unique(np.concatenate([columns[starts[p] : starts[p + 1]] for p in pairs])).astype(np.int64)


def closed_form(lifted: Lifted, term: Term) -> Callable[[], list[Form]] | None:
    """How to build the forms of a term that is not modular, if it has any."""
    function = term.function
    match function:
        case Pairwise():
            return lambda: [_pairwise(lifted, term, function)]
        case FixedCost():
            return lambda: [_mixture(_columns(lifted, term, Rows.size(lifted.n).matrix, function.cost), _ZERO, _ONE)]
        case SumOfMaxima():
            return lambda: [_mixture(_columns(lifted, term, function.matrix, function.weight), _ZERO, _ONE)]
        case SumOfConcave():
            if function.curve is Curve.MIN and not _convolves(lifted, function.matrix.csr.data, function.parameter):
                return None
            columns = partial(_columns, lifted, term, function.matrix, function.weight, function.parameter)
            return lambda: _curved(columns(), function.curve)
        case Concave() if all(isinstance(inner.function, Modular) for inner in function.inner.terms):
            if function.curve is Curve.MIN and not _convolves(
                lifted, lifted.weights(function.inner), function.parameter
            ):
                return None
            return lambda: _curved(_agent_totals(lifted, term, function), function.curve)
        case Rank() if function.matroid.name in ("uniform", "partition") and (rows := function.matroid.rows):
            return partial(_counting_rank, lifted, term, rows) if _convolves(lifted, _ONE, rows.upper) else None
    return None


def linear_form(weights: Floats) -> Form:
    def add(x: Floats, gradient: Floats, pairs: Ids | None) -> float:
        places = slice(None) if pairs is None else pairs
        gradient[places] += weights[places]
        return float(weights[places] @ x[places])

    return add


def _convolves(lifted: Lifted, amounts: Floats, cap: PerAgent) -> bool:
    top = cap.dense.max(initial=0)
    small = top <= _LARGEST_CAP and top * lifted.size <= _LARGEST_CONVOLUTION
    return bool(small and np.all(amounts == np.rint(amounts)) and amounts.max(initial=0) < 2**53)


def _columns(lifted: Lifted, term: Term, matrix: Incidence, weight: PerAgent, curve: PerAgent | None = None) -> Columns:
    owners = 1 if term.joint else lifted.k
    by_pair = lifted.spread(matrix, apart=not term.joint).copy()
    by_pair.eliminate_zeros()
    parameter = np.broadcast_to(0.0 if curve is None else curve.dense[:owners], (owners, matrix.width))
    return Columns(by_pair, (term.scale[:owners, None] * weight.dense[:owners]).ravel(), parameter.flatten())


def _agent_totals(lifted: Lifted, term: Term, function: Concave) -> Columns:
    amounts = lifted.weights(function.inner)
    pairs = np.flatnonzero((amounts > 0) & (term.scale[lifted.agent] > 0))
    by_pair = sparse.csr_array((amounts[pairs], (pairs, lifted.agent[pairs])), (lifted.size, lifted.k))
    parameter = np.broadcast_to(function.parameter.dense[:, 0], lifted.k)
    return Columns(by_pair, term.scale.astype(np.float64), parameter.copy())


def _curved(columns: Columns, curve: Curve) -> list[Form]:
    match curve:
        case Curve.SATURATE:
            return [_mixture(columns, _ONE, _ONE)]
        case Curve.MIN:
            return [_capped(columns)]
        case Curve.SPLIT:
            return [_split(columns)]
        case Curve.POW:
            powers = np.unique(columns.parameter[columns.weight > 0])
            parts = (replace(columns, weight=columns.weight * (columns.parameter == power)) for power in powers)
            return [_smooth(part, power) for part, power in zip(parts, powers, strict=True)]
    return [_smooth(columns, 0.5 if curve is Curve.SQRT else None)]


def _mixture(columns: Columns, rates: Floats, masses: Floats) -> Form:
    def add(x: Floats, gradient: Floats, pairs: Ids | None) -> float:
        return expected_maxima(*columns.arrays, rates, masses, columns.touched(pairs), x, gradient)

    return add


def _capped(columns: Columns) -> Form:
    def add(x: Floats, gradient: Floats, pairs: Ids | None) -> float:
        return expected_capped(*columns.arrays, columns.parameter, columns.touched(pairs), x, gradient)

    return add


def _smooth(columns: Columns, power: float | None) -> Form:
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


def _split(columns: Columns) -> Form:
    """P(some member in) + P(some member out) - 1. A member with no pair is always out."""
    whole = columns.weight * (np.diff(columns.arrays[0]) == columns.parameter) * (columns.parameter > 0)
    some_in, some_out = _mixture(columns, _ZERO, _ONE), _mixture(replace(columns, weight=whole), _ZERO, _ONE)

    def add(x: Floats, gradient: Floats, pairs: Ids | None) -> float:
        falling = np.zeros(len(x))
        value = some_in(x, gradient, pairs) + some_out(1 - x, falling, pairs) - whole.sum()
        gradient -= falling
        return value

    return add


def _counting_rank(lifted: Lifted, term: Term, rows: Rows) -> list[Form]:
    columns = _columns(lifted, term, rows.matrix, PerAgent.constant(1, rows.matrix.width), rows.upper)
    ungrouped = np.diff(columns.by_pair.indptr) == 0
    return [_capped(columns), linear_form(term.scale[lifted.agent] * ungrouped)]


def _pairwise(lifted: Lifted, term: Term, function: Pairwise) -> Form:
    scale = term.scale[lifted.agent]
    linear = scale * function.linear.at(lifted.agent, lifted.element)
    codes = lifted.agent.astype(np.int64) * lifted.n + lifted.element
    penalty = lifted.spread(function.penalty, apart=True)[:, codes]

    def add(x: Floats, gradient: Floats, pairs: Ids | None) -> float:
        if pairs is None:
            pull = scale * (penalty @ x)
            gradient += linear - pull
            return float((linear - pull / 2) @ x)
        for pair in pairs:
            row = slice(penalty.indptr[pair], penalty.indptr[pair + 1])
            gradient[pair] += linear[pair] - scale[pair] * (penalty.data[row] @ x[penalty.indices[row]])
        return 0.0

    return add
