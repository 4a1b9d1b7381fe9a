"""A worst case in which one pair decides each slice, as a covering problem for each level that it could reach.

In p-center a town's slice is set by its nearest site, and in a bottleneck assignment a job's by its one taker.
Levels are gains: the objective when maximizing, and its negative when minimizing.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from masolang.algorithms.roundoff import allowance
from masolang.families.hitting_set import HittingSet
from masolang.ir import Constraint, Domain, Floats, Ids, Incidence, PerAgent, Scope, Sum, Term
from masolang.ir.arrays import EXACT_BELOW
from masolang.ir.lifted import Lifted
from masolang.ir.slices import Slices

_OPERATIONS = 4  # that go into one level


@dataclass(frozen=True, eq=False)
class Bottleneck:
    """Slice `slot[e]` is at `level[e]` if `pair[e]` decides it, and slice j is at `idle[j]` if no pair does.

    The objective is the lowest slice plus `rest`, which is modular. Levels that are not exact are rounded up.
    """

    lifted: Lifted
    term: Term
    rest: Sum
    slot: Ids
    pair: Ids
    level: Floats
    idle: Floats

    def levels(self) -> Floats:
        """Every level that an answer can have, ascending. The last is a bound on them all."""
        best = self.idle.copy()
        np.maximum.at(best, self.slot, self.level)
        levels = np.append(self.level, self.idle)
        return np.unique(levels[levels <= best.min()])

    def reaching(self, level: float) -> tuple[Lifted, Ids]:
        """The model of the answers that reach the level, with `rest` as its objective, and the pairs that it keeps."""
        lifted, short, good = self.lifted, self.idle < level, self.level >= level
        kept = np.setdiff1d(np.arange(lifted.size), self.pair[~good & ~short[self.slot]])
        problem = replace(lifted.problem, objective=self.rest)
        if short.any():
            helping, count = good & short[self.slot], int(short.sum())
            pairs, targets = self.pair[helping], (np.cumsum(short) - 1)[self.slot[helping]]
            rows = lifted.agent[pairs].astype(np.int64) * lifted.n + lifted.element[pairs]
            member = sparse.csr_array((np.ones(len(rows)), (rows, targets)), (lifted.k * lifted.n, count))
            slices, once = Domain("slice", np.flatnonzero(short).astype(str).tolist()), PerAgent.constant(1, count)
            family = HittingSet("hitting_set", problem.ground, Incidence(member, lifted.n), once, slices)
            cover = Constraint(family, Scope.TOTAL if lifted.k > 1 else Scope.UNION, origin=self.term.origin)
            problem = replace(problem, constraints=(*problem.constraints, cover))
        return Lifted(problem, (lifted.agent[kept], lifted.element[kept])), kept


def bottleneck_of(lifted: Lifted) -> Bottleneck | None:
    """None unless the objective is one worst case of this kind, beside nothing but modular terms."""
    present = [term for term in lifted.problem.objective.terms if term.scale.any()]
    terms = [term for term in present if not term.function.modular_weights]
    if len(terms) != 1 or (slices := terms[0].function.slices) is None:
        return None
    amounts = _best_members(lifted, slices) if slices.nonlinear else _only_takers(lifted, slices)
    if amounts is None:
        return None
    factor, (slot, pair) = lifted.sign * terms[0].scale[0], amounts.coords
    constant = slices.constant[slot]
    size = np.abs(constant) + np.abs(amounts.data)
    exact = (constant == 0) | (slices.whole & (size < EXACT_BELOW))
    level = factor * (constant + amounts.data) + np.where(exact, 0.0, allowance(abs(factor) * size, _OPERATIONS))
    rest = Sum(tuple(term for term in present if term.function.modular_weights))
    return Bottleneck(lifted, terms[0], rest, slot, pair, level, factor * slices.constant)


def _best_members(lifted: Lifted, slices: Slices) -> sparse.coo_array | None:
    """Slices by pairs, if each slice follows the best member of one target."""
    piece, *others = slices.pieces
    if others or (maxima := piece.term.function.maxima) is None or not piece.by_target:
        return None
    apart, parts = piece.term.scope is Scope.AGENT, piece.shares.n
    agents = np.repeat(np.arange(lifted.k if apart else 1), parts)
    shares = piece.shares.csr[piece.shares.row_ids(agents, np.arange(len(agents)) % parts)]
    shares = sparse.csc_array(sparse.diags_array(piece.term.scale[agents]) @ shares)
    shares.eliminate_zeros()
    if np.diff(shares.indptr).max() > 1:
        return None
    return sparse.coo_array((lifted.spread(maxima[0], apart) @ shares).T)


def _only_takers(lifted: Lifted, slices: Slices) -> sparse.coo_array | None:
    """Slices by pairs, if no answer holds two pairs of one slice."""
    amounts = sparse.coo_array(slices.linear_part(lifted.agent, lifted.element))
    slot, pair = amounts.coords
    together = slot[1:] == slot[:-1]
    for owner, room in ((lifted.element[pair], lifted.most), (lifted.agent[pair], lifted.room[1])):
        if np.all((owner[1:] == owner[:-1])[together]) and np.all(room[owner] <= 1):
            return amounts
    return None
