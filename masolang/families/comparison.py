"""A comparison of two sums of terms and data, repeated for each member of some indices."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from masolang.algebra.site import Site
from masolang.algebra.slices import slice_values
from masolang.ir.arrays import EXACT_BELOW, NO_IDS, Floats, Ids, Incidence, Mask, PerAgent, Sets, owned_by, pairs_of
from masolang.ir.compared import Compared
from masolang.ir.domain import product_of
from masolang.ir.family import Family
from masolang.ir.rows import RELATIVE_SLACK, SHOWN_FAULTS, Rows, Tolerance
from masolang.ir.slices import Piece, SliceLimits, Slices

_NOISE = 2.0**-46  # share of the terms' sizes by which rounding alone can part two equal sides


@dataclass(frozen=True, eq=False)
class Comparison(Family):
    """`left operator right`, slice by slice.

    Under `capacity`, `audience` marks the agents that it holds for, and theirs is the slices' first index.
    If all terms are linear, `loads` is the matrix of `rows`.
    """

    left: Slices
    operator: str  # <=, >= or ==
    right: Slices
    audience: Mask | None = None
    loads: Incidence | None = field(default=None, compare=False)  # it follows from the sides
    held: Mask | None = None  # the slices that it holds for, if not all of those of its audience

    @property
    def width(self) -> int:
        """The number of slices that one set is tested on."""
        return len(self.left) if self.audience is None else len(self.left) // len(self.audience)

    @cached_property
    def slice_limits(self) -> SliceLimits:
        """The terms of the left side less those of the right, or those of the right if only it has any."""
        flipped = not self.left.pieces
        first, second = (self.right, self.left) if flipped else (self.left, self.right)
        first, second = first.expanded(), second.expanded()
        pieces = (*first.pieces, *(piece.negated() for piece in second.pieces))
        slices = Slices(first.k, first.indices, pieces, np.zeros(len(first)))
        limit = second.constant - first.constant
        applies = self._applies
        lower = np.where(applies & (self.operator != ("<=", ">=")[flipped]), limit, -np.inf)
        upper = np.where(applies & (self.operator != (">=", "<=")[flipped]), limit, np.inf)
        constants = np.abs(first.constant) + np.abs(second.constant)
        return SliceLimits(slices, lower, upper, self._tolerance(slices, constants + np.abs(limit)))

    def _tolerance(self, slices: Slices, sizes: Floats) -> Tolerance:
        """Terms of one sign sum to the limit where it binds. Terms of both signs can be far larger than it."""
        cancelling = np.zeros(len(slices))
        if not (slices.shape.nonnegative or slices.shape.nonpositive):
            cancelling += sum(_largest_sizes(piece, slices, len(self.ground)) for piece in slices.pieces)
        rounded = ~(self._whole & (sizes + cancelling < EXACT_BELOW))
        inner, outer = RELATIVE_SLACK * sizes + _NOISE * cancelling, RELATIVE_SLACK * (sizes + cancelling)
        return Tolerance(rounded * inner, rounded * outer)

    @cached_property
    def _whole(self) -> bool:
        return self.left.whole and self.right.whole

    @property
    def linear(self) -> bool:
        return self.loads is not None

    @cached_property
    def rows(self) -> tuple[Rows, ...]:
        if self.loads is None:
            return ()
        limits, own = self.slice_limits, self.left.indices[self.audience is not None :]
        # An agent that the comparison is not for takes the limits of one that it is for, so that all may share them.
        sources = (
            [0]
            if self.audience is None
            else np.where(self.audience, np.arange(len(self.audience)), self.audience.argmax())
        )
        lower, upper, inner, outer = (
            values.reshape(-1, self.width)[sources]
            for values in (limits.lower, limits.upper, limits.tolerance.inner, limits.tolerance.outer)
        )
        relative = 0.0 if self._whole else 2 * RELATIVE_SLACK
        following = relative * np.abs(np.where(np.isfinite(lower), lower, upper))
        tolerance = Tolerance(
            np.maximum(inner - following, 0).min(axis=0), np.maximum(outer - following, 0).max(axis=0), relative
        )
        return (Rows(self.loads, _shared(lower), _shared(upper), product_of(own) if own else None, "sum", tolerance),)

    @cached_property
    def downward_closed(self) -> bool:
        return self._only_harmed_by(adding=True) and not self._broken(*self.sides(NO_IDS, NO_IDS)).any()

    @cached_property
    def upward_closed(self) -> bool:
        return self._only_harmed_by(adding=False)

    def _only_harmed_by(self, adding: bool) -> bool:
        limits = self.slice_limits
        ceilings, floors = np.isinf(limits.lower).all(), np.isinf(limits.upper).all()
        rising, falling = (ceilings, floors) if adding else (floors, ceilings)
        return bool((rising and limits.slices.shape.monotone) or (falling and limits.slices.shape.decreasing))

    def sides(self, agents: Ids, members: Ids, owners: Sequence[int] | None = None) -> tuple[Floats, Floats, Floats]:
        """Both sides of each slice at these pairs, and how far the wrong way they may lie apart."""
        left, left_sizes = self.left.measure(agents, members, owners)
        right, right_sizes = self.right.measure(agents, members, owners)
        sizes = left_sizes + right_sizes
        exact = self._whole & (np.maximum(left_sizes, right_sizes) < EXACT_BELOW)
        return left, right, np.where(exact, 0.0, RELATIVE_SLACK * sizes)

    def _broken(self, left: Floats, right: Floats, slack: Floats) -> Mask:
        """An infinite side breaks nothing here: the constraint that keeps its term finite reports it."""
        with np.errstate(invalid="ignore"):
            broken = ((self.operator != ">=") & (left - right > slack)) | (
                (self.operator != "<=") & (right - left > slack)
            )
        return broken & self._applies

    def violations(self, agent: int, members: Ids) -> list[str]:
        if self.audience is None:
            return self.total_violations(owned_by(0, members), members)
        left, right, slack = self.sides(owned_by(agent, members), members, [agent])
        broken = np.flatnonzero(self._broken(left, right, slack))
        return self._in_words(broken[broken // self.width == agent], left, right)

    def total_violations(self, agents: Ids, members: Ids) -> list[str]:
        left, right, slack = self.sides(agents, members)
        return self._in_words(np.flatnonzero(self._broken(left, right, slack)), left, right)

    def own_violations(self, owners: Sequence[int], sets: Sets) -> Iterator[tuple[int, str]]:
        left, right, slack = self.sides(*pairs_of(sets), owners)
        broken = np.flatnonzero(self._broken(left, right, slack))
        for agent in np.intersect1d(broken // self.width, owners).tolist():
            own = broken[slice(*np.searchsorted(broken, [agent * self.width, (agent + 1) * self.width]))]
            yield from ((agent, reason) for reason in self._in_words(own, left, right))

    def _in_words(self, broken: Ids, left: Floats, right: Floats) -> list[str]:
        found = []
        for slot in broken[:SHOWN_FAULTS].tolist():
            place = self.left.describe(slot, skip=self.audience is not None)
            side = "above" if left[slot] > right[slot] else "below"
            fault = f"is {left[slot]:.15g}, {side} the {right[slot]:.15g} on the right"
            found.append(f"the left side for {place} {fault}" if place else f"the left side {fault}")
        if len(broken) > SHOWN_FAULTS:
            found[-1] += f" (and {len(broken) - SHOWN_FAULTS} more like it)"
        return found

    @property
    def adjustable(self) -> bool:
        return True

    @property
    def compared(self) -> Compared:
        return Compared(self.left, self.operator, self.right)

    def only_slices(self, held: Mask) -> Comparison:
        return replace(self, held=held & self._applies)

    @cached_property
    def _applies(self) -> Mask:
        if self.held is not None:
            return self.held
        return np.ones(len(self.left), bool) if self.audience is None else np.repeat(self.audience, self.width)

    def formulate(self, site: Site) -> Any:
        """A floor needs its terms from below and a ceiling from above, so an equation has them twice."""
        if self.linear:
            return NotImplemented
        limits = self.slice_limits
        if site.source.agents is not None:  # the slices run over all the agents, and the others' have no limits
            site = site.for_all_agents()
        for name, relation, limit in (("least", ">=", limits.lower), ("most", "<=", limits.upper)):
            if np.isfinite(limit).any():
                slices = slice_values(site, limits.slices, under=relation == ">=")
                bound = slices.numbers(site, name, limit)
                site.rows(f"at_{name}", slices.value, relation, bound, tolerance=limits.tolerance)
        return None


def _largest_sizes(piece: Piece, slices: Slices, n: int) -> Floats:
    """The size of a piece in each slice when all is taken; for one that rises and falls, when half is."""
    function, k = piece.term.function, slices.k
    if not piece.linear:
        taken = np.arange(0, n, 1 if function.shape.holds("monotone") or function.shape.holds("decreasing") else 2)
        alone = Slices(k, slices.indices, (piece,), slices.constant)
        return alone.measure(np.repeat(np.arange(k), len(taken)), np.tile(taken, k))[1]
    if piece.by_target and not piece.loads:
        blocks = 1 if piece.alike else k
        _, slot, amount = piece.coefficients(*piece.support(n, blocks))
        return np.bincount(slot, np.abs(amount), len(slices)) * (k / blocks)
    if piece.loads:
        sizes = Incidence(abs(piece.loads.csr), n)
        parts = np.array([sizes.totals(agent, np.arange(n)) for agent in range(1 if sizes.shared else k)])
    else:
        assert function.modular_weights is not None
        parts = np.reshape(abs(function.modular_weights.values).sum(axis=1), (-1, 1))
    by_agent = np.abs(piece.term.scale)[:, None] * parts
    return (by_agent.sum(axis=0) if piece.shares.shared else by_agent.ravel()) @ piece.shares.csr


def _shared(limits: Floats) -> PerAgent:
    return PerAgent(limits[:1] if np.all(limits == limits[0]) else limits)
