"""Planes above sign · f that submodularity alone gives, from marginal gains."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from masolang.bounds.columns import sum_by
from masolang.bounds.pieces import CALL, Plane, raised
from masolang.functions.concave import SumOfConcave
from masolang.functions.modular import Modular
from masolang.functions.oracle import OracleFunction
from masolang.functions.pairwise import Pairwise
from masolang.functions.wrappers import Concave
from masolang.incremental.state import State
from masolang.ir import NO_IDS, Floats, Function, Ids, Sum, Term
from masolang.ir.lifted import Lifted


class Marginals:
    """The planes of one sum. Those of a sum without joint terms hold for each agent by itself."""

    def __init__(self, lifted: Lifted, total: Sum, error: float, threads: int = 1) -> None:
        self.lifted, self.total, self.error, self.threads = lifted, total, error, threads
        self.state = State(lifted, objective=total, constraints=())
        # A gain that is a difference of two values is only as exact as they are.
        self.cancels = bool(self.state.trackers) or any(
            isinstance(t.function, Concave | SumOfConcave) for t in total.terms
        )

    @property
    def work(self) -> float:
        """Of one plane."""
        lifted, state = self.lifted, self.state
        each = 30 + 4 * state.entries_per_pair
        if state.trackers and not state.batched:
            each += 5 * CALL + 200 * (lifted.room[1].max() if lifted.sign > 0 else lifted.n)
        elif state.trackers:
            each += lifted.room[1].max() ** 2 if lifted.sign > 0 else 10 * CALL + lifted.n**2 / 3
        return lifted.size * each + 30 * CALL * (lifted.k if state.trackers else 1)

    def above(self, chosen: Ids) -> Plane:
        """f(S) ≤ f(T) + the gains at T of the pairs of S outside T - the last gains of the pairs of T outside S."""
        slope = self._changes(chosen) if len(chosen) else self._first_gains.copy()
        if len(chosen):
            slope[chosen] = last_gains(self.lifted, self.total, chosen)
        return self._through(chosen, slope)

    def above_by_losses(self, chosen: Ids) -> Plane:
        """f(S) ≤ f(T) + the first gains of the pairs of S outside T - the losses at T of the pairs of T outside S."""
        slope = self._first_gains.copy()
        self.state.reset(chosen)
        slope[chosen] = -self.state.changes(chosen)
        return self._through(chosen, slope)

    def below(self, order: Ids) -> Plane:
        """Above -f: f(S) ≥ f(∅) + the gains of S's pairs when all are added in this order."""
        slope, state = np.zeros(self.lifted.size), State(self.lifted, objective=self.total, constraints=())
        slope[order] = state.toggle(order)
        empty, noise = self._values(NO_IDS), np.zeros(self.lifted.size)
        if self.cancels:
            noise[order] = np.abs(empty).sum() + np.cumsum(np.abs(slope[order]))
        return Plane(raised(-empty, self.error), raised(-slope, self.error) + self.error * (noise + self._gross))

    @cached_property
    def _first_gains(self) -> Floats:
        return self._changes(NO_IDS)

    @cached_property
    def _gross(self) -> Floats | float:
        """The size of the numbers of either sign that may cancel in each pair's gain."""
        if all(np.all(term.function.shape.monotone) for term in self.total.terms):
            return 0.0
        return np.abs(self._first_gains) + 2 * _gross_weights(self.lifted, self.total)

    def _changes(self, chosen: Ids) -> Floats:
        if self.state.engine.count:  # removals would leave their rounding behind
            self.state = State(self.lifted, objective=self.total, constraints=())
        self.state.toggle(chosen)
        return self.state.changes(threads=self.threads)

    def _values(self, chosen: Ids) -> Floats:
        if not len(chosen) and not any(isinstance(term.function, OracleFunction) for term in self.total.walk()):
            return np.zeros(self.lifted.k)
        values = np.array([self.total.value(agent, members) for agent, members in enumerate(self.lifted.sets(chosen))])
        values[0] += self.total.joint_value(self.lifted.agent[chosen], self.lifted.element[chosen])
        return values

    def _through(self, chosen: Ids, slope: Floats) -> Plane:
        """The plane of this slope that meets f at `chosen`."""
        lifted, values = self.lifted, self._values(chosen)
        owners = lifted.agent[chosen] * (not any(term.joint for term in self.total.terms))
        size = np.abs(slope)
        size += self._gross
        constants = raised(values, self.error) - sum_by(owners, slope[chosen] - self.error * size[chosen], lifted.k)
        if self.cancels:
            size += np.abs(values)[lifted.agent]
        size *= self.error
        return Plane(constants, np.add(slope, size, out=size))


