"""For more data than a Lagrangian should hold: find multipliers on a shortlist of the most promising pairs."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from masolang.bounds.bounding import Bounding
from masolang.bounds.counting import Counts, Layer, nest
from masolang.bounds.descent import descend, start
from masolang.bounds.lagrangian import Lagrangian, maximum
from masolang.bounds.terms import entries_of, maximized_terms
from masolang.ir import Floats, Ids, Sum, Term
from masolang.ir.planes import Plane
from masolang.planes.sums import PlaneSum
from masolang.runtime import effort


def shortlist_bound(bounding: Bounding) -> None:
    """Each round solves the shortlist, extends its plane to all pairs, and takes in those that then look best."""
    lifted, best, terms = bounding.lifted, bounding.board.best, maximized_terms(bounding.lifted)
    if not bounding.satisfied:
        _reconsider_counts(bounding, terms)
    size = int(effort.SHORTLIST_ENTRIES / (4 + entries_of(lifted, terms) / lifted.size))
    if bounding.board.guide is None or best is None or 2 * len(best) > size:
        return
    needed = np.union1d(best, lifted.forced)
    listed, reduced = needed, bounding.board.guide.reduced
    for _ in range(effort.SHORTLIST_ROUNDS):
        if bounding.over or bounding.satisfied:
            return
        if len(listed) > size:
            listed = np.union1d(needed, listed[_largest(reduced[listed], size // 2)])
        outside = reduced.copy()
        outside[listed] = -np.inf
        listed = np.union1d(listed, _largest(outside, size - len(listed) + 1))
        del outside
        plane, x = _solve(bounding, terms, listed, np.searchsorted(listed, best))
        bound, reduced = maximum(plane, bounding.constraints.counts[0], bounding.error)
        bounding.steer(x, reduced, bound)


def _reconsider_counts(bounding: Bounding, terms: list[Term]) -> None:
    """Keep the other layers whole if that proves more at once, as when all agents want the same elements."""
    counts, rest = bounding.constraints.counts
    if rest:
        chain, rest = nest([*rest, *counts.chain])
        plane, other = bounding.terms.cheap_plane(terms), Counts(bounding.lifted, chain)
        bound, reduced = maximum(plane, other, bounding.error)
        if bound < bounding.bound:
            bounding.steer(other.best(plane.slope)[1], reduced, bound)
            bounding.constraints.counts = other, rest


def _largest(keys: Floats, count: int) -> Ids:
    return np.argpartition(keys, -min(count, len(keys)))[-count:]


def _solve(bounding: Bounding, terms: list[Term], listed: Ids, best: Ids) -> tuple[Plane, Floats]:
    """A plane above f on all pairs, and a fractional answer."""
    lifted, counts, error = bounding.lifted, bounding.constraints.counts[0], bounding.error
    small = replace(bounding.terms, lifted=lifted.restricted(listed), incumbent=best)
    kept = Counts(small.lifted, [Layer(layer.group[listed], layer.least, layer.most) for layer in counts.chain])
    by_term, limits = [small.above(Sum((term,))) for term in terms], bounding.constraints.limits(counts)
    objective = PlaneSum.of(Plane.flat(small.lifted), by_term)
    narrowed = [replace(part, columns=part.columns.restricted(listed)) for part in limits]
    lagrangian = Lagrangian(small, objective, kept, narrowed, [])
    multipliers = start(lagrangian, best)
    for _ in descend(bounding, multipliers):
        pass

    # Submodularity lets a pair off the list count at its first gain, in what the planes leave of each term.
    *thetas, prices = np.split(multipliers.theta, np.cumsum([len(planes.metric) for planes in by_term]))
    left = [planes.remainder(term, theta, error) for term, planes, theta in zip(terms, by_term, thetas, strict=True)]
    inner, slope = objective.plane(np.concatenate(thetas), error), np.array(bounding.terms.cheap_plane(left).slope)
    slope[listed] = inner.slope
    pairs = zip(lagrangian.prices, limits, strict=True)
    widened = [replace(each, columns=part.columns, base=Plane.flat(lifted)) for each, part in pairs if each]
    x = np.zeros(lifted.size)
    x[listed] = multipliers.x
    return PlaneSum(Plane(inner.constants, slope), list(widened)).plane(prices, error), x
