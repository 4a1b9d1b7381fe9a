"""Slices: a value taken once for each member of some indices. Worst cases, sums and comparisons are built on them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from masolang.ir.arrays import NO_IDS, Floats, Ids, Incidence, PerAgent, Sets, is_whole, pairs_of, row_entries
from masolang.ir.domain import Domain, product_of
from masolang.ir.function import TargetSum
from masolang.ir.rows import Tolerance
from masolang.ir.scope import Scope
from masolang.ir.shape import FACTS, Shape, shape_of_sum
from masolang.ir.sums import Sum, Term


@dataclass(frozen=True, eq=False)
class Piece:
    """A term, and the slices that it counts in.

    The term has parts: each target's unweighted value if `by_target`, and otherwise one, its whole value.
    For agent i, part p adds `term.scale[i] · shares[p, j]` times itself to slice j. Shares are positive, so the
    sign is the term's. They are CSR, parts by slices, with a block for each agent unless they are shared.
    """

    term: Term
    shares: Incidence
    by_target: bool = False

    @property
    def targets(self) -> TargetSum:
        """The function of a piece that is `by_target`."""
        function = self.term.function.target_sum
        assert function is not None
        return function

    @property
    def loads(self) -> Incidence | None:
        """The matrix of a linear piece that is `by_target`, unless its targets are the elements themselves."""
        return self.targets.loads if self.by_target else None

    @property
    def linear(self) -> bool:
        return self.term.function.shape.holds("modular")

    @property
    def alike(self) -> bool:
        """Whether a linear piece gives every agent's pairs the same coefficients."""
        function, scale = self.term.function, self.term.scale
        data = self.loads or function.modular_weights
        return bool(data and data.shared and self.shares.shared and np.all(scale == scale[0]))

    def negated(self) -> Piece:
        return replace(self, term=replace(self.term, scale=-self.term.scale))

    def coefficients(self, agents: Ids, elements: Ids) -> tuple[Ids, Ids, Floats]:
        """What these pairs add to the slices of a linear piece: (place among the pairs, slice, amount)."""
        function = self.term.function
        if self.loads:
            place, part, amount = row_entries(self.loads.csr, self.loads.row_ids(agents, elements))
        else:
            assert function.modular_weights is not None
            place, part = np.arange(len(elements)), elements if self.by_target else np.zeros(len(elements), np.int64)
            amount = function.modular_weights.at(agents, elements)
        entry, slot, share = row_entries(self.shares.csr, self.shares.row_ids(agents[place], part))
        return place[entry], slot, (self.term.scale[agents[place]] * amount)[entry] * share

    def support(self, n: int, k: int) -> tuple[Ids, Ids]:
        """The pairs of the first k agents at which a linear piece may have a coefficient."""
        function = self.term.function
        if self.loads and not self.loads.shared:
            return np.divmod(np.flatnonzero(np.diff(self.loads.csr.indptr)), n)
        if function.modular_weights and not function.modular_weights.shared:
            return function.modular_weights.values.nonzero()
        return np.repeat(np.arange(k), n), np.tile(np.arange(n), k)

    def contributions(self, agents: Ids, members: Ids, owners: Sequence[int]) -> Iterator[tuple[Ids, Floats]]:
        """Slices, and what the piece adds to them at these pairs, which are in order of agent."""
        if self.linear:
            yield self.coefficients(agents, members)[1:]
            return
        function, scope = self.term.function, self.term.scope
        if scope is Scope.TOTAL:
            whole = not self.by_target
            yield self._shared_out(
                0, function.joint_value(agents, members) if whole else self.targets.by_target(agents, members)
            )
            return
        parts = self.targets.by_target if self.by_target else function.value
        if scope is Scope.UNION:
            yield self._shared_out(0, parts(0, np.unique(members)))  # a search tries pairs whose element is taken
            return
        for agent in owners:
            if self.term.scale[agent]:
                yield self._shared_out(
                    agent, parts(agent, members[slice(*np.searchsorted(agents, [agent, agent + 1]))])
                )

    def _shared_out(self, agent: int, parts: Floats | float) -> tuple[Ids, Floats]:
        part, slot, share = row_entries(self.shares.csr, self.shares.row_ids(agent, np.arange(self.shares.n)))
        return slot, self.term.scale[agent] * share * np.atleast_1d(parts)[part]

    def combined(self, multipliers: Floats) -> list[Term]:
        """Ordinary terms for Σ_j multipliers[j] · (what the piece adds to slice j)."""
        term, weights = self.term, (self.shares.csr @ multipliers).reshape(-1, self.shares.n)
        if not weights.any():
            return []
        if not self.by_target:
            return [replace(term, scale=term.scale * weights[:, 0])]
        if self.linear:
            return [replace(term, function=self.targets.weighted(PerAgent(weights)))]
        return [
            replace(term, function=self.targets.weighted(PerAgent(side)), scale=sign * term.scale)
            for sign in (1.0, -1.0)
            if (side := np.maximum(sign * weights, 0.0)).any()
        ]

    def by_agent(self, k: int) -> Piece:
        """The piece with a run of slices for each agent: agent i's slice j is slice i · width + j."""
        parts, width = self.shares.n, self.shares.width
        rows = self.shares.row_ids(np.repeat(np.arange(k), parts), np.tile(np.arange(parts), k))
        row, slot, share = row_entries(self.shares.csr, rows)
        shares = sparse.csr_array((share, (row, row // max(parts, 1) * width + slot)), shape=(k * parts, k * width))
        return replace(self, shares=Incidence(shares, parts))


@dataclass(frozen=True, eq=False)
class Slices:
    """m numbers that depend on an answer: one for each combination of members of `indices`, in row-major order.

    Slice j is `constant[j]` plus what the pieces add to it. `k` is the number of agents.
    """

    k: int
    indices: tuple[Domain, ...]
    pieces: tuple[Piece, ...]
    constant: Floats

    @classmethod
    def by_agent(cls, agents: Domain, indices: Sequence[Domain], pieces: Sequence[Piece], constant: Floats) -> Slices:
        """Slices over `indices` for each agent in turn. `constant` has a row for each agent, or one for all."""
        k, width = len(agents), math.prod(map(len, indices))
        spread = np.broadcast_to(constant, (k, width)).ravel()
        return cls(k, (agents, *indices), tuple(piece.by_agent(k) for piece in pieces), spread)

    def __len__(self) -> int:
        return len(self.constant)

    @cached_property
    def labels(self) -> Domain:
        return product_of(self.indices)

    def describe(self, slot: int, skip: int = 0) -> str:
        """A slice in words, such as "team 7, gender f", without its first `skip` indices."""
        members = np.unravel_index(slot, [len(index) for index in self.indices]) if self.indices else ()
        named = [f"{index.name} {index.show(int(member))}" for index, member in zip(self.indices, members, strict=True)]
        return ", ".join(named[skip:])

    @cached_property
    def shape(self) -> Shape:
        """What holds of every slice, as a function of the chosen pairs."""
        terms = shape_of_sum(piece.term.shape for piece in self.pieces)
        facts = {fact: terms.holds(fact) for fact in FACTS} | {"symmetric": False}
        facts["nonnegative"] &= bool(np.all(self.constant >= 0))
        facts["nonpositive"] &= bool(np.all(self.constant <= 0))
        facts["normalized"] &= not self.constant.any()
        facts["modular"] &= not self.constant.any()
        return Shape(**facts)

    @cached_property
    def whole(self) -> bool:
        """Whether all the numbers are whole, and so every slice at every answer."""
        return is_whole(self.constant) and all(
            piece.term.function.whole and is_whole(piece.term.scale) and is_whole(piece.shares.values)
            for piece in self.pieces
        )

    @property
    def compiled(self) -> bool:
        """Whether the kernels can follow every slice."""
        return all(piece.term.function.compiled for piece in self.nonlinear)

    @cached_property
    def when_empty(self) -> Floats:
        """Each slice at the empty answer. A worst case among the pieces may add to the constant."""
        return self.measure(NO_IDS, NO_IDS)[0]

    @property
    def nonlinear(self) -> tuple[Piece, ...]:
        """The pieces that `linear_part` leaves out."""
        return tuple(piece for piece in self.pieces if not piece.linear)

    def linear_part(self, agents: Ids, elements: Ids) -> sparse.csr_array:
        """The linear pieces, as a matrix of the slices by these pairs."""
        total = sparse.csr_array((len(self), len(elements)))
        for piece in self.pieces:
            if piece.linear:
                place, slot, amount = piece.coefficients(agents, elements)
                total = total + sparse.csr_array((amount, (slot, place)), shape=total.shape)
        return total

    def values(self, sets: Sets) -> Floats:
        return self.measure(*pairs_of(sets))[0]

    def measure(self, agents: Ids, members: Ids, owners: Sequence[int] | None = None) -> tuple[Floats, Floats]:
        """Each slice at these pairs, and the summed sizes of its terms. Only the `owners`' own terms count."""
        order = np.argsort(agents, kind="stable")
        agents, members = np.asarray(agents, np.int64)[order], np.asarray(members, np.int64)[order]
        owners = range(self.k) if owners is None else owners
        found = [each for piece in self.pieces for each in piece.contributions(agents, members, owners)]
        slots = np.concatenate([NO_IDS, *(slot for slot, _ in found)])
        amounts = np.concatenate([np.empty(0), *(amount for _, amount in found)])
        values, sizes = np.bincount(slots, amounts, len(self)), np.bincount(slots, np.abs(amounts), len(self))
        return self.constant + values, np.abs(self.constant) + sizes

    def combined(self, multipliers: Floats) -> Sum:
        """An ordinary objective for Σ_j multipliers[j] · (slice j - constant[j]). Multipliers have any sign."""
        return Sum(tuple(term for piece in self.pieces for term in piece.combined(multipliers)))

    def expanded(self) -> Slices:
        """The same slices in core forms, with the constant terms that those bring moved into `constant`."""
        pieces = [replace(piece, term=term) for piece in self.pieces for term in piece.term.expanded()]
        if len(pieces) == len(self.pieces) and all(a.term is b.term for a, b in zip(pieces, self.pieces, strict=True)):
            return self
        fixed = [piece for piece in pieces if piece.term.function.shape.holds("monotone", "decreasing")]
        constant = replace(self, pieces=tuple(fixed)).measure(NO_IDS, NO_IDS)[0]
        return replace(self, pieces=tuple(piece for piece in pieces if piece not in fixed), constant=constant)


@dataclass(frozen=True, eq=False)
class SliceLimits:
    """lower ≤ slices ≤ upper, within `tolerance`. The slices are in core forms and their constants are 0."""

    slices: Slices
    lower: Floats
    upper: Floats
    tolerance: Tolerance


def load_matrix(pieces: Sequence[Piece], k: int, n: int, width: int) -> Incidence:
    """Linear pieces as elements by slices, with a block for each agent only if they differ."""
    blocks = 1 if all(piece.alike for piece in pieces) else k
    total = sparse.csr_array((blocks * n, width))
    for piece in pieces:
        agents, elements = (np.asarray(ids, np.int64) for ids in piece.support(n, blocks))
        place, slot, amount = piece.coefficients(agents, elements)
        total = total + sparse.csr_array((amount, (agents[place] * n + elements[place], slot)), shape=total.shape)
    total.sort_indices()
    return Incidence(total, n)
