"""How one answer differs from another."""

from __future__ import annotations

from typing import Any, Literal, NamedTuple

import numpy as np

from masolang.ir import Problem, Sets


class Change(NamedTuple):
    """One pair that was added or dropped. A move from one agent to another is two changes."""

    action: Literal["added", "dropped"]
    agent: Any
    element: Any


def changes_between(problem: Problem, before: Sets, after: Sets, as_text: bool = False) -> list[Change]:
    """In order of element, so that the two halves of a move stand together. `as_text` gives the names of JSON."""
    found = sorted(
        (int(element), added, agent)
        for agent, (old, new) in enumerate(zip(before, after, strict=True))
        for added, elements in ((False, np.setdiff1d(old, new)), (True, np.setdiff1d(new, old)))
        for element in elements
    )
    agent_name = problem.agents.show if as_text else problem.agents.given
    element_name = problem.ground.labels.__getitem__ if as_text else problem.ground.given
    return [Change("added" if added else "dropped", agent_name(i), element_name(v)) for v, added, i in found]


def changes_as_json(problem: Problem, before: Sets, after: Sets) -> list[dict[str, Any]]:
    return [
        {"action": action, "agent": agent, "element": element if isinstance(element, str) else list(element)}
        for action, agent, element in changes_between(problem, before, after, as_text=True)
    ]
