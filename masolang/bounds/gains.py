"""Planes above one term that its shape alone gives, from marginal gains."""

from __future__ import annotations

import itertools
from dataclasses import replace
from functools import cached_property

import numpy as np

from masolang.algorithms.roundoff import EPSILON
from masolang.incremental.state import State
from masolang.ir import NO_IDS, Floats, Ids, Scope, Sum, Term
from masolang.ir.lifted import Lifted
from masolang.ir.planes import Plane, raised
from masolang.planes.columns import sum_by
from masolang.runtime.effort import CALL_WORK, ENUMERATED_PAIRS

_WRAPPER_ERROR = 64  # times the error of any other gain, as State describes it


class Gains:
    """The planes of a term that is submodular, so that its gains are `diminishing`, or else supermodular.

    A gain is in general a difference of two values, and only as exact as they are, so its allowance follows them.
    """

    def __init__(self, lifted: Lifted, term: Term, error: float, threads: int = 1) -> None:
        self.lifted, self.term, self.threads = lifted, term, threads
        self.diminishing = term.shape.holds("submodular")
        self.error = error * (_WRAPPER_ERROR if term.function.inner_terms else 1)
        self.owner = lifted.agent if term.scope is Scope.AGENT else np.zeros(lifted.size, np.int32)

    @property
    def work(self) -> float:
        """Of one plane."""
        lifted, function = self.lifted, self.term.function
        held = lifted.room[1].max() if self.diminishing else lifted.n
        if function.compiled:
            return lifted.size * (30 + 4 * self._state().entries_per_pair) + 30 * CALL_WORK
        if function.batched:
            each = held**2 if self.diminishing else 10 * CALL_WORK + held**2 / 3
        else:
            each = 5 * CALL_WORK + 200 * held
        return lifted.size * (30 + each) + 30 * CALL_WORK * lifted.k

    def at(self, chosen: Ids) -> Plane:
        """f(S) ≤ f(T) + the gains at T of the pairs of S outside T - the last gains of the pairs of T outside S."""
        if not len(chosen):
            return self._first
        values = _values(self.lifted, self.term, chosen)
        slope = self._state(chosen).changes(threads=self.threads)
        summed_afresh = self.term.function.maxima is not None or self.term.function.fixed_charge is not None
        slope += self.error * (np.abs(slope) if summed_afresh else self._sizes(slope, values, chosen))
        slope[chosen] = 0.0 if self.term.shape.holds("monotone") else self._last_gains(chosen, -1)
        return self._through(chosen, values, slope)

    def by_losses_at(self, chosen: Ids) -> Plane:
        """f(S) ≤ f(T) + the first gains of the pairs of S outside T - the losses at T of the pairs of T outside S."""
        values, slope, losses = (
            _values(self.lifted, self.term, chosen),
            self._first.slope.copy(),
            np.zeros(len(self.owner)),
        )
        losses[chosen] = -self._state(chosen).changes(chosen)
        slope[chosen] = (losses - self.error * self._sizes(losses, values, chosen))[chosen]
        return self._through(chosen, values, slope)

    def along(self, order: Ids) -> Plane:
        """For a supermodular f: f(S) ≤ f(∅) + the gains of S's pairs when all are added in this order."""
        empty, gains = _values(self.lifted, self.term, NO_IDS), self._state().toggle(order)
        owners, slope = self.owner[order], np.zeros(self.lifted.size)
        sizes = np.abs(gains) + np.abs(empty)[owners] + _running(gains, owners)
        if (cancelling := self._cancelling) is not None:
            sizes += _running(cancelling[order], owners)
        slope[order] = gains + self.error * sizes
        return Plane(raised(empty, self.error), np.minimum(slope, 0) if self.term.shape.holds("decreasing") else slope)

    def by_last_gains(self) -> Plane:
        """For a supermodular f: no gain is above the last."""
        empty = _values(self.lifted, self.term, NO_IDS)
        return Plane(raised(empty, self.error), self._last_gains(np.arange(self.lifted.size), 1))

    def _state(self, chosen: Ids = NO_IDS) -> State:
        return State(self.lifted, chosen, objective=Sum((self.term,)), constraints=())

    @cached_property
    def _first(self) -> Plane:
        empty, slope = _values(self.lifted, self.term, NO_IDS), self._state().changes(threads=self.threads)
        slope += self.error * (np.abs(slope) + (np.abs(empty)[self.owner] if empty.any() else 0.0))
        return Plane(raised(empty, self.error), slope)

    def _last_gains(self, pairs: Ids, side: int) -> Floats:
        """Each pair's gain when all else is taken, with its allowance on this side."""
        if self.diminishing and self.term.shape.holds("symmetric"):
            return -self._first.slope[pairs]
        everything, gains = np.arange(self.lifted.size), np.zeros(self.lifted.size)
        gains[pairs] = -self._state(everything).changes(pairs)
        sizes = self._sizes(gains, _values(self.lifted, self.term, everything), everything)
        return (gains + side * self.error * sizes)[pairs]

    @cached_property
    def _cancelling(self) -> Floats | None:
        sizes = self.term.function.cancelling(self.lifted.agent, self.lifted.element)
        return None if sizes is None else np.abs(self.term.scale)[self.lifted.agent] * sizes

    def _sizes(self, gains: Floats, values: Floats, chosen: Ids) -> Floats:
        """For each pair, the sizes of the numbers that its gain at `chosen` comes from."""
        if (cancelling := self._cancelling) is None:
            return np.abs(gains) + 2 * np.abs(values)[self.owner]
        held = sum_by(self.owner[chosen], cancelling[chosen], self.lifted.k)
        return np.abs(gains) + cancelling + (2 * np.abs(values) + held)[self.owner]

    def _through(self, chosen: Ids, values: Floats, slope: Floats) -> Plane:
        """The plane of this slope that meets f at `chosen`."""
        parts = raised(-slope[chosen], self.error)
        if self._cancelling is not None:
            parts += self.error * self._cancelling[chosen]
        return Plane(raised(values, self.error) + sum_by(self.owner[chosen], parts, self.lifted.k), slope)


