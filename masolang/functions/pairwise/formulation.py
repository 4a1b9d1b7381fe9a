"""The algebra of weights on pairs of elements. One variable stands for each pair."""

from __future__ import annotations

import math

import numpy as np

from masolang.algebra.cells import with_table
from masolang.algebra.expressions import Expr, Ref, total
from masolang.algebra.site import Site
from masolang.algebra.tables import Listed, by_agent
from masolang.ir import Incidence

_WIDEST = 1e4  # ratio of weights up to which a cut may be written as a difference of larger sums
_LEAVES = "whether the first is in the set without the second"


class _Links:
    def __init__(self, site: Site, named: str) -> None:
        self.site, self.weight = site, site.data("w", "entries", "vu", named=named)
        self.v, self.u = self.weight.indices[-2:]
        self.first, self.second = site.held, site.other

    def variable(self, name: str, meaning: str, *where: Expr) -> Ref:
        self.pairs = self.site.support((*self.site.own, self.v, self.u), *where, among=self.weight)
        return self.site.variable(name, self.pairs, meaning)

    def rows(self, name: str, left: Expr, relation: str, right: Expr) -> None:
        self.site.rows(name, left, relation, right, self.weight, within=self.pairs)

    def weighted(self, value: Expr) -> Expr:
        return total((self.v, self.u), value, self.weight, weighted=True)

    def both_at_least(self) -> Ref:
        both = self.variable("both", "whether both are in the set", self.first, self.second)
        self.rows("both_if", both, ">=", self.first + self.second - 1)
        return both


def pairs_inside(site: Site) -> Expr:
    """The weight inside the set. The function is its negative, so this lies on the other side than the site asks."""
    links = _Links(site, "sim")
    if site.under:
        return links.weighted(links.both_at_least())
    both = links.variable("both", "whether both are in the set", links.first, links.second)
    links.rows("both_needs_first", both, "<=", links.first)
    links.rows("both_needs_second", both, "<=", links.second)
    lifted, (v, u) = site.algebra.lifted, (links.v, links.u)
    rooms = lifted.room[1] if site.own else np.array([lifted.room[0]])
    if rooms.min() < lifted.n - 1:  # the limit on the size, times x: it lets no small shares collect every pair
        table = by_agent(rooms - 1.0, "how many others the set can hold")
        others = site.table("others", table, "weight", site.own if table.by_agent else ())
        partners = total((u,), both, links.weight) + total((u,), both.at(v, u), links.weight.at(v, u))
        site.rows("few_partners", partners, "<=", links.first.times(others))
    return links.weighted(both)


def pairs_cut(site: Site, weights: Incidence, directed: bool) -> Expr:
    links, sizes = _Links(site, "w"), weights.csr.data[weights.csr.data > 0]
    first, second = links.first, links.second
    wide = sizes.max(initial=0) > _WIDEST * sizes.min(initial=np.inf)
    if wide and (site.under or not directed):
        return _cut_without_differences(links, directed)
    if site.under:
        both = links.both_at_least()
        return links.weighted(first - both if directed else first + second - both.times(2))
    if not (wide or site.algebra.any_data or site.algebra.lifted.complete):
        return _cut_of_few_pairs(links, weights, directed)
    leaves = links.variable("leaves", _LEAVES, first)
    links.rows("leaves_if", leaves, ">=", first - second)
    return links.weighted(leaves if directed else leaves.times(2) - first + second)


def _cut_of_few_pairs(links: _Links, weights: Incidence, directed: bool) -> Expr:
    """A pair whose ends can't both be in the set is cut by either end, and needs no variable."""
    site, first, second = links.site, links.first, links.second
    leaves = links.variable("leaves", _LEAVES, first, second)
    links.rows("leaves_if", leaves, ">=", first - second)

    def make() -> Listed:
        return site.by_cell(links.pairs, with_table(site.evaluator.cells(links.pairs), links.weight)[2])

    meaning, density = (
        "the weights of the pairs that can lie inside the set",
        weights.entries / math.prod(weights.values.shape),
    )
    inner = site.listed("inner_weight", "entries", links.pairs.indices, make, meaning, density)
    inside = total((links.v, links.u), first - leaves, inner, weighted=True)
    return links.weighted(first) - inside if directed else links.weighted(first + second) - inside.times(2)


def _cut_without_differences(links: _Links, directed: bool) -> Expr:
    """Twice the rows, but a huge weight that is not cut leaves no rounding error on the small ones."""
    first, second = links.first, links.second
    split = links.variable("split", "whether the pair is cut", first if directed else first + second)
    if not links.site.under:
        links.rows("split_if", split, ">=", first - second)
        links.rows("split_if_reversed", split, ">=", second - first)
    else:
        links.rows("split_needs_inside", split, "<=", first if directed else first + second)
        links.rows("split_needs_outside", split, "<=", 1 - second if directed else 2 - first - second)
    return links.weighted(split)
