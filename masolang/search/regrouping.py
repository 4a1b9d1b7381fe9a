"""Moves that many elements must make together before any of them pays: closing, growing or replacing an agent.

They escape the local optima that fixed costs and volume discounts create. The union never changes.
"""

from __future__ import annotations

import numpy as np

from masolang.incremental.state import State
from masolang.ir import Ids, Scope
from masolang.ir.lifted import Lifted
from masolang.runtime import effort
from masolang.runtime.run import Run

Move = tuple[int | None, int | None]  # the agent to close, and then the agent to grow

_RIVALS = 3  # busy agents that each idle one tries to replace, in one pass


def regroup(lifted: Lifted, start: Ids, run: Run, work: float) -> Ids:
    state = _state(lifted, start)
    pair_work = 100 + state.entries_per_pair + (effort.PYTHON_CALL_WORK + 1000 * len(start)) * bool(state.trackers)
    improved = True
    while improved:
        improved = False
        for move in _moves(state, run):
            if work <= 0 or run.stopped:
                return state.chosen
            before, value = state.chosen, state.value
            work -= (4 * pair_work * len(before) + 400_000) * (2 - move.count(None))
            if _make(state, move) and state.value < value - 1e-12 * abs(value):
                improved = True
            else:
                state.reset(before)
    return state.chosen


def shaken(lifted: Lifted, start: Ids, run: Run) -> Ids | None:
    """The answer after one move at random, whatever it costs. It may pay once the union has adapted."""
    state = _state(lifted, start)
    moves = _moves(state, run)
    return state.chosen if _make(state, moves[run.rng.integers(len(moves))]) else None


def _state(lifted: Lifted, start: Ids) -> State:
    return State(lifted, start, constraints=tuple(c for c in lifted.constraints if c.scope is Scope.AGENT))


def _moves(state: State, run: Run) -> list[Move]:
    """Single moves in a random order, and then replacements."""
    agents, size = run.rng.permutation(state.lifted.k), state.engine.size
    busy, idle = agents[size[agents] > 0], agents[size[agents] == 0]
    moves: list[Move] = [(agent, None) for agent in busy.tolist()]
    moves += [(None, agent) for agent in agents.tolist()]
    moves = [moves[place] for place in run.rng.permutation(len(moves))]
    return moves + [(old, new) for new in idle.tolist() for old in run.rng.permutation(busy)[:_RIVALS].tolist()]


def _make(state: State, move: Move) -> bool:
    closing, growing = move
    return (closing is None or close_agent(state, closing)) and (growing is None or grow_agent(state, growing))


def close_agent(state: State, agent: int) -> bool:
    """Hand each of the agent's elements to the cheapest other agent. Says whether all found one."""
    lifted = state.lifted
    leaving = np.setdiff1d(state.members(agent), lifted.forced)
    state.toggle(leaving)
    offers = lifted.by_element[lifted.element[leaving]].indices
    offers = offers[lifted.agent[offers] != agent]
    state.add_fitting(offers[np.argsort(state.changes(offers), kind="stable")])
    return bool(state.engine.takers[lifted.element[leaving]].all())


def grow_agent(state: State, agent: int) -> bool:
    """Move others' elements to the agent, the most promising first, and keep the best prefix."""
    lifted = state.lifted
    held = np.setdiff1d(state.chosen, lifted.forced)
    held = held[lifted.agent[held] != agent]
    wanted = lifted.pair(agent, lifted.element[held])
    held, wanted = held[wanted >= 0], wanted[wanted >= 0]
    if not len(held):
        return False
    # Priced as if the agent had all the others, so that no one element carries its set-up costs.
    saving = state.changes(held)
    state.toggle(wanted)
    order = np.argsort(saving - state.changes(wanted), kind="stable")
    state.toggle(wanted)
    moves = np.column_stack([held[order], wanted[order]]).ravel()
    kept = 2 * int(np.argmin(np.cumsum(state.toggle(moves))[1::2])) + 2
    state.toggle(moves[kept:])
    members = lifted.element[state.members(agent)]
    return all(c.family.contains(agent, members) for c in state.constraints if agent in c.owners)
