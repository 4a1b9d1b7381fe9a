"""A model with its data, and what every solve of it shares. The public `Model` wraps one."""

from __future__ import annotations

import os
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from masolang.compiler import Compiled
from masolang.errors import Diagnostic
from masolang.ir import Constraint, Problem, Sets
from masolang.ir.lifted import Lifted
from masolang.planner.plan import Plan, Survey, make_plan

FilePath = str | os.PathLike[str]


@dataclass(frozen=True)
class Evaluation:
    """An assignment's value, and each constraint that it breaks, in words."""

    value: float
    violations: list[str]
    agent_values: dict[Any, float]

    @property
    def feasible(self) -> bool:
        return not self.violations


class Instance:
    """It never changes, and may be solved from several threads. `seconds` is the time that compiling took.

    One that is `partial` has only the elements that a cluster's parts picked, so it proves nothing about the others.
    """

    partial = False

    def __init__(self, compiled: Compiled, seconds: float = 0.0, partial: bool = False) -> None:
        self.compiled, self.seconds, self.partial = compiled, seconds, partial

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy holds the compiled data, and works out again what follows from it."""
        return Instance, (self.compiled, self.seconds, self.partial)

    @cached_property
    def warnings(self) -> tuple[Diagnostic, ...]:
        """Likely mistakes, in the order of the model's lines."""
        return tuple(self.compiled.warnings())

    @property
    def problem(self) -> Problem:
        return self.compiled.problem

    @cached_property
    def lifted(self) -> Lifted:
        return Lifted(self.problem)

    @cached_property
    def survey(self) -> Survey:
        return Survey(self.lifted)

    def with_data(self, data: Mapping[str, Any]) -> Instance:
        """If the new data touches only the objective, all that is known of the pairs and the constraints is kept."""
        started, compiled = time.monotonic(), self.compiled.with_data(data)
        renewed = Instance(compiled, time.monotonic() - started)
        if compiled.problem.differs_only_in_objective(self.problem):
            renewed.lifted = self.lifted.with_objective(compiled.problem)
        return renewed

    @property
    def files(self) -> tuple[Path, ...]:
        return self.compiled.files

    def plan(self, method: str | None = None) -> Plan:
        return make_plan(self.survey, method)

    def constrained(self, *constraints: Constraint) -> Instance:
        problem = replace(self.problem, constraints=(*self.problem.constraints, *constraints))
        return Instance(replace(self.compiled, problem=problem), self.seconds)

    def sets(self, assignment: Mapping[Any, Any] | FilePath, dropped: list[str] | None = None) -> Sets:
        """Each agent's element ids, from a mapping of members or a file."""
        from masolang.data.assignments import read_assignment, resolve_assignment

        if isinstance(assignment, str | os.PathLike):
            return read_assignment(Path(assignment), self.problem, dropped)
        return resolve_assignment(assignment, self.problem, dropped=dropped)

    def surviving_sets(self, assignment: Mapping[Any, Any] | FilePath) -> tuple[Sets, list[str]]:
        """What is left of an earlier answer, and the names in it that the data no longer has."""
        dropped: list[str] = []
        sets = self.sets(assignment, dropped)
        if dropped and not any(map(len, sets)):
            self.sets(assignment)  # nothing in it is known, so it belongs to another model: this raises
        return sets, list(dict.fromkeys(dropped))

    def evaluate(self, assignment: Mapping[Any, Any] | FilePath) -> Evaluation:
        return self.evaluate_sets(self.sets(assignment))

    def evaluate_sets(self, sets: Sets) -> Evaluation:
        problem = self.problem
        values = problem.agent_values(sets)
        by_agent = {problem.agents.given(agent): value for agent, value in enumerate(values)}
        return Evaluation(sum(values) + problem.joint_value(sets), list(problem.violations(sets)), by_agent)

    def oracle_calls(self) -> int:
        return sum(oracle.calls for oracle in self.problem.callbacks)

    def describe(self) -> str:
        problem = self.problem
        return f"{problem.sense} over {problem.k} {problem.agents.name} x {problem.n} {problem.ground.name}"
