"""The first and last steps of every maximizing route: start from the required pairs, and end on a maximal set."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from masolang.combinatorial.greedy import greedy
from masolang.incremental.state import State
from masolang.ir import NO_IDS, Ids, Mask, Packing, Scope
from masolang.ir.lifted import Lifted, whatever_the_objective
from masolang.runtime.run import Run
from masolang.structure.derived import packing_constraints, structure_of

_CIRCUIT_ENTRIES = 10_000_000  # in memory at once


class Growth(State):
    """A state whose set is independent whenever `fits` is asked, so a matroid can answer for many pairs at once."""

    def fits(self, pairs: Ids, rows_only: bool = False) -> Mask:
        pairs = np.atleast_1d(np.asarray(pairs, np.int64))
        result = super().fits(pairs, rows_only=True)
        for rule, family in () if rows_only else self.systems:
            if rule.scope is not Scope.AGENT:
                result[result] = self._joinable(family, 0, self.chosen, pairs[result])
                continue
            owners = self.lifted.agent[pairs]
            for agent in np.unique(owners[result & rule.agents[owners]]).tolist():
                asking = result & (owners == agent)
                result[asking] = self._joinable(family, agent, self.members(agent), pairs[asking])
        return result

    def _joinable(self, family: Packing, agent: int, held: Ids, pairs: Ids) -> Mask:
        inside = self.lifted.element[held].astype(np.int64)
        outside, place = np.unique(self.lifted.element[pairs].astype(np.int64), return_inverse=True)
        if not family.opaque and len(outside):
            chunks = np.array_split(outside, 1 + len(outside) * len(inside) // _CIRCUIT_ENTRIES)
            return np.concatenate([family.circuits(agent, inside, chunk)[0] for chunk in chunks])[place]
        return np.array([family.contains(agent, np.append(inside, element)) for element in outside], bool)[place]

    def admitter(self) -> Callable[[int], bool]:
        """With several matroids, one refusal is the cue to find all the pairs that no longer fit."""
        if len(self.systems) <= 1 or any(family.opaque for _, family in self.systems):
            return super().admitter()
        alive = np.ones(self.lifted.size, bool)

        def admit(pair: int) -> bool:
            if alive[pair] and not self.fits(np.array([pair]))[0]:
                alive[alive] = self.fits(np.flatnonzero(alive))
            return bool(alive[pair])

        return admit


def contract(lifted: Lifted, chosen: Ids = NO_IDS) -> State:
    """A state that holds the forced pairs, and `chosen`."""
    forced = structure_of(lifted).forced
    return Growth(
        lifted, np.union1d(forced, chosen) if len(chosen) else forced, constraints=packing_constraints(lifted)
    )


@whatever_the_objective
def forced_pairs_fit(lifted: Lifted) -> bool:
    """If not, the model is infeasible. A limit may be below 0, so that not even the empty set fits."""
    structure = structure_of(lifted)
    rows = (part.rows for part in structure.limits + structure.knapsacks if part.binding is not None)
    if not len(structure.forced) and all(np.all(each.upper.dense >= 0) for each in rows):
        return True
    return obeys_limits(lifted, structure.forced)


def obeys_limits(lifted: Lifted, chosen: Ids) -> bool:
    """Whether the set breaks no upper limit."""
    structure, sets = structure_of(lifted), lifted.sets(chosen)
    agents, union = lifted.agent[chosen].astype(np.int64), lifted.element[chosen].astype(np.int64)
    if np.any(np.bincount(union, minlength=lifted.n) > lifted.most):
        return False
    for part in structure.limits + structure.knapsacks:
        if part.family is None:
            continue
        owners = (
            [(0, union)]
            if part.scope is not Scope.AGENT
            else [(i, sets[i]) for i in np.flatnonzero(part.agents).tolist()]
        )
        for owner, members in owners:
            if part.family.linear:
                loads = part.rows.matrix.totals(agents if part.tells_agents_apart else owner, members)
                broken = bool(np.any(loads > part.rows.ceiling(part.rows.upper.of(owner))))
            else:
                broken = not part.family.contains(owner, members)
            if broken:
                return False
    return True


def free_pairs(state: State, run: Run) -> Ids:
    """The pairs that could each be added: this deletes loops and oversize pairs."""
    turns = state.in_turns(np.arange(state.lifted.size), run, any(family.opaque for _, family in state.systems))
    return np.concatenate([pairs[state.fits(pairs)] for pairs in turns])


def fill(lifted: Lifted, chosen: Ids, run: Run) -> Ids:
    """Add the forced pairs and, where there are lower bounds, more until the set is maximal."""
    structure = structure_of(lifted)
    if not structure.demands:
        return np.union1d(structure.forced, chosen)
    state = contract(lifted, chosen)
    greedy(state, run, floor=-np.inf)
    return state.chosen
