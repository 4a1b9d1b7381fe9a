"""What a solve returns, and what evaluating an assignment does."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from masolang.frames import Tabular
from masolang.ir import Ids
from masolang.runtime.run import Run

if TYPE_CHECKING:
    from masolang.explain.binding import Binding
    from masolang.explain.conflict import Conflict
    from masolang.model import Model
    from masolang.solver.solve import Result

FORMAT = 1


@dataclass(frozen=True)
class Evaluation:
    """An assignment's value, and each constraint that it breaks, in words."""

    value: float
    violations: list[str]
    agent_values: dict[Any, float]

    @property
    def feasible(self) -> bool:
        return not self.violations


class Solution(Tabular):
    """An answer that has passed the model's checker, with a proven bound. `to_dict()` is its JSON form."""

    def __init__(
        self,
        model: Model,
        result: Result,
        seed: int,
        seconds: float,
        raw: bool = False,
        time_limit: float | None = None,
    ) -> None:
        self._model, self._result, self._raw = model, result, raw
        self._spare_seconds = math.inf if time_limit is None else max(time_limit - seconds, 0.3)
        self._sets: list[Ids] | None = None if result.chosen is None else model._lifted.sets(result.chosen)
        self.status, self.sense = result.status, model._lifted.problem.sense
        self.value, self.bound, self.gap = result.value, result.bound, result.gap
        self.method, self.guarantee = result.promise.method, result.promise.guarantee
        self.kept_by, self.note = result.promise.kept_by, result.promise.note
        self.interrupted = result.interrupted
        self.seed = int(seed)
        self.seconds = {"compile": model._seconds, "solve": seconds}
        self.oracle_calls = model._oracle_calls()

    @cached_property
    def assignment(self) -> dict[Any, list[Any]] | None:
        """Each agent's members, as the objects that were given."""
        if self._sets is None:
            return None
        agents, ground = self._model._lifted.problem.agents, self._model._lifted.problem.ground
        return {agents.given(i): [ground.given(v) for v in members.tolist()] for i, members in enumerate(self._sets)}

    @cached_property
    def agent_values(self) -> dict[Any, float] | None:
        if self._sets is None:
            return None
        problem = self._model._lifted.problem
        return {problem.agents.given(i): value for i, value in enumerate(problem.agent_values(self._sets))}

    @cached_property
    def binding(self) -> list[Binding]:
        """The constraints that the answer meets exactly, with an estimate of what one more unit is worth."""
        if self._result.chosen is None:
            return []
        from masolang.explain.binding import binding_constraints

        return binding_constraints(
            self._model._lifted, self._result.chosen, Run(), priced=not (self._raw or self.interrupted)
        )

    @cached_property
    def conflict(self) -> Conflict | None:
        """Why the model is infeasible, if it is."""
        if self.status != "infeasible":
            return None
        from masolang.explain.conflict import explain_infeasibility

        return explain_infeasibility(self._model._lifted, Run().fork(self._spare_seconds))

    def to_dict(self) -> dict[str, Any]:
        problem = self._model._lifted.problem
        assignment = values = None
        if self._sets is not None and self.agent_values is not None:
            names = [problem.agents.show(agent) for agent in range(problem.k)]
            labels = ([problem.ground.labels[v] for v in members.tolist()] for members in self._sets)
            listed = ([label if isinstance(label, str) else list(label) for label in own] for own in labels)
            assignment = dict(zip(names, listed, strict=True))
            values = dict(zip(names, self.agent_values.values(), strict=True))
        return {
            "format": FORMAT,
            "status": self.status,
            "sense": self.sense,
            "value": self.value,
            "bound": self.bound,
            "gap": self.gap,
            "assignment": assignment,
            "agent_values": values,
            "method": self.method,
            "guarantee": self.guarantee and self.guarantee.to_dict(),
            "kept_by": self.kept_by,
            "note": self.note,
            "binding": [binding.to_dict() for binding in self.binding],
            "conflict": self.conflict and self.conflict.to_dict(),
            "oracle_calls": self.oracle_calls,
            "interrupted": self.interrupted,
            "seed": self.seed,
            "seconds": dict(self.seconds),
        }

    def _columns(self) -> dict[str, list[Any]]:
        """One row for each (agent, element), in columns named after the two sets."""
        problem, assignment = self._model._lifted.problem, self.assignment or {}
        agents = problem.agents.name + "_" * (problem.agents.name == problem.ground.name)
        return {
            agents: [agent for agent, members in assignment.items() for _ in members],
            problem.ground.name: [member for members in assignment.values() for member in members],
        }

    def __repr__(self) -> str:
        figures = (f"{name} {x:.8g}" for name, x in (("value", self.value), ("bound", self.bound)) if x is not None)
        return f"<Solution {', '.join([self.status, *figures])}>"

    def _repr_html_(self) -> str:
        from masolang.report.display import solution_html

        return solution_html(self)
