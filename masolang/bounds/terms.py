"""Which piece bounds each term, in each sense."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from masolang.bounds.bundle import Bundle
from masolang.bounds.columns import Columns, sum_by
from masolang.bounds.marginal import modular_plane
from masolang.bounds.maxima import DenseMaxima, SparseMaxima
from masolang.bounds.pieces import CALL, Piece, Plane, Prices, Simplices, Stack
from masolang.bounds.tangents import ConcaveSums, Wrapper
from masolang.bounds.targets import Targets, penalized_pairs
from masolang.functions.concave import SumOfConcave
from masolang.functions.fixed_cost import FixedCost
from masolang.functions.maxima import SumOfMaxima
from masolang.functions.modular import Modular
from masolang.functions.pairwise import Pairwise
from masolang.functions.targets import OverTargets
from masolang.functions.wrappers import Concave
from masolang.ir import Curve, Floats, Ids, Sum, Term
from masolang.ir.lifted import Lifted

_MOST_ENTRIES = 12_000_000
_MOST_ORDERING_WORK = 5e9  # of one greedy vector


def stack_of(lifted: Lifted, total: Sum, error: float) -> Stack:
    """Planes above sign times the sum."""
    terms = (term for term in total.terms if not isinstance(term.function, Modular) and term.scale.any())
    build = _above if lifted.sign > 0 else _below
    return Stack(modular_plane(lifted, total, error), [build(lifted, term, error) for term in terms])


def entries_of(lifted: Lifted, terms: Iterable[Term]) -> float:
    """About how many numbers the terms' pieces hold."""
    functions = [term.function for term in Sum(tuple(terms)).walk() if not is_dense(term)]
    matrices = [function.matrix for function in functions if isinstance(function, OverTargets)]
    matrices += [function.weights for function in functions if isinstance(function, Pairwise)]
    return lifted.size * sum(matrix.entries / matrix.values.shape[0] for matrix in matrices)


def is_oversized(lifted: Lifted, terms: Iterable[Term] | None = None) -> bool:
    return entries_of(lifted, lifted.problem.objective.terms if terms is None else terms) > _MOST_ENTRIES


def affordable_terms(lifted: Lifted) -> tuple[Term, ...]:
    """The objective's terms. When minimizing, 0 stands in for a nonnegative one whose planes would cost too much."""
    sizes = np.diff(lifted.start).astype(np.float64)

    def too_costly(term: Term) -> bool:
        ordering = 0 if term.function.compiled else (sizes**2 * (sizes / 3 if term.function.batched else 200)).sum()
        return ordering > _MOST_ORDERING_WORK or is_oversized(lifted, [term])

    terms = lifted.problem.objective.terms
    return tuple(t for t in terms if lifted.sign > 0 or not (too_costly(t) and np.all(t.function.shape.nonnegative)))


def is_dense(term: Term) -> bool:
    """Whether the term's piece reads its matrix in place."""
    function = term.function
    if not isinstance(function, SumOfMaxima) or sparse.issparse(function.matrix.values):
        return False
    return function.matrix.n * function.matrix.width > 2000


def _above(lifted: Lifted, term: Term, error: float) -> Piece:
    function = term.function
    if isinstance(function, Pairwise):
        return _products(lifted, term)
    if isinstance(function, Concave):
        return Wrapper(lifted, term, stack_of(lifted, function.inner, error))
    if is_dense(term):
        return DenseMaxima(lifted, term)
    if isinstance(function, FixedCost | OverTargets):
        return _over_targets(lifted, term, Targets.of(lifted, term))
    return Bundle(lifted, term, error)


def _over_targets(lifted: Lifted, term: Term, targets: Targets) -> Piece:
    if not isinstance(term.function, SumOfConcave):
        if np.all(targets.amount == 1):
            return _saturating(lifted, targets, targets.amount, targets.weight)
        return SparseMaxima(lifted, targets)
    if term.function.curve is Curve.MIN:
        cap = np.maximum(targets.parameter, 1e-300)[targets.column]
        return _saturating(lifted, targets, np.minimum(targets.amount, cap) / cap, targets.weight * targets.parameter)
    if term.function.curve is Curve.SPLIT:
        return _splits(lifted, targets)
    return ConcaveSums(lifted, targets, term.function.curve)