def _gross_weights(lifted: Lifted, total: Sum) -> Floats:
    """For each pair, the sizes of its modular weights and pairwise penalties."""
    result = np.zeros(lifted.size)
    for term in total.terms:
        if isinstance(term.function, Modular):
            result += np.abs(lifted.weights(Sum((term,))))
        elif isinstance(term.function, Pairwise):
            penalty = term.function.penalty
            result += term.scale[lifted.agent] * penalty.csr.sum(axis=1)[penalty.row_ids(lifted.agent, lifted.element)]
    return result


def modular_plane(lifted: Lifted, total: Sum, error: float) -> Plane:
    """Above sign times the modular terms."""
    terms = tuple(term for term in total.terms if isinstance(term.function, Modular))
    if len(terms) > 1:
        slope = lifted.sign * lifted.weights(total) + error * _gross_weights(lifted, Sum(terms))
    else:
        slope = raised(lifted.sign * lifted.weights(total), error) if terms else np.broadcast_to(0.0, lifted.size)
    return Plane(np.zeros(lifted.k), slope)


def floor_plane(lifted: Lifted, terms: tuple[Term, ...], error: float) -> Plane:
    """Above minus the terms: modular ones as they are, nonnegative ones as 0, and others by their last gains."""
    plane = modular_plane(lifted, Sum(terms), error)
    rest = Sum(
        tuple(t for t in terms if not isinstance(t.function, Modular) and not np.all(t.function.shape.nonnegative))
    )
    if not rest.terms:
        return plane
    empty, last = (
        np.array([rest.value(agent, NO_IDS) for agent in range(lifted.k)]),
        last_gains(lifted, rest, np.arange(lifted.size)),
    )
    return Plane(raised(-empty, error), plane.slope + raised(-last, error))


def last_gains(lifted: Lifted, total: Sum, pairs: Ids) -> Floats:
    """For each of these ascending pairs, a number that its gain never falls below, whatever else is taken."""
    result, starts = np.zeros(len(pairs)), np.searchsorted(pairs, lifted.start)
    for term in total.terms:
        if isinstance(term.function, Modular):
            agents = lifted.agent[pairs]
            result += term.scale[agents] * term.function.weight.at(agents, lifted.element[pairs])
            continue
        falling = (term.scale > 0) & ~np.asarray(term.function.shape.monotone) & (np.diff(starts) > 0)
        for agent in np.flatnonzero(falling).tolist():
            own = slice(starts[agent], starts[agent + 1])
            result[own] += term.scale[agent] * _last_gains(term.function, agent, lifted.element[pairs[own]], lifted.n)
    return result


def _last_gains(function: Function, agent: int, elements: Ids, n: int) -> Floats:
    if isinstance(function, Pairwise):
        return function.linear.at(agent, elements) - function.penalty.rows(agent, elements).sum(axis=1)
    if np.all(function.shape.symmetric):
        empty = function.value(agent, NO_IDS)
        return np.array([empty - function.value(agent, np.array([v])) for v in elements.tolist()])
    everything = np.arange(n)
    full = function.value(agent, everything)
    return np.array([full - function.value(agent, np.delete(everything, v)) for v in elements.tolist()])
