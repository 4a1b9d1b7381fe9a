"""What the coverage-like functions share: a weighted sum over targets."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from masolang.algebra.expressions import Expr, total
from masolang.algebra.site import Site
from masolang.algebra.tables import Tables, given
from masolang.calls.operands import Operands
from masolang.ir.arrays import Floats, Ids, Incidence, PerAgent
from masolang.ir.domain import Domain, subset_of
from masolang.ir.function import Function, TargetSum


@dataclass(frozen=True, eq=False)
class OverTargets(TargetSum):
    """Σ_t weight[t] · g_t(column t of the chosen rows of `matrix`)."""

    matrix: Incidence
    weight: PerAgent
    targets: Domain

    def total(self, weight: Floats, parts: Floats) -> float:
        return float((weight * parts).sum())

    def value(self, agent: int, members: Ids) -> float:
        if not len(members) and self.shape.normalized:
            return 0.0
        return self.total(self.weight.of(agent), self.by_target(agent, members))

    def joint_value(self, agents: Ids, members: Ids) -> float:
        return self.total(self.weight.of(0), self.by_target(agents, members))

    @property
    def stored(self) -> Incidence:
        return self.matrix

    def weighted(self, weight: PerAgent) -> Function:
        return replace(self, weight=weight)

    def worth_alone(self, amounts: Floats) -> Floats:
        """At least about what each target gets from one member that brings this amount. The last axis is by target."""
        return amounts

    def amount_worth(self, values: Floats) -> Floats:
        """An amount that gives a target this value, or all that it can have."""
        return values

    def clipped(self, least: float, most: float) -> Function:
        """First a target's weight, if even its smallest amount is too dear, and then each amount."""
        weight, n, width = self.weight.dense, self.matrix.n, self.matrix.width
        if most == np.inf or not self.matrix.entries or not weight.any():
            return self
        if weight.max() * self.worth_alone(np.full(width, float(self.matrix.values.max()))).max() <= most:
            return self
        blocks = len(weight) if self.matrix.shared else 1
        entries = sparse.coo_array(sparse.vstack([self.matrix.csr] * blocks))
        entries.eliminate_zeros()
        place = entries.row // n % len(weight), entries.col
        smallest = np.full(weight.shape, np.inf)
        np.minimum.at(smallest, place, entries.data)
        with np.errstate(divide="ignore", invalid="ignore"):
            lighter = np.where(np.isfinite(smallest), np.fmin(weight, most / self.worth_alone(smallest)), weight)
            amounts = np.fmin(entries.data, np.maximum(self.amount_worth(most / lighter), smallest)[place])
        function = self if np.array_equal(lighter, weight) else replace(self, weight=PerAgent(lighter))
        if np.array_equal(amounts, entries.data):
            return function
        return replace(function, matrix=Incidence(sparse.csr_array((amounts, entries.coords), entries.shape), n))

    def tables(self, ground: Domain) -> Tables:
        return {"amount": given(self.matrix, ground, self.targets), "weight": given(self.weight, self.targets)}

    def formulate(self, site: Site) -> Expr:
        weighted = site.written("weight") or not np.all(self.weight.dense == 1)
        weight = site.data("weight", "weight", "t") if weighted else None
        return total((site.algebra.index("t", self.targets),), self.formulate_targets(site, self.weight).times(weight))

    def is_over(self, targets: Domain) -> bool:
        return self.targets.labels is targets.labels


def target_data(operands: Operands, key: str, as_relation: bool = False) -> tuple[Incidence, PerAgent, Domain]:
    """The matrix, the weights and the targets that all coverage-like functions have."""
    targets = operands.call.builtin.targets
    by_target = [*(targets.others if targets else ()), "weight"]
    operands.nonnegative(key, *by_target)
    index = operands.target(key, *by_target)
    matrix, weight = operands.incidence(key, index, as_relation), operands.by_target("weight", index)
    if not operands.context.members or len(by_target) > 1 or (weight.dense != 0).any(axis=0).all():
        return matrix, weight, index
    # Built once for each member of an index, it keeps only the targets that count for that member.
    kept = np.flatnonzero(weight.dense.any(axis=0) | (np.arange(len(index)) == 0))
    return Incidence(matrix.values[:, kept], matrix.n), PerAgent(weight.dense[:, kept]), subset_of(index, kept)