def _running(numbers: Floats, owners: Ids) -> Floats:
    """At least the size of each owner's sum so far."""
    order = np.argsort(owners, kind="stable")
    sums = np.append(0.0, np.cumsum(numbers[order]))
    before = sums[np.searchsorted(owners[order], owners[order])]
    result = np.empty(len(numbers))
    result[order] = np.abs(sums[1:] - before) + EPSILON * len(numbers) * np.maximum.accumulate(np.abs(sums))[1:]
    return result


def _values(lifted: Lifted, term: Term, chosen: Ids) -> Floats:
    """By agent, as the checker has them. A term that counts once is the first agent's."""
    values, alone = np.zeros(lifted.k), Sum((term,))
    if not len(chosen) and term.shape.holds("normalized"):
        return values
    if term.scope is Scope.AGENT:
        return np.array([alone.value(agent, members) for agent, members in enumerate(lifted.sets(chosen))])
    values[0] = term.joint_value(lifted.agent[chosen], lifted.element[chosen])
    return values


def greatest_values(lifted: Lifted, term: Term, error: float) -> Plane:
    """A flat plane for a term of any shape: its value where it is known to peak, or the best of a few sets."""
    if term.shape.holds("decreasing") or term.shape.holds("monotone"):
        values = _values(lifted, term, NO_IDS if term.shape.holds("decreasing") else np.arange(lifted.size))
    elif term.shape.holds("nonpositive"):
        values = np.zeros(lifted.k)
    else:
        own = term.scope is Scope.AGENT
        elements = np.unique(lifted.element) if own else np.arange(lifted.size)
        if len(elements) > ENUMERATED_PAIRS:
            return replace(Plane.flat(lifted), constants=np.full(lifted.k, np.inf))
        picks = (elements[np.array(pick, bool)] for pick in itertools.product([False, True], repeat=len(elements)))
        sets = (np.flatnonzero(np.isin(lifted.element, pick)) if own else pick for pick in picks)
        values = np.max([_values(lifted, term, chosen) for chosen in sets], axis=0)
    return replace(Plane.flat(lifted), constants=raised(values, error))
