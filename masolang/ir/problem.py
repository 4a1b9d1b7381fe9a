"""A whole model over integer ids, and the plain checker that judges every answer."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from masolang.ir.arrays import NO_IDS, Ids, Mask
from masolang.ir.domain import Domain, Origin
from masolang.ir.family import Family
from masolang.ir.scope import Scope
from masolang.ir.sums import Sum

Sets = Sequence[Ids]  # each agent's elements, without repeats


@dataclass(frozen=True, eq=False)
class Constraint:
    """A `family` (UNION), `capacity` (AGENT) or `total` statement. A capacity holds for the `agents` marked.

    The rows of a TOTAL constraint may have a matrix for each agent, but they have one load and one pair of limits.
    """

    family: Family
    scope: Scope = Scope.UNION
    agents: Mask | None = None
    origin: Origin = field(default_factory=Origin)

    def __post_init__(self) -> None:
        assert isinstance(self.scope, Scope) and (self.agents is not None) == (self.scope is Scope.AGENT)

    @property
    def owners(self) -> list[int]:
        """The agent to name in each question to the family: those marked, or 0 where there is one set to test."""
        return np.flatnonzero(self.agents).tolist() if self.scope is Scope.AGENT else [0]


@dataclass(frozen=True, eq=False)
class Copies:
    """Element v goes to between `least[v]` and `most[v]` agents. Family rows then count every copy."""

    least: Ids
    most: Ids
    origin: Origin = field(default_factory=Origin)


@dataclass(frozen=True, eq=False)
class Problem:
    """Without an `agents` declaration, `agents` is Domain("agent", ["agent"]). Neither set is empty."""

    maximize: bool
    agents: Domain
    ground: Domain
    objective: Sum
    constraints: tuple[Constraint, ...] = ()
    copies: Copies | None = None

    @property
    def k(self) -> int:
        return len(self.agents)

    @property
    def n(self) -> int:
        return len(self.ground)

    @property
    def sense(self) -> str:
        return "maximize" if self.maximize else "minimize"

    def agent_values(self, sets: Sets) -> list[float]:
        return [self.objective.value(agent, members) for agent, members in enumerate(sets)]

    def joint_value(self, sets: Sets) -> float:
        agents = np.repeat(np.arange(self.k), [len(members) for members in sets])
        return self.objective.joint_value(agents, np.concatenate([NO_IDS, *sets]))

    def value(self, sets: Sets) -> float:
        return sum(self.agent_values(sets)) + self.joint_value(sets)

    def feasible(self, sets: Sets) -> bool:
        return next(self.violations(sets), None) is None

    def violations(self, sets: Sets) -> Iterator[str]:
        """Each broken constraint, in words."""
        taken = np.concatenate([NO_IDS, *sets])
        yield from self._sharing_violations(np.bincount(taken, minlength=self.n))
        union = taken if self.copies else np.unique(taken)
        for constraint in self.constraints:
            if constraint.scope is Scope.UNION:
                for reason in constraint.family.violations(0, union):
                    yield f"{constraint.origin}: {reason}"
                continue
            for agent in constraint.owners:
                for reason in constraint.family.violations(agent, sets[agent]):
                    yield f"{constraint.origin}, for {self.agents.show(agent)}: {reason}"

    def _sharing_violations(self, takers: Ids) -> Iterator[str]:
        if self.copies is None:
            if len(shared := np.flatnonzero(takers > 1)):
                yield f"given to more than one agent: {self.ground.list(shared)}"
            return
        for word, broken in (("few", takers < self.copies.least), ("many", takers > self.copies.most)):
            if broken.any():
                yield f"{self.copies.origin}: given to too {word} agents: {self.ground.list(np.flatnonzero(broken))}"
