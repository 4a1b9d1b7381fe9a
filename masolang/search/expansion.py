"""Expansion moves for costs with cuts: one agent takes the best subset of the others' elements, by a minimum cut.

The change in cost is submodular in that subset. Its pairwise part is kept exactly, and the rest is bounded from
above by single moves, so no move makes the answer worse.
"""

from __future__ import annotations

import numpy as np

from masolang.algorithms.mincut import cheapest_side
from masolang.incremental.state import State
from masolang.ir import Ids, Scope
from masolang.ir.lifted import Lifted
from masolang.runtime.run import Run


def expand_all(lifted: Lifted, start: Ids, run: Run, work: float) -> Ids:
    state, idle = State(lifted, start, constraints=()), 0
    order = run.rng.permutation(lifted.k).tolist()
    while idle < lifted.k and work > 0 and not run.stopped:
        before = state.value
        work -= expand(state, order[0])
        idle = 0 if state.value < before - 1e-12 * abs(before) else idle + 1
        order.append(order.pop(0))
    return state.chosen


def expand(state: State, agent: int) -> float:
    """Make the agent's best expansion. Returns the work done."""
    lifted = state.lifted
    held = np.setdiff1d(state.chosen, lifted.forced)
    wanted = lifted.pair(agent, lifted.element[held])
    movable = (wanted >= 0) & (wanted != held)
    held, wanted = held[movable], wanted[movable]
    if not len(held):
        return 1e5
    owner, elements = lifted.agent[held], lifted.element[held]
    linear = state.changes(held) + state.changes(wanted)
    tails, heads, bonuses = [], [], []
    for term in lifted.problem.objective.terms:
        if term.scope is Scope.AGENT and term.function.links:
            penalty = term.function.links.penalty
            gained = penalty.rows(agent, elements)[:, elements].tocoo()
            left = penalty.rows(owner, elements)[:, elements].tocoo()
            together = owner[left.row] == owner[left.col]
            tails += [gained.row, left.row[together]]
            heads += [gained.col, left.col[together]]
            bonuses += [term.scale[agent] * gained.data, (term.scale[owner[left.row]] * left.data)[together]]
    # Two that move together save b, and -b·y_u·y_v = -b/2·(y_u + y_v) + b/2·[y_u ≠ y_v]. Each is listed both ways.
    tail, head, half = np.concatenate(tails), np.concatenate(heads), np.concatenate(bonuses) / 2
    moving = cheapest_side(linear - np.bincount(tail, half, len(held)), tail, head, half)
    if moving is not None:
        state.toggle(np.concatenate([held[moving], wanted[moving]]))
    return 1e6 + 200 * (len(held) + len(tail))
