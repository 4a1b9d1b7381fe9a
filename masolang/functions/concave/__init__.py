"""The functions that apply a concave curve to each target's load."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from masolang.algebra.expressions import Expr
from masolang.algebra.site import Site
from masolang.algebra.tables import Tables
from masolang.calls.builtin import Targets, builtin
from masolang.calls.operands import Operands
from masolang.functions.concave.formulation import curve_of_loads, curve_tables
from masolang.functions.concave.planes import concave_planes
from masolang.functions.targets import OverTargets, target_data
from masolang.functions.targets.expectations import Columns, expected_curve, has_closed_form
from masolang.ir.arrays import Floats, Ids, Incidence, PerAgent, is_whole, owner_of
from masolang.ir.curves import CERTAIN, Curve
from masolang.ir.domain import Domain
from masolang.ir.function import Extension, Function
from masolang.ir.lifted import Lifted
from masolang.ir.planes import PlaneContext, Planes
from masolang.ir.shape import MONOTONE_SUBMODULAR, SYMMETRIC_SUBMODULAR, Shape
from masolang.ir.sums import Term
from masolang.planes.targets import Entries


@dataclass(frozen=True, eq=False)
class SumOfConcave(OverTargets):
    """`saturated_coverage`, `features`, `probabilistic_coverage` and `hypergraph_cut`: a curve of each column's sum."""

    curve: Curve
    parameter: PerAgent  # by target

    @classmethod
    def probabilistic(cls, chance: Incidence, weight: PerAgent, targets: Domain) -> SumOfConcave:
        """1 - Π(1 - p) is 1 - exp(-Σ a) for a = -ln(1 - p)."""
        amounts = chance.csr.copy()
        with np.errstate(divide="ignore"):
            amounts.data = np.minimum(-np.log1p(-amounts.data), CERTAIN)
        unused = PerAgent.constant(0, chance.width)
        return cls("probabilistic_coverage", Incidence(amounts, chance.n), weight, targets, Curve.SATURATE, unused)

    @classmethod
    def hypergraph_cut(cls, member: Incidence, weight: PerAgent, targets: Domain) -> SumOfConcave:
        agents = range(1 if member.shared else member.values.shape[0] // member.n)
        sizes = np.array([member.totals(agent, np.arange(member.n)) for agent in agents])
        return cls("hypergraph_cut", member, weight, targets, Curve.SPLIT, PerAgent(sizes))

    @property
    def shape(self) -> Shape:
        return SYMMETRIC_SUBMODULAR if self.curve is Curve.SPLIT else MONOTONE_SUBMODULAR

    @cached_property
    def whole(self) -> bool:
        data = (self.weight, self.parameter, self.matrix)
        return self.curve in (Curve.MIN, Curve.SPLIT) and all(is_whole(each.values) for each in data)

    def singletons(self, agent: int, n: int) -> Floats:
        amounts = sparse.coo_array(self.matrix.of(agent))
        values = self.weight.of(agent)[amounts.col] * self.curve(amounts.data, self.parameter.of(agent)[amounts.col])
        return np.bincount(amounts.row, values, n)

    def by_target(self, agents: Ids | int, members: Ids) -> Floats:
        return self.curve(self.matrix.totals(agents, members), self.parameter.of(owner_of(agents)))

    def worth_alone(self, amounts: Floats) -> Floats:
        if self.curve is Curve.SPLIT:
            return np.ones(amounts.shape)
        caps = self.parameter.dense
        return self.curve(amounts, caps.min(axis=0, where=caps > 0, initial=np.inf))

    def amount_worth(self, values: Floats) -> Floats:
        return self.curve.reaching(values)

    def multilinear(self, lifted: Lifted, term: Term) -> Callable[[], Extension] | None:
        if not has_closed_form(lifted, self.curve, self.matrix.csr.data, self.parameter):
            return None
        return lambda: expected_curve(Columns.of(lifted, term, self.matrix, self.weight, self.parameter), self.curve)

    def planes(self, context: PlaneContext, term: Term, direction: int) -> Planes | None:
        """Below a rising curve, greedy vectors prove more than a plane for each target."""
        return self.target_planes(context, term, direction) if direction > 0 or self.curve is Curve.SPLIT else None

    def target_planes(self, context: PlaneContext, term: Term, direction: int) -> Planes:
        targets = Entries.of(context.lifted, term, self.matrix, self.weight)
        return concave_planes(context.lifted, targets, self.curve, self.parameter, direction)

    @property
    def compiled(self) -> bool:
        return True

    def lower(self, k: int, pooled: bool) -> Any:
        from masolang.functions.concave.kernel import lower

        return lower(self.matrix, self.weight, self.curve, self.parameter, k, pooled)

    def tables(self, ground: Domain) -> Tables:
        return super().tables(ground) | curve_tables(ground, self.targets, self.matrix, self.curve, self.parameter)

    def formulate_targets(self, site: Site, wanted: PerAgent) -> Expr:
        return curve_of_loads(site, self.curve, self.parameter, wanted)

    @property
    def hyperedges(self) -> tuple[Incidence, PerAgent, PerAgent] | None:
        return (self.matrix, self.weight, self.parameter) if self.curve is Curve.SPLIT else None

    @property
    def same_for_all(self) -> bool:
        return self.matrix.shared and self.weight.shared and self.parameter.shared


@builtin(
    "function",
    "probabilistic_coverage(p, weight = 1)",
    "Σ_t weight[t] · (1 − Π_v (1 − p[v,t]))",
    "monotone, submodular",
    targets=Targets("p"),
    joins=True,
    local=True,
)
def probabilistic_coverage(operands: Operands) -> Function:
    """The expected weight reached, where each element reaches a target by chance."""
    operands.probabilities("p")
    return SumOfConcave.probabilistic(*target_data(operands, "p"))


@builtin(
    "function",
    "saturated_coverage(amount, cap, weight = 1)",
    "Σ_t weight[t] · min(cap[t], Σ_v amount[v,t])",
    "monotone, submodular",
    targets=Targets("amount", ("cap",)),
    joins=True,
    local=True,
)
def saturated_coverage(operands: Operands) -> Function:
    """Amounts that add up until each target has enough."""
    amount, weight, targets = target_data(operands, "amount")
    return SumOfConcave(operands.name, amount, weight, targets, Curve.MIN, operands.by_target("cap", targets))


@builtin(
    "function",
    "features(amount, concave = sqrt | log1p, weight = 1)",
    "Σ_t weight[t] · concave(Σ_v amount[v,t])",
    "monotone, submodular",
    targets=Targets("amount"),
    joins=True,
    local=True,
)
def features(operands: Operands) -> Function:
    """Amounts that add up with diminishing returns, which favours a balanced set."""
    amount, weight, targets = target_data(operands, "amount")
    curve = Curve[operands.call.option("concave").upper()]
    return SumOfConcave("features", amount, weight, targets, curve, PerAgent.constant(0, len(targets)))


@builtin(
    "function",
    "hypergraph_cut(member, weight = 1)",
    "Σ weight[t] over the t with members in and outside S",
    "symmetric, submodular",
    targets=Targets("member"),
)
def hypergraph_cut(operands: Operands) -> Function:
    """The weight of the groups that the set splits."""
    return SumOfConcave.hypergraph_cut(*target_data(operands, "member", as_relation=True))
