"""The algebra of a function that is known only by its values: cuts if it is sub- or supermodular, else all its sets."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import cache, cached_property

import numpy as np

from masolang.algebra.builder import Gains
from masolang.algebra.cells import Cells
from masolang.algebra.cuts import Cuts, LovaszSeparator, Separator, cuts_of
from masolang.algebra.entries import Entries, each, running_sums, sums
from masolang.algebra.expressions import Bounds, Expr, Range, Rows, Total, Words, total
from masolang.algebra.site import Site
from masolang.algebra.tables import Listed, Numbered
from masolang.errors import MasoError
from masolang.ir import NO_IDS, Domain, Floats, Function, Ids, Mask, Scope, Sum, Term
from masolang.ir.arrays import mask_of
from masolang.runtime.run import Run

_MANY_PAIRS = 400  # past this, gains that a monotone function keeps above 0 are taken as 0 rather than computed
_GAIN_ERROR = 2.0**-41  # a gain is a difference of values, and is off by at most this share of them
_MOST_SETS = 20_000  # that are listed for a function of no known shape


class Marginals:
    """The values, by set, and the gains, by pair, of a submodular sum on a site's sets.

    `along(agent, elements)` may give the gains of elements in turn more quickly than the kernels do.
    """

    def __init__(self, site: Site, terms: Sum, along: Callable[[int, Ids], Floats] | None = None) -> None:
        self.site, self._terms, self._along = site, terms, along
        self.monotone = terms.shape.holds("monotone")

    @cached_property
    def _gains(self) -> Gains:
        assert self.site.algebra.gains_of is not None
        return self.site.algebra.gains_of(self.site.lifted, self._terms)

    def values(self, inside: Ids) -> Floats:
        lifted = self.site.lifted
        if self.site.scope is Scope.TOTAL:
            return np.array([self._terms.joint_value(lifted.agent[inside], lifted.element[inside])])
        sets = lifted.sets(inside)
        return np.array([self._terms.value(agent, sets[agent]) for agent in self.site.owners.tolist()])

    def by_set(self, gains: Floats) -> Floats:
        return sums(self.site.set_of, gains, len(self.site.owners))

    def shares(self, point: Floats) -> Floats:
        return sums(self.site.holds.row, point[self.site.holds.column], self.site.lifted.size)

    def around(self, inside: Mask, values: Floats, run: Run) -> Floats:
        """At least what each pair outside the sets would add, and at most what each one inside does add."""
        gains = self._gains.around(np.flatnonzero(inside), run)
        error = _GAIN_ERROR * (np.abs(values)[self.site.set_of] + np.abs(gains))
        return np.where(inside, gains - error, gains + error)

    @cached_property
    def empty(self) -> Floats:
        return self.values(NO_IDS)

    @cached_property
    def first(self) -> Floats:
        """No gain is larger."""
        return self.around(np.zeros(self.site.lifted.size, bool), self.empty, self.site.algebra.run)

    @cached_property
    def last(self) -> Floats:
        """No gain is smaller."""
        size = self.site.lifted.size
        if self.monotone and size > _MANY_PAIRS:
            return np.zeros(size)
        gains = self.around(np.ones(size, bool), self.values(np.arange(size)), self.site.algebra.run)
        return np.maximum(gains, 0) if self.monotone else gains

    def greedy(self, x: Floats, run: Run) -> Floats:
        """At most each pair's gain when they arrive by falling x: a subgradient of the Lovász extension there."""
        site, gains = self.site, np.zeros(len(x))
        order = np.lexsort((-x, site.set_of))
        if self._along is not None:
            parts = np.split(order, np.searchsorted(site.set_of[order], np.arange(1, len(site.owners))))
            for agent, own in zip(site.owners.tolist(), parts, strict=True):
                run.check()
                gains[own] = self._along(agent, site.lifted.element[own])
            return gains
        if self.monotone and len(order) > _MANY_PAIRS and not self._terms.compiled:
            order = order[x[order] > 0]
        found, owner = self._gains.along(order, run), site.set_of[order]
        gains[order] = found - _GAIN_ERROR * (running_sums(np.abs(found), owner) + np.abs(self.empty)[owner])
        return np.maximum(gains, 0.0) if self.monotone else gains


