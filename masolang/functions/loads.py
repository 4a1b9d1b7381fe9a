"""`modular` with a fixed index: a load on each target. It stands only in slices."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from masolang.algebra.expressions import Expr
from masolang.algebra.site import Site
from masolang.algebra.tables import Numbered, given
from masolang.functions.modular import Modular
from masolang.ir.arrays import Floats, Ids, Incidence, PerAgent, is_whole
from masolang.ir.clipping import clipped_matrix
from masolang.ir.domain import Domain
from masolang.ir.function import Function, TargetSum
from masolang.ir.shape import Shape, modular_shape


@dataclass(frozen=True, eq=False)
class Loads(TargetSum):
    matrix: Incidence  # CSR, any sign

    @cached_property
    def shape(self) -> Shape:
        entries = self.matrix.csr.data
        return modular_shape(np.array([[entries.min(initial=0), entries.max(initial=0)]]))

    @property
    def loads(self) -> Incidence:
        return self.matrix

    @cached_property
    def whole(self) -> bool:
        return is_whole(self.matrix.values)

    def clipped(self, least: float, most: float) -> Loads:
        loads = clipped_matrix(self.matrix.values, least, most)
        return self if loads is self.matrix.values else replace(self, matrix=Incidence(loads, self.matrix.n))

    def by_target(self, agents: Ids | int, members: Ids) -> Floats:
        return self.matrix.totals(agents, members)

    def value(self, agent: int, members: Ids) -> float:
        return float(self.by_target(agent, members).sum())

    def weighted(self, weight: PerAgent) -> Function:
        return Modular("modular", self.matrix.times(weight))

    def formulate_targets(self, site: Site, wanted: PerAgent) -> Expr:
        width = self.matrix.width
        cases = (
            site.cases
            if site.cases is not None and len(site.cases) == width
            else Domain("case", Numbered(lambda: width))
        )
        site.part.tables["w"] = given(self.matrix, site.algebra.problem.ground, cases)
        return site.load(site.data("w", "matrix", "vt", default="weight"))


@dataclass(frozen=True, eq=False)
class ElementLoads(TargetSum):
    """The loads where the ground set alone is fixed: each element is a target, and bears its own weight.

    A matrix would need a row for every pair. The weights need only an entry for each pair that has one.
    """

    modular: Modular

    @property
    def shape(self) -> Shape:
        return self.modular.shape

    @property
    def modular_weights(self) -> PerAgent:
        return self.modular.weight

    @property
    def whole(self) -> bool:
        return self.modular.whole

    def clipped(self, least: float, most: float) -> ElementLoads:
        clipped = self.modular.clipped(least, most)
        return self if clipped is self.modular else replace(self, modular=clipped)

    def by_target(self, agents: Ids | int, members: Ids) -> Floats:
        return np.bincount(members, self.modular.weight.at(agents, members), self.modular.weight.width)

    def value(self, agent: int, members: Ids) -> float:
        return self.modular.value(agent, members)

    def weighted(self, weight: PerAgent) -> Function:
        product = self.modular.weight.values * weight.dense
        return replace(
            self.modular, weight=PerAgent(sparse.csr_array(product) if sparse.issparse(product) else product)
        )

    def formulate_targets(self, site: Site, wanted: PerAgent) -> Expr:
        site.part.tables["w"] = given(self.modular.weight, site.algebra.problem.ground)
        return site.held.times(site.data("w", "weight", "v", default="weight"))
