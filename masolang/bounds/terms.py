"""Planes above any sum of terms: each form gives its own, and the shape of any other serves."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from masolang.algorithms.roundoff import EPSILON
from masolang.bounds.gains import Gains, greatest_values
from masolang.bounds.mixture import Mixture
from masolang.ir import NO_IDS, Domain, Floats, Ids, Problem, Scope, Sum, Term
from masolang.ir.arrays import mask_of
from masolang.ir.lifted import Lifted
from masolang.ir.planes import Plane, Planes, PlaneSource, raised
from masolang.planes.columns import Grouping
from masolang.planes.sums import Combination, PlaneSum
from masolang.runtime.effort import MOST_PLANE_ENTRIES, ORDERING_WORK

_SHORT_SUMS = 4096  # operations that are allowed for in any model, as State's gains need
_maximized: WeakKeyDictionary[Lifted, list[Term]] = WeakKeyDictionary()


def rounding_error(lifted: Lifted) -> float:
    """A relative error that covers the longest sum in any bound."""
    terms, length = list(lifted.problem.objective.terms), 2 * (lifted.size + lifted.n + lifted.k)
    for constraint in lifted.constraints:
        length += len(constraint.owners) * sum(rows.matrix.width for rows in constraint.family.rows)
        if not constraint.family.linear and (limits := constraint.family.slice_limits):
            length += len(limits.slices)
            terms += [piece.term for piece in limits.slices.pieces]
    for term in _nested(terms):
        length += (term.function.stored.width if term.function.target_sum else 0) + len(term.function.slices or ())
    return EPSILON * (_SHORT_SUMS + length)


def _nested(terms: Iterable[Term]) -> Iterator[Term]:
    """The terms, and all those inside their wrappers and slices."""
    for term in Sum(tuple(terms)).walk():
        yield term
        if term.function.slices is not None:
            yield from _nested(piece.term for piece in term.function.slices.pieces)


def entries_of(lifted: Lifted, terms: Iterable[Term]) -> float:
    """About how many numbers the terms' planes hold."""
    return lifted.size * sum(term.function.plane_entries for term in _nested(terms))


def is_oversized(lifted: Lifted, terms: Iterable[Term]) -> bool:
    return entries_of(lifted, terms) > MOST_PLANE_ENTRIES


def maximized_terms(lifted: Lifted) -> list[Term]:
    """The objective as terms to maximize, so that a cost is negative. Each has one sign for all agents."""
    if lifted not in _maximized:
        parts = (part for term in lifted.problem.objective.terms for part in term.by_sign())
        _maximized[lifted] = [part.times(lifted.sign * direction) for part, direction in parts]
    return _maximized[lifted]


def curved_terms(lifted: Lifted) -> list[Term]:
    """The maximized terms that are not linear."""
    return [term for term in maximized_terms(lifted) if not term.shape.holds("submodular", "supermodular")]


def affordable_terms(lifted: Lifted) -> list[Term]:
    """Those terms, less any that are never above 0 and whose planes would cost too much."""
    sizes = np.diff(lifted.start).astype(np.float64)

    def too_costly(term: Term) -> bool:
        by_ordering = not (term.function.compiled or term.shape.holds("submodular"))
        ordering = (sizes**2 * (sizes / 3 if term.function.batched else 200)).sum() if by_ordering else 0
        return ordering > ORDERING_WORK or is_oversized(lifted, [term])

    return [term for term in maximized_terms(lifted) if not (term.shape.holds("nonpositive") and too_costly(term))]


def modular_plane(lifted: Lifted, terms: Iterable[Term], error: float) -> Plane:
    """Above the modular terms. Each is raised by itself, since they may cancel."""
    slopes = [raised(lifted.weights(Sum((term,))), error) for term in terms if term.function.modular_weights]
    return Plane(np.zeros(lifted.k), sum(slopes[1:], slopes[0])) if slopes else Plane.flat(lifted)


