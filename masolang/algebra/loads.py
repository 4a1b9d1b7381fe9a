"""What a concave curve or a cap is applied to: a load for each set, or for each set and target."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from masolang.algebra.entries import Entries, common_step, raised, sums
from masolang.algebra.expressions import Bounds, Expr, Ref, Support, added, total
from masolang.algebra.site import Site
from masolang.algebra.terms import value_of
from masolang.algebra.values import marginals_of
from masolang.ir import Floats, PerAgent, Sum
from masolang.runtime.run import Run


class Load:
    """A monotone submodular function at each cell of `groups`. Its numbers are by group."""

    normalized = True  # it is 0 on the empty set

    def __init__(self, site: Site, groups: Support) -> None:
        self.site, self.groups = site, groups

    @property
    def expr(self) -> Expr:
        """The load in the algebra, from the site's side."""
        raise NotImplementedError

    @property
    def alone(self) -> Entries:
        """At least what each column of x adds by itself, where that is above 0."""
        raise NotImplementedError

    def below(self, point: Floats, run: Run) -> Entries:
        """Gains that add up to no more than the load at any set, and to the load at each level set of the point."""
        raise NotImplementedError

    @property
    def size(self) -> int:
        return self.site.evaluator.cells(self.groups).size

    @cached_property
    def empty(self) -> Floats:
        return np.zeros(self.size)

    @cached_property
    def most(self) -> Floats:
        """No answer brings more."""
        (group, _, amount), largest = self.alone, np.zeros(self.size)
        np.maximum.at(largest, group, amount)
        room = self.site.room(self.site.evaluator.cells(self.groups))
        most = self.empty + np.minimum(sums(group, amount, self.size), room * largest)
        return raised(most, most)

    @property
    def step(self) -> float:
        """Every answer's load is a multiple of it, unless it is 0."""
        return self.site.evaluator.step_of(self.expr, self.site.source)

    @property
    def likely_step(self) -> float:
        """A guess at `step` that formulates nothing."""
        return self.step

    def numbers(self, data: PerAgent) -> Floats:
        return self.site.evaluator.by_cell(data, self.groups)


class ModularLoad(Load):
    """The sum of a table of `amounts`, by element or by element and target. Only the `wanted` targets matter."""

    def __init__(self, site: Site, amounts: Ref | None, wanted: PerAgent | None = None) -> None:
        """Without amounts it is the size of the set."""
        self.amounts = amounts
        self._expr = site.size if amounts is None else site.load(amounts)
        super().__init__(site, site.support(self._expr.free, self._expr, wanted=wanted))

    @property
    def expr(self) -> Expr:
        return self._expr

    @cached_property
    def alone(self) -> Entries:
        return self.site.evaluator.entries(self.expr, self.groups)

    def below(self, point: Floats, run: Run) -> Entries:
        return self.alone


class WrappedLoad(Load):
    """The sum inside a wrapper. Its terms are formulated only if `expr` is asked for."""

    def __init__(self, site: Site, inner: Sum) -> None:
        super().__init__(site, site.support(site.own))
        self.inner, self.marginals = inner, marginals_of(site, inner.terms)
        self.normalized = inner.shape.holds("normalized")

    @cached_property
    def expr(self) -> Expr:
        site = self.site
        return added([value_of(site.algebra, term, site.under, outer=site) for term in self.inner.terms])

    @cached_property
    def alone(self) -> Entries:
        return self._on_columns(self.marginals.first)

    def below(self, point: Floats, run: Run) -> Entries:
        return self._on_columns(self.marginals.greedy(self.marginals.shares(point), run))

    def _on_columns(self, gains: Floats) -> Entries:
        entries = self.site.on_columns(gains)
        return Entries(*(part[entries.value > 0] for part in entries))

    @cached_property
    def empty(self) -> Floats:
        return self.marginals.empty

    @property
    def likely_step(self) -> float:
        """Only terms in the kernels have rows that are exact with no cuts."""
        return common_step(self.alone.value.round(9)) if self.inner.compiled else 0.0

    @cached_property
    def most(self) -> Floats:
        everything = self.marginals.values(np.arange(self.site.lifted.size))
        return np.minimum(super().most, raised(everything, everything))


def under_cap(load: Load, cap: Ref, caps: PerAgent) -> Expr:
    """min(cap, load), from below."""
    site, expr = load.site, load.expr

    def bounds() -> Bounds:
        most, step = load.numbers(caps), load.step
        return Bounds(0, np.minimum(most, load.most), step and common_step(np.append(most[most < load.most], step)))

    counted = site.variable("counted", load.groups, "the part of the sum up to the cap", "nonnegative", bounds)
    site.rows("counted_only_if", counted, "<=", expr, within=load.groups)
    site.rows("counted_up_to_cap", counted, "<=", cap, within=load.groups)
    return counted


def above_cap(load: ModularLoad, caps: PerAgent) -> Expr:
    """min(cap, load), from above and exactly its Lovász extension: pay the cap, or else pay for each element."""
    site, groups, amounts = load.site, load.groups, load.amounts
    among = amounts if amounts is not None and amounts.indices[-1] is not site.v else None

    def reachable() -> Floats:
        return np.minimum(load.numbers(caps), sums(load.alone.row, load.alone.value, load.size))

    meaning = "the cap, or all that there is if that is less"
    cap = site.listed("cap", "weight", groups.indices, lambda: site.by_cell(groups, reachable()), meaning)
    indices, held = (*site.held.indices, *(among.indices[-1:] if among else ())), site.held
    members = site.support(indices, held if among else held.times(amounts), among=among, wanted=groups.wanted)
    full = site.variable("full", groups, "whether the cap is paid in place of the sum")
    paid = site.variable("paid", members, "whether the element is paid for by itself")
    site.rows("paid_or_full", held, "<=", full + paid, among, within=members)
    one_by_one = total(site.over, paid, among, weighted=True) if among else total(site.over, paid.times(amounts))
    return full.times(cap) + one_by_one
