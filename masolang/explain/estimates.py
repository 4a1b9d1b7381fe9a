"""For terms that are worked out on a sample: what a fresh sample says of an answer.

An answer was chosen to do well on the model's own sample, so its value there is a little too hopeful.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from masolang.ir import Problem, Scope, Sets
from masolang.ir.arrays import pairs_of


def fresh_estimates(problem: Problem, sets: Sets) -> list[dict[str, Any]]:
    """An entry for each sampled term and each agent that has it, before any factor. The union has no agent."""
    found = []
    for term in problem.every_term():
        if term.scope is Scope.AGENT:
            owned = [(problem.agents.show(agent), agent, sets[agent]) for agent in np.flatnonzero(term.scale).tolist()]
        else:
            owned = [(None, 0, np.unique(pairs_of(sets)[1]))]  # type: ignore[list-item]
        for name, agent, members in owned:
            if (fresh := term.function.fresh_estimate(agent, members)) is None:
                break
            place = {"line": term.origin.line, "term": term.origin.text, "agent": name}
            found.append(
                place | {"value": term.function.value(agent, members), "estimate": fresh[0], "standard_error": fresh[1]}
            )
    return found
