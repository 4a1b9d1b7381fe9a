"""Points of the Lovász relaxation, as vectors by pair: their cost, and their rounding for a single agent."""

from __future__ import annotations

from bisect import bisect_left

import numpy as np

from masolang.algorithms.roundoff import allowance
from masolang.combinatorial.blocking import Blocking
from masolang.combinatorial.cheapest import cheapest_pairs
from masolang.combinatorial.costs import core_value
from masolang.incremental.state import State
from masolang.ir import NO_IDS, Floats, Ids
from masolang.ir.lifted import Lifted
from masolang.runtime.run import Run

_NOISE = 1e-9
_TRACE = 1e-12  # too little to cost anything


def lovasz_value(lifted: Lifted, x: Floats, run: Run) -> float:
    """Σ_i f_i^L(z_i), rounded up: the expected cost of {pairs with x ≥ θ}, for θ uniform in [0, 1]."""
    support = np.flatnonzero(x > 0)
    order = support[np.argsort(-x[support], kind="stable")]
    parts = np.append(State(lifted, constraints=()).toggle_all(order, run) * x[order], core_value(lifted, NO_IDS))
    return float(parts.sum() + allowance(np.abs(parts).sum(), len(parts)))


def totals(lifted: Lifted, x: Floats) -> Floats:
    """z = z_1 + ... + z_k."""
    return np.bincount(lifted.element, x, lifted.n)


def denoise(blocking: Blocking, x: Floats) -> Floats:
    """A solver's point, with `require` met exactly and no total above 1.

    An element with no weight gets a trace, so that it has an agent if rounding can't do without it.
    """
    lifted = blocking.lifted
    x = np.where((x > _NOISE) & blocking.available[lifted.element], np.minimum(x, 1.0), 0.0)
    x[np.isin(lifted.element, lifted.element[lifted.forced])] = 0.0
    x[lifted.forced] = 1.0
    x[cheapest_pairs(lifted, lifted.linear)[blocking.available & (totals(lifted, x) == 0)]] = _TRACE
    z = totals(lifted, x)
    return x / np.where(blocking.required | (z > 1), z, 1.0)[lifted.element]


def threshold(blocking: Blocking, z: Floats) -> float:
    """The largest θ for which {v : z(v) ≥ θ} holds a feasible set. The support of z must hold one.

    Theorem 9: if z(B) ≥ 1 for every blocker B then θ ≥ 1/β, and so a monotone f pays at most β · f^L(z) for the set.
    """
    levels = np.concatenate([[np.inf], np.unique(z[z > 0])[::-1]])
    place = bisect_left(levels, True, hi=len(levels) - 1, key=lambda level: blocking.holds_member(z >= level))
    return float(levels[place])


def prune_back(blocking: Blocking, z: Floats, level: float, preference: Floats) -> Ids:
    """Lemma 4: a feasible subset of the threshold set. It keeps the elements of large `preference`, at most 1."""
    members = blocking.prune(z >= level, 1 + _NOISE - preference)
    assert members is not None
    return members


def round_one_agent(blocking: Blocking, x: Floats, preference: Floats) -> Ids:
    """Round a point whose agents have disjoint supports V_i, as one agent with g(S) = Σ f_i(S ∩ V_i).

    By Proposition 1, g^L(z) = Σ f_i^L(z_i), so the answer costs at most α = β times as much as the point.
    """
    lifted, z = blocking.lifted, totals(blocking.lifted, x)
    members = prune_back(blocking, z, threshold(blocking, z), preference)
    return np.sort(cheapest_pairs(lifted, -x)[members])
