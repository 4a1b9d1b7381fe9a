"""Planes above sign · f that submodularity alone gives, from marginal gains."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..ir import NO_IDS, Floats, Function, Ids, Modular, Pairwise, Sum
from ..reductions.lifted import Lifted
from ..reductions.state import State


@dataclass(frozen=True, eq=False)
class Plane:
    """constant + slope · x."""

    constant: float
    slope: Floats


def last_gains(lifted: Lifted, total: Sum, pairs: Ids) -> Floats:
    """For each of these ascending pairs, a number that its gain never falls below, whatever else is taken."""
    result = lifted.weights(total)[pairs]
    starts = np.searchsorted(pairs, lifted.start)
    for term in total.terms:
        if isinstance(term.function, Modular) or term.joint:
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


def plane_at(lifted: Lifted, chosen: Ids, error: float, threads: int = 1) -> Plane:
    """f(S) ≤ f(T) + the gains at T of the pairs of S outside T - the last gains of the pairs of T outside S."""
    state = State(lifted, chosen, constraints=())
    slope, value = state.changes(threads=threads), lifted.value(chosen)
    size = abs(value)
    if len(chosen):
        slope[chosen] = last_gains(lifted, lifted.problem.objective, chosen)
        size += np.abs(slope[chosen]).sum() + np.abs(lifted.linear[chosen]).sum()
    constant = value - slope[chosen].sum()
    slope += error * np.abs(slope)
    if not lifted.monotone:
        slope += error * np.abs(lifted.linear)
    return Plane(constant + error * size, slope)


def floor_plane(lifted: Lifted, error: float) -> Plane:
    """A plane above -f: modular terms as they are, nonnegative ones as 0, and the others by their last gains."""
    terms = lifted.problem.objective.terms
    rest = Sum(
        tuple(t for t in terms if not isinstance(t.function, Modular) and not np.all(t.function.shape.nonnegative))
    )
    slope, empty = -lifted.linear, sum(rest.value(agent, NO_IDS) for agent in range(lifted.k if rest.terms else 0))
    slope = slope + error * np.abs(slope)
    if rest.terms:
        last = last_gains(lifted, rest, np.arange(lifted.size))
        slope += error * (np.abs(last) + abs(empty)) - last
    return Plane(error * abs(empty) - empty, slope)
