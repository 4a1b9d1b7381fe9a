"""`one_of`: one of the sets listed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from masolang.algebra.expressions import total
from masolang.algebra.site import Site
from masolang.algebra.tables import Tables, given
from masolang.algorithms.grid import NO_SET, Cheapest
from masolang.algorithms.roundoff import sum_below
from masolang.calls.builtin import builtin
from masolang.calls.operands import Operands
from masolang.ir.arrays import Floats, Ids, Incidence, Mask, densify
from masolang.ir.domain import Domain
from masolang.ir.family import Algorithm, Family
from masolang.runtime.run import Run


@dataclass(frozen=True, eq=False)
class OneOf(Family):
    option: Incidence  # 0/1: each column is a feasible set
    options: Domain

    @property
    def linear(self) -> bool:
        return False

    def listed(self, agent: int) -> list[Ids]:
        return [np.flatnonzero(column) for column in densify(self.option.of(agent)).T]

    def violations(self, agent: int, members: Ids) -> list[str]:
        sizes, shared = (self.option.totals(agent, part) for part in (np.arange(len(self.ground)), members))
        return [] if np.any((sizes == len(members)) & (shared == sizes)) else ["the set is none of the options"]

    def tables(self) -> Tables:
        return {"option": given(self.option, self.ground, self.options)}

    def formulate(self, site: Site) -> None:
        option = site.data("option", "matrix", "vt")
        t = option.indices[-1]
        picked = site.variable("picked", (*site.own, t), "whether the set is this option", "binary")
        site.rows("one_option", total((t,), picked), "==", 1)
        site.rows("as_picked", site.held, "==", total((t,), picked, option))

    def blocker(self, agent: int) -> int:
        return max(1, len(self.options))  # each element of a minimal blocker has an option to itself

    def largest_minimal(self, required: int) -> int:
        return int(self.option.totals(0, np.arange(len(self.ground))).max(initial=0))

    @property
    def algorithm(self) -> Algorithm:
        return Algorithm.near_linear(len(self.ground))

    def cheapest(self, agent: int, cost: Floats, required: Mask, run: Run) -> Cheapest:
        fitting = (members for members in self.listed(agent) if required[members].sum() == required.sum())
        priced = (Cheapest(members, sum_below(cost[members])) for members in fitting)
        return min([NO_SET, *priced], key=lambda option: option.bound)


@builtin("family", "one_of(option)", "S is one of the sets listed by option[v, t]")
def one_of(operands: Operands) -> Family:
    """A choice among listed bundles."""
    options = operands.target("option")
    return OneOf("one_of", operands.ground, operands.incidence("option", options, as_relation=True), options)
