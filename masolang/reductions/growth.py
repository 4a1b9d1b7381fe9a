"""The first and last steps of every maximizing route: start from the required pairs, and end on a maximal set."""

from __future__ import annotations

import numpy as np

from ..ir import NO_IDS, Ids
from ..runtime.run import Run
from .greedy import greedy
from .lifted import Lifted
from .state import State
from .structure import packing_constraints, structure_of


def contract(lifted: Lifted, chosen: Ids = NO_IDS) -> State:
    """A state that holds the forced pairs, and `chosen`."""
    return State(lifted, np.union1d(structure_of(lifted).forced, chosen), constraints=packing_constraints(lifted))


def forced_pairs_fit(lifted: Lifted) -> bool:
    """Whether the forced pairs obey every upper limit. If not, the model is infeasible."""
    structure = structure_of(lifted)
    if not len(structure.forced):
        return True
    sets, union = lifted.sets(structure.forced), lifted.element[structure.forced].astype(np.int64)
    if np.any(np.bincount(union, minlength=lifted.n) > lifted.most):
        return False
    for part in structure.limits + structure.knapsacks:
        owners = [(0, union)] if part.agents is None else [(i, sets[i]) for i in np.flatnonzero(part.agents).tolist()]
        if part.kind == "size":
            if any(len(members) > part.rows.upper.of(agent)[0] for agent, members in owners):
                return False
        elif part.family is not None and not all(part.family.contains(agent, members) for agent, members in owners):
            return False
    return True


def free_pairs(state: State) -> Ids:
    """The pairs that could each be added: this deletes loops and oversize pairs."""
    return np.flatnonzero(state.fits(np.arange(state.lifted.size)))


def fill(lifted: Lifted, chosen: Ids, run: Run) -> Ids:
    """Add the forced pairs and, where there are lower bounds, more until the set is maximal."""
    structure = structure_of(lifted)
    if not structure.demands:
        return np.union1d(structure.forced, chosen)
    state = contract(lifted, chosen)
    greedy(state, run, floor=-np.inf)
    return state.chosen