def marginals_of(site: Site, terms: tuple[Term, ...], along: Callable[[int, Ids], Floats] | None = None) -> Marginals:
    """Of these terms, for the agents whose data the site's sets use."""
    site.algebra.needs_gains = True
    if site.scope is Scope.TOTAL:
        return Marginals(site, Sum(tuple(Term(term.function, term.scale, Scope.TOTAL) for term in terms)))
    active = mask_of(site.owners, site.algebra.lifted.k)
    return Marginals(site, Sum(tuple(Term(term.function, term.scale * active) for term in terms)), along)


def by_values(site: Site, function: Function, along: Callable[[int, Ids], Floats] | None = None) -> Expr:
    ones, text = np.ones(site.algebra.lifted.k), site.source.text
    if function.shape.holds("submodular"):
        return _by_cuts(site, function, marginals_of(site, (Term(function, ones),), along), site.under, text)
    if function.shape.holds("supermodular"):
        return -_by_cuts(site, function, marginals_of(site, (Term(function, -ones),)), not site.under, f"-{text}")
    return _by_sets(site, function)


def _by_cuts(site: Site, function: Function, marginals: Marginals, under: bool, text: str) -> Expr:
    nonnegative = function.shape.holds("submodular", "nonnegative")

    def bounds() -> Bounds:
        empty = marginals.empty
        least = np.zeros_like(empty)
        if marginals.monotone:
            least = empty
        elif under or not nonnegative:
            least = empty + marginals.by_set(np.minimum(marginals.last, 0))
        return Bounds(least, empty + marginals.by_set(np.maximum(marginals.first, 0)), float(function.whole))

    kind: Range = "nonnegative" if nonnegative else "free"
    if not under:
        charge = site.variable("charge", site.own, f"the Lovász extension of f = {text}", kind, bounds)
        first = (Rows("", charge, ">=", site.size),)
        greedy = greedy_rows(site, charge)
        site.separated(
            greedy, lambda: _GreedyCuts(site.evaluator.columns(charge), marginals), site.shares, charge, first=first
        )
        return charge
    worth = site.variable("worth", site.own, f"the value of f = {text}", kind, bounds)
    gains = Total(site.over, site.held.times(Words("gain(v, S)")), condition="∉ S")
    losses = Total(site.over, (1 - site.held).times(Words("loss(v, S)")), condition="∈ S")
    note = "for every set S (Nemhauser and Wolsey)"
    rows = Rows("submodular_cuts", worth, "<=", Words("f(S)") + gains - losses, note=note)
    site.separated(
        rows,
        lambda: _SubmodularCuts(site.evaluator.columns(worth), marginals),
        site.shares,
        worth,
        first=(Rows("", worth, "<=", site.size),),
        loose=True,
    )
    return worth


def greedy_rows(site: Site, charge: Expr) -> Rows:
    below = Words("f(∅)") + total(site.over, site.held.times(Words("g(v)")))
    return Rows("greedy_cuts", charge, ">=", below, note="for every vector g of f's marginal gains along an order")


class _GreedyCuts(LovaszSeparator):
    def __init__(self, value: Ids, marginals: Marginals) -> None:
        super().__init__(value)
        self.marginals = marginals

    def candidates(self, point: Floats, run: Run) -> Cuts:
        marginals = self.marginals
        gains = marginals.site.on_columns(marginals.greedy(marginals.shares(point), run))
        return cuts_of(len(point), -marginals.empty, gains, each(self.value, -1))


class _SubmodularCuts(Separator):
    """Nemhauser and Wolsey's two upper bounds on f around a set. Both touch f there, monotone or not."""

    def __init__(self, value: Ids, marginals: Marginals) -> None:
        self.value, self.marginals = value, marginals

    def first(self, width: int, run: Run) -> Cuts:
        marginals = self.marginals
        return cuts_of(width, marginals.empty, each(self.value), marginals.site.on_columns(-marginals.first))

    def candidates(self, point: Floats, run: Run) -> Cuts:
        marginals, x = self.marginals, self.marginals.shares(point)
        parts: list[Entries] = []
        limits: list[Floats] = []
        for inside in {inside.tobytes(): inside for inside in (x > 0.5, x > 1 - 1e-6, x > 1e-6)}.values():
            values = marginals.values(np.flatnonzero(inside))
            gains = marginals.around(inside, values, run)
            for slopes in (np.where(inside, marginals.last, gains), np.where(inside, gains, marginals.first)):
                top, held = len(self.value) * len(limits), slopes * inside
                parts += [
                    part._replace(row=part.row + top) for part in (each(self.value), marginals.site.on_columns(-slopes))
                ]
                limits.append(
                    values - marginals.by_set(held) + _GAIN_ERROR * (np.abs(values) + marginals.by_set(np.abs(held)))
                )
        return cuts_of(len(point), np.concatenate(limits), *parts)


