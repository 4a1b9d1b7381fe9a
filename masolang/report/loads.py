"""How full each limit is."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from masolang.families.bases import Bases
from masolang.families.cardinality import Cardinality
from masolang.families.independent import Independent
from masolang.families.knapsack import Knapsack
from masolang.ir import Constraint, Ids, Problem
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
    kinds = Cardinality, Knapsack, Independent, Bases
    return [each for each in problem.constraints if isinstance(each.family, kinds) and each.family.rows]


def load_of(constraint: Constraint, agent: int, members: Ids) -> Load | None:
    if constraint.agents is not None and not constraint.agents[agent]:
        return None
    rows = constraint.family.rows[0]
    used, least, most = rows.matrix.totals(agent, members), rows.lower.of(agent), rows.upper.of(agent)
    if not len(used):
        return None
    row = int(np.argmax(np.divide(used, most, out=np.zeros(len(used)), where=most > 0)))
    place = "" if rows.index is None else shortened(rows.index.show(row), 24)
    return Load(float(used[row]), float(least[row]), float(most[row]), place)