def _below(lifted: Lifted, term: Term, error: float) -> Piece:
    function = term.function
    if isinstance(function, Pairwise):
        return _products(lifted, term)
    splits = isinstance(function, SumOfConcave) and function.curve is Curve.SPLIT
    if splits or isinstance(function, FixedCost) or function.name == "coverage":
        return _Shares(lifted, Targets.of(lifted, term), splits)
    return Bundle(lifted, term, error)


def _saturating(lifted: Lifted, targets: Targets, shares: Floats, worth: Floats) -> Prices:
    """w · min(1, load) ≤ θ + (w - θ) · load, for 0 ≤ θ ≤ w."""
    columns, zeros = Columns(targets.matrix(shares), None), np.zeros(targets.width)
    base = Plane(np.zeros(lifted.k), columns.charges(worth))
    return Prices(columns, base, zeros + 1, zeros, worth, worth, targets.owner, zeros, rise=worth / 2)


def _splits(lifted: Lifted, targets: Targets) -> Prices:
    """A hyperedge is cut if it has a member inside and a member outside: two coverages, less 1."""
    columns, weight, sizes = (
        Columns(targets.matrix(targets.amount), None),
        targets.weight,
        targets.parameter,
    )
    base = Plane(sum_by(targets.owner, weight * (sizes - 1), lifted.k), np.zeros(lifted.size))
    offset, most = np.concatenate([np.ones(targets.width), 1 - sizes]), np.tile(weight, 2)
    column, sign = np.tile(np.arange(targets.width), 2), np.repeat([1.0, -1.0], targets.width)
    return Prices(columns, base, offset, 0 * most, most, most, targets.owner[column], most, column=column, sign=sign)


def _products(lifted: Lifted, term: Term) -> Prices:
    """θ (x + y - 1) ≤ xy ≤ θx + (1 - θ) y, for 0 ≤ θ ≤ 1."""
    linear, first, second, penalty = penalized_pairs(lifted, term)
    count, owner = len(penalty), lifted.agent[first]
    signs, ends = np.tile([1.0, lifted.sign], count), np.column_stack([first, second]).ravel()
    matrix = sparse.csc_array((signs, ends, 2 * np.arange(count + 1)), (lifted.size, count)).tocsr()
    columns, zeros = Columns(matrix, None), np.zeros(count)
    if lifted.sign > 0:
        return Prices(
            columns, Plane(np.zeros(lifted.k), linear), zeros + 1, zeros, penalty, penalty, owner, zeros, penalty / 2
        )
    # The small excess covers the rounding in a difference that is 0 for an undirected cut.
    halves = columns.absolute.charges(penalty / 2)
    base = Plane(np.zeros(lifted.k), halves - linear + 2.0**-52 * (lifted.n + 2) * (halves + linear))
    return Prices(columns, base, zeros, -penalty / 2, penalty / 2, penalty, owner, zeros)


class _Shares(Simplices):
    """A target's weight, shared out among its pairs in any way, is below what covering it costs.

    A hyperedge costs its largest x less its smallest, so it is shared out twice. Pair `size` stands for absent members.
    """

    def __init__(self, lifted: Lifted, targets: Targets, splits: bool) -> None:
        self.k, self.size = lifted.k, lifted.size
        self.pair: Ids = targets.pair
        self.group, self.total, self.sign = targets.column, targets.weight, -np.ones(len(targets.pair))
        if splits:
            short = np.flatnonzero(np.bincount(targets.column, minlength=targets.width) < targets.parameter)
            self.pair = np.concatenate([self.pair, self.pair, np.full(len(short), lifted.size)])
            self.group = np.concatenate([self.group, self.group + targets.width, short + targets.width])
            self.total, self.sign = np.tile(self.total, 2), np.concatenate([self.sign, -self.sign, np.ones(len(short))])
        self.even = (self.total / np.bincount(self.group, minlength=len(self.total)))[self.group]
        self.metric = np.sqrt(self.even * self.total[self.group])
        self.work = 60 * len(self.pair) + 15 * CALL

    def guess(self, x: Floats) -> Floats:
        return self.even

    def plane(self, theta: Floats, error: float) -> Plane:
        return Plane(np.zeros(self.k), sum_by(self.pair, theta * (self.sign + error), self.size + 1)[:-1])

    def gradient(self, theta: Floats, x: Floats) -> Floats:
        return self.sign * np.append(x, 0.0)[self.pair]
