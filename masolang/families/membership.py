"""`allow`, `require` and `all`."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from masolang.algebra.site import Site
from masolang.algebra.tables import Tables, given
from masolang.calls.builtin import builtin
from masolang.calls.operands import Operands
from masolang.ir.arrays import Ids, Mask, PerAgent, mask_of
from masolang.ir.family import Covering, Family, Packing


@dataclass(frozen=True, eq=False)
class Allow(Packing):
    members: PerAgent  # 0/1 by element

    @property
    def allowed(self) -> PerAgent:
        return self.members

    def may_take(self, agent: int) -> Mask:
        return self.members.of(agent) != 0

    def violations(self, agent: int, members: Ids) -> list[str]:
        barred = members[self.members.of(agent)[members] == 0]
        return [f"not allowed: {self.ground.list(barred)}"] if len(barred) else []

    def tables(self) -> Tables:
        return {"r": given(self.members, self.ground)}

    def formulate(self, site: Site) -> None:
        site.exclude("only_allowed", site.data("r", "weight", "v", default="allowed"))


@dataclass(frozen=True, eq=False)
class Require(Covering):
    """`require`, and `all`, which requires everything."""

    members: PerAgent  # 0/1 by element

    @property
    def required(self) -> PerAgent:
        return self.members

    def blocker(self, agent: int) -> int:
        return 1

    def violations(self, agent: int, members: Ids) -> list[str]:
        missing = np.flatnonzero((self.members.of(agent) != 0) & ~mask_of(members, len(self.ground)))
        return [f"missing: {self.ground.list(missing)}"] if len(missing) else []

    def tables(self) -> Tables:
        return {"r": given(self.members, self.ground)}

    def formulate(self, site: Site) -> None:
        if self.name == "all":
            site.rows("all_taken", site.held, ">=", 1)
        else:
            site.rows("has_required", site.held, ">=", site.data("r", "limit", "v", default="required"))


@builtin("family", "all", "S = V", "upward closed")
def everything(operands: Operands) -> Family:
    """Every element must be taken."""
    return Require("all", operands.ground, PerAgent.constant(1, operands.n))


@builtin("family", "allow(r)", "S ⊆ r", "downward closed; r is a relation or a list such as {a, b}", local=True)
def allow(operands: Operands) -> Family:
    """Only these elements may be taken."""
    return Allow("allow", operands.ground, operands.elements("r"))


@builtin("family", "require(r)", "S ⊇ r", "upward closed; r is a relation or a list such as {a, b}")
def require(operands: Operands) -> Family:
    """These elements must be taken."""
    return Require("require", operands.ground, operands.elements("r"))
