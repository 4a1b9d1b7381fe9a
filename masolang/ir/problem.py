"""A whole model over integer ids, and the plain checker that judges every answer."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from masolang.ir.arrays import Ids, Mask, Sets, distinct, pairs_of
from masolang.ir.domain import Domain, Origin
from masolang.ir.family import Family
from masolang.ir.oracles import CachedOracle
from masolang.ir.scope import Scope
from masolang.ir.sums import Sum, Term


def no_agents() -> Mask:
    """The marks of something whose scope is not AGENT."""
    return np.zeros(0, bool)


@dataclass(frozen=True, eq=False)
class Constraint:
    """A `family` (UNION), `capacity` (AGENT) or `total` statement. A capacity holds for the `agents` marked.

    The rows of a TOTAL constraint may have a matrix for each agent, but they have one load and one pair of limits.
    If `family` is an older form that a comparison came to, `stated` is that comparison. A constraint that is
    `implied` was not written: it keeps the term at its origin finite.
    """

    family: Family
    scope: Scope = Scope.UNION
    agents: Mask = field(default_factory=no_agents)
    origin: Origin = field(default_factory=Origin)
    stated: Family | None = None
    implied: bool = False

    def __post_init__(self) -> None:
        if self.scope is not Scope.AGENT:
            object.__setattr__(self, "agents", no_agents())

    @property
    def written(self) -> bool:
        """Whether it is a statement of the model, and not one that a term implies or that a question adds."""
        return self.origin.line > 0 and not self.implied

    @property
    def place(self) -> str:
        """How a message about breaking it begins."""
        return str(self.origin) + (" is infinite" if self.implied else "")

    def holds_for(self, agent: int) -> bool:
        """Whether it is a capacity of this agent."""
        return self.scope is Scope.AGENT and bool(self.agents[agent])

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

    def differs_only_in_objective(self, other: Problem) -> bool:
        """Whether all else is the very same objects."""
        own = self.maximize, self.agents, self.ground, self.constraints, self.copies
        return own == (other.maximize, other.agents, other.ground, other.constraints, other.copies)

    def every_term(self) -> Iterator[Term]:
        """Each term as the model states it: in the objective and in comparisons, inside others too."""
        pending = list(self.objective.stated.terms)
        for constraint in self.constraints:
            if limits := constraint.family.slice_limits:
                pending += (piece.term for piece in limits.slices.pieces)
        for term in pending:
            yield term
            pending += (replace(inner, scope=term.scope) for inner in term.function.inner_terms)
            if (slices := term.function.slices) is not None:
                pending += (piece.term for piece in slices.pieces)

    @property
    def callbacks(self) -> set[CachedOracle]:
        """The user's Python functions that the model calls."""
        families = (constraint.family.packing or constraint.family for constraint in self.constraints)
        forms = [*(term.function for term in self.every_term()), *families]
        return {oracle for form in forms for oracle in form.callbacks}  # type: ignore[attr-defined]

    def agent_values(self, sets: Sets) -> list[float]:
        totals = np.zeros(len(sets))
        with np.errstate(invalid="ignore", over="ignore"):
            for term in self.objective.stated.terms:
                if term.scope is Scope.AGENT:
                    totals += term.scale * term.function.values(sets, term.scale != 0)
        return totals.tolist()

    def joint_value(self, sets: Sets) -> float:
        stated = self.objective.stated
        return 0.0 if all(term.scope is Scope.AGENT for term in stated.terms) else stated.joint_value(*pairs_of(sets))

    def value(self, sets: Sets) -> float:
        return sum(self.agent_values(sets)) + self.joint_value(sets)

    def feasible(self, sets: Sets) -> bool:
        return next(self.violations(sets), None) is None

    def violations(self, sets: Sets) -> Iterator[str]:
        """Each broken constraint, in words."""
        agents, taken = pairs_of(sets)
        union = taken if self.copies else distinct(taken)
        if self.copies or len(union) < len(taken):
            yield from self._sharing_violations(np.bincount(taken, minlength=self.n))
        for constraint in self.constraints:
            members = taken if constraint.scope is Scope.TOTAL else union
            broken = self._broken(constraint, constraint.family, sets, agents, members)
            if constraint.stated is not None and (found := list(broken)):  # say it in the terms that were written
                yield from list(self._broken(constraint, constraint.stated, sets, agents, members)) or found
            else:
                yield from broken

    def _broken(self, constraint: Constraint, family: Family, sets: Sets, agents: Ids, members: Ids) -> Iterator[str]:
        if constraint.scope is Scope.AGENT:
            for agent, reason in family.own_violations(constraint.owners, sets):
                yield f"{constraint.place}, for {self.agents.show(agent)}: {reason}"
            return
        is_union = constraint.scope is Scope.UNION
        for reason in family.violations(0, members) if is_union else family.total_violations(agents, members):
            yield f"{constraint.place}: {reason}"

    def _sharing_violations(self, takers: Ids) -> Iterator[str]:
        if self.copies is None:
            if len(shared := np.flatnonzero(takers > 1)):
                yield f"given to more than one agent: {self.ground.list(shared)}"
            return
        for word, broken in (("few", takers < self.copies.least), ("many", takers > self.copies.most)):
            if broken.any():
                yield f"{self.copies.origin}: given to too {word} agents: {self.ground.list(np.flatnonzero(broken))}"