def _by_sets(site: Site, function: Function) -> Expr:
    """One variable for each set that can be held. That is exact from both sides, but only a tiny model affords it."""
    lifted, count = site.lifted, _count_sets(site)

    @cache
    def sets() -> list[tuple[int, Ids]]:
        if count > _MOST_SETS:
            raise MasoError(f"{site.source.origin} is known only by its values, and has too many sets to list them")
        return list(_all_sets(site))

    def members() -> Listed:
        pairs = np.concatenate([NO_IDS, *(pairs for _, pairs in sets())])
        choice = np.repeat(np.arange(len(sets())), [len(pairs) for _, pairs in sets()])
        return Listed((*(ids[pairs] for ids in site.by_pair(np.zeros(0)).ids), choice), np.ones(len(pairs)))

    def by_set(value: Callable[[int, Ids], float]) -> Listed:
        ids = np.array([agent for agent, _ in sets()]), np.arange(len(sets()))
        return Listed(ids[-1 - len(site.own) :], np.array([value(*each) for each in sets()], np.float64))

    def value(agent: int, pairs: Ids) -> float:
        site.algebra.run.check()
        if site.scope is Scope.TOTAL:
            return function.joint_value(lifted.agent[pairs], lifted.element[pairs])
        return function.value(agent, lifted.element[pairs].astype(np.int64))

    r = site.new_index(Domain("choice", Numbered(lambda: len(sets()))), count if count <= _MOST_SETS else 1e15)
    share = 1 / len(site.owners)
    holds = site.listed("holds", "entries", (*site.held.indices, r), members, "the members of each set", share / 2)
    whose = site.listed("whose", "entries", (*site.own, r), lambda: by_set(lambda *_: 1), "the sets on offer", share)
    worth = site.listed("worth", "entries", (*site.own, r), lambda: by_set(value), "the value of each set", share)
    picked = site.variable("picked", (r,), "whether this is the set")
    site.rows("one_set", total((r,), picked, whose), "==", 1)
    site.rows("as_picked", site.held, "==", total((r,), picked, holds))
    return total((r,), picked, worth, weighted=True)


def _rooms(site: Site) -> list[int]:
    return site.room(Cells(dict.fromkeys(site.own, site.owners), len(site.owners))).tolist()


def _count_sets(site: Site) -> float:
    """At least the number of sets, or else a number above the limit."""
    lifted, sizes = site.lifted, np.bincount(site.set_of, minlength=len(site.owners)).tolist()
    count = sum(
        math.comb(size, taken)
        for size, room in zip(sizes, _rooms(site), strict=True)
        for taken in range(min(room, 20) + 1)
    )
    if site.scope is Scope.TOTAL and lifted.n < 20:
        ways = (
            sum(math.comb(offers, taken) for taken in range(most + 1))
            for offers, most in zip(lifted.offers.tolist(), lifted.most.tolist(), strict=True)
        )
        count = min(count, math.prod(ways))
    return min(count, _MOST_SETS + 1)


def _all_sets(site: Site) -> Iterator[tuple[int, Ids]]:
    element, most = site.lifted.element, site.lifted.most
    for place, (agent, room) in enumerate(zip(site.owners.tolist(), _rooms(site), strict=True)):
        sets = [NO_IDS]
        for pair in np.flatnonzero(site.set_of == place).tolist():
            fitting = (
                own for own in sets if len(own) < room and np.sum(element[own] == element[pair]) < most[element[pair]]
            )
            sets += [np.append(own, pair) for own in fitting]
        yield from ((agent, own) for own in sets)
