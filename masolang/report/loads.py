"""How full each limit is."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from masolang.ir import Constraint, Ids, Problem, Scope
from masolang.ir.arrays import owner_of
from masolang.report.facts import number, shortened


@dataclass(frozen=True)
class Load:
    """Of a constraint with a row for each group or resource, the fullest row, which `place` names."""

    used: float
    least: float
    most: float
    place: str

    @property
    def fraction(self) -> float | None:
        return None if np.isinf(self.most) else min(1.0, self.used / self.most) if self.most > 0 else 1.0

    def __str__(self) -> str:
        limits = [f" of {number(self.most)}"] * bool(np.isfinite(self.most))
        limits += [f", at least {number(self.least)}"] * bool(self.least > 0)
        return "".join([number(self.used), *limits, f" ({self.place})" * bool(self.place)])


def measurable(problem: Problem) -> list[Constraint]:
    """The constraints that limit a count or a size."""
    adjustable = (each for each in problem.constraints if each.family.adjustable and not each.family.compared)
    return [each for each in adjustable if each.written and np.isfinite(each.family.rows[0].upper.dense).any()]


def load_of(constraint: Constraint, agents: Ids | int, members: Ids) -> Load | None:
    """Of one agent's set, or of some pairs."""
    agent = owner_of(agents)
    if constraint.scope is Scope.AGENT and not constraint.holds_for(agent):
        return None
    rows = constraint.family.rows[0]
    used, least, most = rows.matrix.totals(agents, members), rows.lower.of(agent), rows.upper.of(agent)
    if not len(used):
        return None
    row = int(np.argmax(np.divide(used, most, out=np.zeros(len(used)), where=most > 0)))
    place = "" if rows.index is None else shortened(rows.index.show(row), 24)
    return Load(float(used[row]), float(least[row]), float(most[row]), place)
