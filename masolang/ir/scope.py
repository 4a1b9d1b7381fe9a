"""What a term or a constraint is applied to."""

from __future__ import annotations

from enum import Enum


class Scope(Enum):
    UNION = "union"  # the one set of all elements taken. No data differs by agent
    AGENT = "agent"  # each agent's own set, one at a time
    TOTAL = "total"  # all (agent, element) pairs at once. Data may differ by agent
