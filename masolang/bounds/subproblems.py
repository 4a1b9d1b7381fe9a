"""What a Lagrangian keeps whole: a superset of the answers over which a plane's maximum is easy."""

from __future__ import annotations

import numpy as np

from masolang.combinatorial.cheapest import cheapest_pairs, cheapest_set
from masolang.families.bases import Bases
from masolang.families.independent import Independent
from masolang.families.matroids.graphic import Graphic
from masolang.families.one_of import OneOf
from masolang.families.oracle import OracleFamily
from masolang.families.path import Path
from masolang.families.spanning_tree import SpanningTree
from masolang.families.st_cut import StCut
from masolang.ir import Constraint, Family, Floats, Ids, Mask
from masolang.ir.lifted import Lifted
from masolang.runtime.effort import CALL_WORK
from masolang.runtime.run import Run


class Subproblem:
    work: float  # of one maximum
    keeps_counts = False  # whether it obeys the nested layers and holds the forced pairs
    obeyed: tuple[Constraint, ...] = ()  # other constraints that need no price beside it

    def best(self, weights: Floats) -> tuple[float, Floats]:
        """The maximum of weights · x, less any costs that are kept here, and a point that attains it."""
        raise NotImplementedError

    def reduce(self, weights: Floats, error: float) -> tuple[float, Floats]:
        """That maximum raised against rounding, and reduced weights as a Guide has them."""
        value, x = self.best(weights)
        return value + error * float(np.abs(weights) @ x), np.zeros(len(weights))


class Members(Subproblem):
    """One family without linear rows: a matroid, trees, paths, cuts, a list of options or an oracle."""

    def __init__(self, lifted: Lifted, constraint: Constraint, run: Run) -> None:
        self.lifted, self.agents, self.run = lifted, constraint.agents, run
        family = constraint.family
        self.family = family.system if isinstance(family, Bases) and not _is_exact(family) else family
        calls = 1 if self.agents is None else int(self.agents.sum())
        self.work = calls * (40 * CALL_WORK + lifted.n * _work_per_element(self.family)) + 10 * lifted.size
        if isinstance(family, Path) and lifted.sign < 0 and lifted.monotone:
            self.obeyed = (constraint,)

    @staticmethod
    def can_keep(family: Family) -> bool:
        return family.slice_limits is None and (family.has_cheapest or family.packing is not None)

    def best(self, weights: Floats) -> tuple[float, Floats]:
        lifted = self.lifted
        x = np.zeros(lifted.size + 1)
        if self.agents is None:
            pairs = cheapest_pairs(lifted, -weights)
            members, times = self._members(0, np.append(-weights, np.inf)[pairs], lifted.least > 0)
            x[pairs[members]] = times
        else:
            x[:-1] = (weights > 0) & ~self.agents[lifted.agent]
            for agent in np.flatnonzero(self.agents).tolist():
                own, cost = lifted.pairs_of(agent), np.full(lifted.n, np.inf)
                cost[lifted.element[own]] = -weights[own]
                members, times = self._members(agent, cost, np.zeros(lifted.n, bool))
                x[lifted.pair(agent, members)] = times
        return float(weights @ x[:-1]), x[:-1]

    def _members(self, agent: int, cost: Floats, required: Mask) -> tuple[Ids, float]:
        """A set, and how many times over it must be counted to be as cheap as any member of the family."""
        family, paying = self.family, np.flatnonzero(cost < 0)
        if isinstance(family, OracleFamily) or (agent and not isinstance(family, SpanningTree | Path | StCut)):
            return _by_agent(family, agent, cost)
        members = cheapest_set(family, cost, required & (not isinstance(family, Path)), self.run).members
        if members is None:  # no answer exists, so any set will do
            return paying, 1.0
        return np.union1d(members, paying) if isinstance(family, Path) else members, 1.0


def _by_agent(family: Family, agent: int, cost: Floats) -> tuple[Ids, float]:
    """For the families that may differ by agent. Greedy on a p-system gets 1/p of the best weight."""
    if isinstance(family, OneOf):
        best = min(family.listed(agent), key=lambda members: cost[members].sum(), default=np.flatnonzero(cost < 0))
        return best[cost[best] < np.inf], 1.0
    system = family.system if isinstance(family, Bases) else family
    assert isinstance(system, Independent | OracleFamily)
    order, take = np.argsort(cost, kind="stable"), system.builder(agent)
    order = order[cost[order] < (np.inf if isinstance(family, Bases) else 0)]
    return np.array([element for element in order.tolist() if take(element)], np.int64), system.p(agent)


def _is_exact(bases: Bases) -> bool:
    return bases.has_cheapest and None not in bases.ranks


def _work_per_element(family: Family) -> float:
    system = family.system if isinstance(family, Bases) else family
    if isinstance(system, Independent) and not isinstance(system.matroid, Graphic):
        return 6000
    return 50_000 if isinstance(system, OracleFamily) else 250
