"""Algorithm 1, the rounding of Chekuri and Ene."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from masolang.ir import NO_IDS, Floats, Ids, Mask
from masolang.ir.arrays import mask_of
from masolang.ir.lifted import Lifted
from masolang.runtime.run import Run

SetCost = Callable[[Ids], float]


def scale_up(x: Floats, level: float) -> Floats:
    """Now each element at or above the threshold has a total of 1 or more, at 1/level times the cost or less."""
    return np.minimum(x / level, 1.0)


def draw_level_sets(lifted: Lifted, x: Floats, wanted: Mask, run: Run) -> Ids:
    """Give a random agent i its set {v : z_i(v) ≥ θ} for a random θ, until the wanted elements are covered.

    Returns the pairs in the order drawn. If each wanted element has a total of 1 or more, they cost at most
    (1 + ln |wanted|) · Σ f_i^L(z_i) in expectation. Draws that would cover nothing new are never made.
    """
    waiting = np.flatnonzero((x > 0) & wanted[lifted.element])
    support = np.flatnonzero(x > 0)
    start, levels = np.searchsorted(support, lifted.start), np.full(lifted.k, np.inf)
    covered, drawn = np.zeros(lifted.n, bool), [NO_IDS]
    while len(waiting):
        run.check()
        firsts = np.flatnonzero(np.diff(lifted.agent[waiting], prepend=-1))
        reach = np.maximum.reduceat(x[waiting], firsts)
        place = run.rng.choice(len(reach), p=reach / reach.sum())
        agent, level = lifted.agent[waiting[firsts[place]]], reach[place] * (1 - run.rng.random())
        own = support[start[agent] : start[agent + 1]]
        drawn.append(own[(x[own] >= level) & (x[own] < levels[agent])])
        levels[agent], covered[lifted.element[drawn[-1]]] = level, True
        waiting = waiting[~covered[lifted.element[waiting]]]
    return np.concatenate(drawn)


def keep_first(lifted: Lifted, drawn: Ids) -> Ids:
    """Uncrossing when h = 0: an element stays with the agent that drew it first. No monotone cost rises."""
    return np.sort(drawn[np.unique(lifted.element[drawn], return_index=True)[1]])


def uncross(lifted: Lifted, drawn: Ids, shared: SetCost, run: Run) -> Ids:
    """Make the sets disjoint and keep their union, without raising Σ h(S_i) for a symmetric submodular h.

    As h(A - B) + h(B - A) ≤ h(A) + h(B), one of two sets can always give up their overlap at no cost.
    """
    sets, holder = lifted.sets(drawn), np.full(lifted.n, -1)
    for agent in range(lifted.k):
        for other in np.setdiff1d(holder[sets[agent]], [-1]).tolist():
            run.check()
            mine, theirs = np.setdiff1d(sets[agent], sets[other]), np.setdiff1d(sets[other], sets[agent])
            if shared(theirs) - shared(sets[other]) <= shared(mine) - shared(sets[agent]):
                sets[other] = theirs
            else:
                sets[agent] = mine
        holder[sets[agent]] = agent
    return lifted.chosen(sets)


def symmetrize(shared: SetCost, n: int) -> SetCost:
    """Corollary 2: h(S) + h(V - S). Over a partition of all of V, even a fractional one, it is at most k times h."""
    return lambda members: shared(members) + shared(np.flatnonzero(~mask_of(members, n)))
