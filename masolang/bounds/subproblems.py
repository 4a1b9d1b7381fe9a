"""What a Lagrangian keeps whole: a superset of the answers over which a plane's maximum is easy."""

from __future__ import annotations

import numpy as np

from masolang.combinatorial.cheapest import cheapest_pairs, cheapest_set
from masolang.ir import Constraint, Family, Floats, Ids, Mask, Scope
from masolang.ir.lifted import Lifted
from masolang.runtime.effort import CALL_WORK
from masolang.runtime.run import Run

_TEST_WORK = 50_000  # of one test of independence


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
    """One family without linear rows, such as a matroid, trees, paths, cuts, a list of options or an oracle."""

    def __init__(self, lifted: Lifted, constraint: Constraint, run: Run) -> None:
        self.lifted, self.constraint, self.family, self.run = lifted, constraint, constraint.family, run
        algorithm = self.family.algorithm
        if algorithm and (algorithm.takes_any or (lifted.sign < 0 and lifted.monotone)):
            self.obeyed = (constraint,)
        each = algorithm.work if algorithm else lifted.n * _TEST_WORK
        self.work = len(constraint.owners) * (40 * CALL_WORK + each) + 10 * lifted.size

    @staticmethod
    def can_keep(family: Family) -> bool:
        return family.algorithm is not None or (family.packing is not None and family.packing.p(0) is not None)

    def best(self, weights: Floats) -> tuple[float, Floats]:
        lifted, agents = self.lifted, self.constraint.agents
        x = np.zeros(lifted.size + 1)
        if self.constraint.scope is not Scope.AGENT:
            pairs = cheapest_pairs(lifted, -weights)
            value, members, times = self._members(0, np.append(-weights, np.inf)[pairs], lifted.least > 0)
            x[pairs[members]] = times
            return value, x[:-1]
        x[:-1] = (weights > 0) & ~agents[lifted.agent]
        value = float(weights @ x[:-1])
        for agent in self.constraint.owners:
            own, cost = lifted.pairs_of(agent), np.full(lifted.n, np.inf)
            cost[lifted.element[own]] = -weights[own]
            gained, members, times = self._members(agent, cost, np.zeros(lifted.n, bool))
            x[lifted.pair(agent, members)] = times
            value += gained
        return value, x[:-1]

    def _members(self, agent: int, cost: Floats, required: Mask) -> tuple[float, Ids, float]:
        """The most that a member can gain, and a set that gains as much when it is counted so many times over."""
        family, paying = self.family, np.flatnonzero(cost < 0)
        if (algorithm := family.algorithm) is None:
            system = family.packing
            assert system is not None
            members = system.greedy_set(agent, paying[np.argsort(cost[paying], kind="stable")], self.run)
            times = system.p(agent) or 1.0
            return -times * float(cost[members].sum()), members, times  # greedy on a p-system gets 1/p of the best
        found = cheapest_set(family, cost, required & algorithm.takes_any, self.run, agent)
        if found.members is None:
            return -float(cost[paying].sum()), paying, 1.0
        return -found.bound, found.members if algorithm.takes_any else np.union1d(found.members, paying), 1.0
