"""What it would cost to force one choice in, or out."""

from __future__ import annotations

import time
from dataclasses import dataclass, replace
from typing import Any

from masolang.algorithms.roundoff import sum_below
from masolang.data.assignments import agent_id, element_id
from masolang.errors import MasoError, counted, printable
from masolang.explain.answer import FORMAT, Answer, answer
from masolang.explain.changes import Change, changes_as_json, changes_between
from masolang.ir import Sets
from masolang.planner.instance import Instance
from masolang.questions.nearest import with_needless_changes_undone
from masolang.rewrites.forcing import forcing
from masolang.solver.options import Options

_SHOWN_CHANGES = 10


@dataclass(frozen=True, eq=False)
class Verdict:
    """`forced` answers the model with the `choice` forced. `origin` is the answer asked about, worth `value`."""

    choice: str
    origin: Sets
    value: float
    forced: Answer

    @property
    def loss(self) -> float | None:
        """How much worse the forced answer is. It is negative if that is better."""
        return None if self.forced.value is None else self._sign * (self.value - self.forced.value) + 0.0

    @property
    def least_loss(self) -> float | None:
        """No answer with this choice loses less. That is proven."""
        if self.forced.bound is None:
            return None
        return sum_below([self._sign * self.value, -self._sign * self.forced.bound])

    @property
    def changes(self) -> list[Change]:
        sets = self.forced.sets
        return [] if sets is None else changes_between(self.forced.instance.problem, self.origin, sets)

    @property
    def _sign(self) -> int:
        return self.forced.instance.lifted.sign

    def to_dict(self) -> dict[str, Any]:
        forced, problem = self.forced, self.forced.instance.problem
        return {
            "format": FORMAT,
            "choice": self.choice,
            "status": forced.status,
            "loss": self.loss,
            "least_loss": self.least_loss,
            "changes": [] if forced.sets is None else changes_as_json(problem, self.origin, forced.sets),
            "conflict": forced.conflict and forced.conflict.to_dict(),
            "solution": forced.to_dict(),
        }

    def __str__(self) -> str:
        choice, forced = printable(self.choice), self.forced
        if forced.conflict:
            return f"If {choice}, there is no answer: {forced.conflict}"
        if forced.sets is None or self.loss is None:
            return f"If {choice}, no answer was found, but there may be one. A longer time limit may settle it."
        changes = changes_between(forced.instance.problem, self.origin, forced.sets, as_text=True)
        if not changes:
            return f"The answer already meets this: {choice}."
        lines = [f"If {choice}, {self._cost(self.loss)}. That takes {counted(len(changes), 'change')}:"]
        lines += [f"  {self._in_words(change)}" for change in changes[:_SHOWN_CHANGES]]
        if len(changes) > _SHOWN_CHANGES:
            lines.append(f"  and {len(changes) - _SHOWN_CHANGES:,} more")
        return "\n".join(lines)

    def _cost(self, loss: float) -> str:
        if loss == 0:
            return "there is an answer that is just as good"
        if loss < 0:
            return f"there is an answer that is better by {-loss:,.6g}"
        if self.forced.status == "optimal":
            return f"the best answer is worse by {loss:,.6g}"
        proven = self.least_loss is not None and self.least_loss > 0
        floor = f"every answer by at least {self.least_loss:,.6g}" if proven else "no loss at all is proven"
        return f"the best answer found is worse by {loss:,.6g}, and {floor}"

    def _in_words(self, change: Change) -> str:
        element = change.element if isinstance(change.element, str) else f"({', '.join(change.element)})"
        if self.forced.instance.problem.k == 1:
            return printable(f"{element} is {change.action}")
        return printable(f"{change.agent} {'gets' if change.action == 'added' else 'loses'} {element}")


def ask_why(
    instance: Instance, origin: Sets, element: Any, agent: Any, options: Options, taken: bool | None = None
) -> Verdict:
    """Force the choice in if `taken`, and out if not. By default, force the opposite of what `origin` has."""
    if instance.partial:
        hint = 'ask about `model.solve(start=solution, effort="quick")`, which reads the whole model'
        raise MasoError("this answer was found in parts, and knows only the elements that they picked", hint)
    problem, deadline = instance.problem, options.deadline(time.monotonic())
    if broken := next(problem.violations(origin), None):
        raise MasoError(f"the answer asked about does not fit the model: {broken}", "solve again with it as the start")
    member = element_id(element, problem.ground)
    owner = None if agent is None else agent_id(agent, problem.agents)
    held = any(member in own for own in (origin if owner is None else [origin[owner]]))
    if held == taken:  # there is nothing to force, so nothing to search for
        options = replace(options, gap=None, method=None, effort="quick")
    constraint = forcing(problem, member, owner, not held if taken is None else taken)
    forced = answer(instance.constrained(constraint), replace(options, start=origin, follow_up=True))
    forced = with_needless_changes_undone(forced, origin, deadline)
    forced.start = origin
    return Verdict(constraint.origin.text, origin, problem.value(origin), forced)
