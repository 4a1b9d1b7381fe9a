"""The algebra of each target's least cost, in the costs themselves, so that a huge `otherwise` blurs none of them."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse

from masolang.algebra.expressions import Expr, Ref, total
from masolang.algebra.site import Site
from masolang.algebra.tables import LazyTable, Listed, Numbered
from masolang.functions.maxima.levels import Amounts, LevelAlgebra
from masolang.ir import Domain, Floats, Ids, Incidence, PerAgent
from masolang.ir.arrays import row_entries
from masolang.ir.slices import Piece


class Distances:
    """Elloumi's formulation: a target pays its least cost, and then the rise past each level that the set misses.

    A target that must be served pays nothing past its last level. The constraint that keeps the term finite sees to it.
    """

    def __init__(self, site: Site, costs: Incidence, otherwise: PerAgent, targets: Domain, wanted: PerAgent) -> None:
        self.site, self.costs, self.otherwise, self.wanted = site, costs, otherwise, wanted
        self.written = LevelAlgebra(site, costs, targets, self._amounts)
        self.levels = self.written.levels

    def _amounts(self) -> Amounts:
        site, costs = self.site, self.costs
        rows = costs.row_ids(site.lifted.agent, site.lifted.element)
        if sparse.issparse(costs.values):
            pair, target, cost = row_entries(costs.values, rows)
        else:
            pair, target = np.nonzero(np.isfinite(costs.values[rows]))
            cost = costs.values[rows[pair], target].astype(np.float64)
        found = Amounts(pair, site.owners[site.set_of[pair]], target, cost)
        useful = (cost < self.otherwise.at(found.agent, target)) & (self.wanted.at(found.agent, target) != 0)
        return found.where(np.flatnonzero(useful))

    @cached_property
    def next_costs(self) -> Floats:
        """What a target pays at least if the set misses each level."""
        _, agent, target, cost = self.levels.levels
        unserved = self.otherwise.at(agent, target)
        return self.levels.next_ranks(np.where(np.isfinite(unserved), unserved, cost))

    @cached_property
    def closest(self) -> Floats:
        """The least that each target can pay, with a row for each agent if each has a set of its own."""
        rows = self.site.algebra.lifted.k if self.site.own else 1
        unserved = np.where(np.isfinite(self.otherwise.dense), self.otherwise.dense, 0.0)
        least = np.array(np.broadcast_to(unserved[:rows], (rows, self.costs.width)))
        _, agent, target, cost = self.levels.levels.where(self.levels.firsts)
        least[agent, target] = cost
        return least

    def misses(self) -> Ref:
        site, written, levels = self.site, self.written, self.levels
        r, q, at_level = written.r, written.q, written.at_level()
        after = written.after("entries" if site.under else "matrix")
        missed = site.variable("missed", (r,), "whether the set holds nothing at this level or a cheaper one")
        if site.under:
            site.rows("missed_only_if", missed + site.held, "<=", 1, at_level)
            site.rows("missed_before", missed, "<=", missed.at(r, q), after)
            return missed
        first = site.listed(
            "first",
            "limit",
            (r,),
            lambda: Listed((levels.firsts,), np.ones(len(levels.firsts))),
            "1 for a cheapest level",
        )
        from_here = total(site.held.indices, site.held, at_level)
        site.rows("missed_unless", missed + from_here, ">=", total((q,), missed.at(r, q), after) + first)
        return missed

    def by_target(self) -> Expr:
        site, written, missed = self.site, self.written, self.misses()
        table = LazyTable(
            (written.t.set.domain,), bool(site.own), lambda: PerAgent(self.closest), "the least cost on offer"
        )
        closest = site.table("closest", table, "weight", (*site.own, written.t))
        rise = written.by_target(
            "rise", lambda: self.next_costs - self.levels.levels.rank, "the next cost less this one"
        )
        return closest + total((written.r,), missed, rise, weighted=True)

    def farthest(self, piece: Piece, constant: Floats) -> Expr:
        """The greatest slice, where each is one target's cost: a radius, as a sum over the distinct values it can take.

        Under this, a fractional set must cover every target within one radius, which a plain epigraph does not ask.
        """
        site, r, missed = self.site, self.written.r, self.misses()
        radii = _Radii(self, piece, constant)
        domain = Domain("radius", Numbered(lambda: len(radii.values), lambda place: repr(float(radii.values[place]))))
        about = r.set.about or 1.0
        j, w = site.algebra.index("j", domain, about), site.algebra.index("w", domain)
        least = site.table("least_radius", LazyTable((), False, lambda: PerAgent.constant(radii.least)), "weight", ())
        growth = LazyTable(
            (domain,),
            False,
            lambda: PerAgent(np.diff(radii.values, prepend=radii.least)[None]),
            "a radius less the one before it",
        )
        widening = site.table("widening", growth, "weight", (j,))
        forces = site.listed(
            "forces", "entries", (j, r), radii.forced, "the radius that a missed level forces", 1 / about
        )
        narrower = site.listed("narrower", "entries", (w, j), radii.in_order, "each radius and the next", 1 / about)
        beyond = site.variable("beyond", (j,), "whether the worst case is at least this radius", "binary")
        site.rows("beyond_if", missed, "<=", beyond, forces)
        site.rows("beyond_narrower", beyond, "<=", beyond.at(j, w), narrower)
        return least + total((j,), beyond.times(widening))


class _Radii:
    def __init__(self, distances: Distances, piece: Piece, constant: Floats) -> None:
        self.distances, self.piece, self.constant = distances, piece, constant

    def _slices(self, agent: Ids, target: Ids, cost: Floats) -> tuple[Ids, Floats]:
        """The value of each slice that these costs count in, and the place of its cost."""
        shares = self.piece.shares
        place, slot, share = row_entries(shares.csr, shares.row_ids(agent, target))
        return place, self.constant[slot] + (self.piece.term.scale[agent[place]] * share) * cost[place]

    @cached_property
    def least(self) -> float:
        closest = self.distances.closest
        agent, target = np.divmod(np.arange(closest.size), closest.shape[1])
        return float(max(self.constant.max(), self._slices(agent, target, closest.ravel())[1].max(initial=-np.inf)))

    @cached_property
    def _forced(self) -> tuple[Ids, Floats]:
        _, agent, target, cost = self.distances.levels.levels
        level, radius = self._slices(agent, target, self.distances.next_costs)
        kept = (radius > self.least) & (self.distances.next_costs > cost)[level]
        return level[kept], radius[kept]

    @cached_property
    def values(self) -> Floats:
        return np.unique(self._forced[1])

    def forced(self) -> Listed:
        level, radius = self._forced
        places = np.unique(np.column_stack([np.searchsorted(self.values, radius), level]), axis=0)
        return Listed(tuple(places.T), np.ones(len(places)))

    def in_order(self) -> Listed:
        wider = np.arange(1, len(self.values))
        return Listed((wider - 1, wider), np.ones(len(wider)))
