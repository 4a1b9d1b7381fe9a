"""`copies`: an element may go to several agents."""

from __future__ import annotations

import numpy as np

from masolang.calls.builtin import builtin
from masolang.calls.operands import Operands
from masolang.ir import Copies


@builtin(
    "family",
    "copies(*, min = 0, max)",
    "element v goes to between min[v] and max[v] agents",
    "only under `family`",
    local=True,
)
def copies(operands: Operands) -> Copies:
    """An element goes to several agents, as a paper does to its reviewers."""
    if operands.per_agent:
        raise operands.refusal("is about all agents together, so it goes under `family`")
    operands.counts("min", "max")
    k = len(operands.agents)
    least, most = (np.minimum(operands.by_element(key).dense[0], top) for key, top in (("min", k + 1), ("max", k)))
    return Copies(least.astype(np.int64), most.astype(np.int64))
