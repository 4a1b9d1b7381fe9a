"""What a solve returns, with everything that can be said about it."""

from __future__ import annotations

import math
import time
from functools import cached_property
from typing import Any

from masolang.explain.binding import Binding, binding_constraints
from masolang.explain.breakdown import Breakdown, break_down
from masolang.explain.changes import Change, changes_as_json, changes_between
from masolang.explain.conflict import Conflict, explain_infeasibility
from masolang.explain.estimates import fresh_estimates
from masolang.explain.ranking import Ranking, rank
from masolang.ir import Ids, Sets
from masolang.planner.instance import Instance
from masolang.planner.plan import make_plan
from masolang.runtime.run import Run
from masolang.solver.options import Options
from masolang.solver.solve import Result, solve

FORMAT = 1


class Answer:
    """A result in the model's own words, with its explanations. The public `Solution` wraps one."""

    def __init__(
        self,
        instance: Instance,
        result: Result,
        seed: int,
        seconds: float,
        raw: bool = False,
        time_limit: float | None = None,
    ) -> None:
        self.instance, self.result, self.raw = instance, result, raw
        self._spare_seconds = math.inf if time_limit is None else max(time_limit - seconds, 0.3)
        self.sets: list[Ids] | None = None if result.chosen is None else instance.lifted.sets(result.chosen)
        self.status, self.sense = result.status, instance.problem.sense
        self.value, self.bound, self.gap = result.value, result.bound, result.gap
        self.method, self.guarantee = result.promise.method, result.promise.guarantee
        self.kept_by, self.note = result.promise.kept_by, result.promise.note
        self.found_by, self.proved_by = result.found_by, result.proved_by
        self.interrupted, self.remarks = result.interrupted, list(result.remarks)
        self.seed = int(seed)
        self.seconds = {"compile": instance.seconds, "solve": seconds}
        self.oracle_calls = instance.oracle_calls()
        self.start: Sets | None = None  # the answer that `changes` counts from
        self.dropped: list[str] = []  # the names in the start that the data no longer has

    def remark(self, text: str) -> None:
        """Add something that the user should know to the note."""
        self.remarks.append(text)
        self.note = f"{self.note}; {text}" if self.note else text

    @cached_property
    def breakdown(self) -> list[Breakdown]:
        return [] if self.sets is None else break_down(self.instance.problem, self.sets)

    @cached_property
    def estimates(self) -> list[dict[str, Any]]:
        return [] if self.sets is None else fresh_estimates(self.instance.problem, self.sets)

    @cached_property
    def ranking(self) -> Ranking | None:
        return None if self.result.chosen is None else rank(self.instance.lifted, self.result.chosen)

    @property
    def changes(self) -> list[Change] | None:
        if self.start is None or self.sets is None:
            return None
        return changes_between(self.instance.problem, self.start, self.sets)

    @cached_property
    def assignment(self) -> dict[Any, list[Any]] | None:
        """Each agent's members, as the objects that were given."""
        if self.sets is None:
            return None
        agents, ground = self.instance.problem.agents, self.instance.problem.ground
        return {agents.given(i): [ground.given(v) for v in members.tolist()] for i, members in enumerate(self.sets)}

    @cached_property
    def agent_values(self) -> dict[Any, float] | None:
        if self.sets is None:
            return None
        problem = self.instance.problem
        return {problem.agents.given(i): value for i, value in enumerate(problem.agent_values(self.sets))}

    @cached_property
    def binding(self) -> list[Binding]:
        """The constraints that the answer meets exactly, with an estimate of what one more unit is worth."""
        if self.result.chosen is None:
            return []
        return binding_constraints(
            self.instance.lifted, self.result.chosen, Run(), priced=not (self.raw or self.interrupted)
        )

    @cached_property
    def conflict(self) -> Conflict | None:
        """Why the model is infeasible, if it is."""
        if self.status != "infeasible":
            return None
        return explain_infeasibility(self.instance.lifted, Run().fork(self._spare_seconds))

    def to_dict(self) -> dict[str, Any]:
        problem = self.instance.problem
        assignment = values = None
        if self.sets is not None and self.agent_values is not None:
            names = [problem.agents.show(agent) for agent in range(problem.k)]
            labels = ([problem.ground.labels[v] for v in members.tolist()] for members in self.sets)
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
            "found_by": self.found_by,
            "proved_by": self.proved_by,
            "breakdown": [each.to_dict() for each in self.breakdown],
            "estimates": self.estimates,
            "binding": [binding.to_dict() for binding in self.binding],
            "conflict": self.conflict and self.conflict.to_dict(),
            "oracle_calls": self.oracle_calls,
            "interrupted": self.interrupted,
            "seed": self.seed,
            "seconds": dict(self.seconds),
        } | self._since_start()

    def _since_start(self) -> dict[str, Any]:
        if self.start is None or self.sets is None:
            return {}
        return {"changes": changes_as_json(self.instance.problem, self.start, self.sets), "dropped": self.dropped}

    def columns(self) -> dict[str, list[Any]]:
        """One row for each (agent, element), in columns named after the two sets."""
        problem, assignment = self.instance.problem, self.assignment or {}
        agents = problem.agents.name + "_" * (problem.agents.name == problem.ground.name)
        return {
            agents: [agent for agent, members in assignment.items() for _ in members],
            problem.ground.name: [member for members in assignment.values() for member in members],
        }


def answer(instance: Instance, options: Options) -> Answer:
    survey = instance.survey  # a model whose tables were left unread compiles here, outside the time limit
    started = time.monotonic()
    result = solve(make_plan(survey, options.method, options.effort == "quick"), options, started)
    return Answer(instance, result, options.seed, time.monotonic() - started, options.raw, options.time_limit)
