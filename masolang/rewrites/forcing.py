"""The constraint that forces one choice in or out."""

from __future__ import annotations

import numpy as np

from masolang.families.membership import Allow, Require
from masolang.ir import Constraint, Origin, PerAgent, Problem, Scope
from masolang.ir.arrays import mask_of


def forcing(problem: Problem, element: int, agent: int | None, taken: bool) -> Constraint:
    """The element must, or must not, go to the agent. With no agent: to any."""
    ground, marked = problem.ground, mask_of(np.array([element]), problem.n)
    members = PerAgent((marked if taken else ~marked).astype(np.float64)[None])
    family = Require("require", ground, members) if taken else Allow("allow", ground, members)
    must = "must" if taken else "must not"
    if agent is None:
        return Constraint(family, origin=Origin(text=f"{ground.show(element)} {must} be chosen"))
    origin = Origin(text=f"{problem.agents.show(agent)} {must} get {ground.show(element)}")
    return Constraint(family, Scope.AGENT, mask_of(np.array([agent]), problem.k), origin)