@dataclass(eq=False)
class TermBounds:
    """The PlaneContext of one model."""

    lifted: Lifted
    error: float
    incumbent: Ids | None = None
    threads: int = 1

    def above(self, total: Sum) -> PlaneSum:
        base, parts = modular_plane(self.lifted, total.terms, self.error), []
        for term in total.terms:
            if _is_constant(term):
                base += greatest_values(self.lifted, term, self.error)
            elif not term.function.modular_weights:
                parts += [self._planes(part, direction) for part, direction in term.by_sign()]
        return PlaneSum(base, parts)

    def _planes(self, term: Term, direction: int) -> Planes:
        if term.scope is Scope.UNION and self.lifted.k > 1:
            return _OnUnion(self, term.times(direction))
        return term.function.planes(self, term, direction) or self.from_gains(term, direction)

    def from_gains(self, term: Term, direction: int, source: PlaneSource | None = None) -> Planes:
        term = term.times(direction)
        if term.shape.holds("submodular") or term.shape.holds("supermodular"):
            return Mixture(self.gains(term), source)
        return PlaneSum(greatest_values(self.lifted, term, self.error), [])

    def gains(self, term: Term) -> Gains:
        return Gains(self.lifted, term, self.error, self.threads)

    def cheap_plane(self, terms: Iterable[Term], chosen: Ids = NO_IDS) -> Plane:
        """One plane above terms of any shape, from about one pass over their data. It is lowest near `chosen`."""
        terms = list(terms)
        planes = (self._cheap_plane(term, chosen) for term in terms if not term.function.modular_weights)
        return sum(planes, modular_plane(self.lifted, terms, self.error))

    def _cheap_plane(self, term: Term, chosen: Ids) -> Plane:
        lifted, shape = self.lifted, term.shape
        if _is_constant(term) or shape.holds("nonpositive", "supermodular"):
            return greatest_values(lifted, term, self.error)
        if shape.holds("submodular"):
            return self.gains(term).at(chosen)
        if shape.holds("supermodular") and (term.function.plane_entries == 0 or is_oversized(lifted, [term])):
            return self.gains(term).by_last_gains()
        if is_oversized(lifted, [term]):
            return greatest_values(lifted, term, self.error)
        planes = self.above(Sum((term,)))
        return planes.plane(planes.guess(mask_of(chosen, lifted.size).astype(np.float64)), self.error)

    def below(self, terms: Iterable[Term], order: Ids) -> Plane:
        """Above terms that are maximized. Those that are costs are met exactly at each prefix of the order."""
        terms = list(terms)
        costs = [term for term in terms if term.shape.holds("supermodular") and not term.shape.holds("submodular")]
        rest = self.cheap_plane(term for term in terms if term not in costs)
        return sum((self.gains(term).along(order) for term in costs), rest)


def _is_constant(term: Term) -> bool:
    return term.shape.holds("monotone", "decreasing") and not term.function.modular_weights


class _OnUnion(Combination):
    """A term of the union has the planes that it would have with one agent. No element has two takers there."""

    def __init__(self, outer: TermBounds, term: Term) -> None:
        lifted = outer.lifted
        shared = tuple(each for each in lifted.constraints if each.scope is Scope.UNION)
        single = Lifted(Problem(True, Domain("agent", ["agent"]), lifted.problem.ground, Sum(()), shared))
        incumbent = None if outer.incumbent is None else np.unique(lifted.element[outer.incumbent])
        alone = replace(term, scale=term.scale[:1], scope=Scope.AGENT)
        self.inner = TermBounds(single, outer.error, incumbent).above(Sum((alone,)))
        super().__init__([self.inner])
        self.k, self.elements = lifted.k, Grouping(lifted.element, lifted.n)
        self.work = self.inner.work + 4 * lifted.size

    def _union(self, x: Floats) -> Floats:
        return np.minimum(self.elements.sums(x), 1)

    def guess(self, x: Floats) -> Floats:
        return self.inner.guess(self._union(x))

    def plane(self, theta: Floats, error: float) -> Plane:
        plane = self.inner.plane(theta, error)
        return Plane(np.append(plane.constants, np.zeros(self.k - 1)), self.elements.spread(plane.slope))

    def gradient(self, theta: Floats, x: Floats) -> Floats:
        return self.inner.gradient(theta, self.elements.sums(x))

    def renew(self, theta: Floats, gradient: Floats, x: Floats) -> float:
        return self.inner.renew(theta, gradient, self._union(x))
