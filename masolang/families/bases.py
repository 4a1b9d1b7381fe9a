"""The maximal sets of a matroid or p-system."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from masolang.algebra.set_cuts import SetCut, SetSeparator, set_rows
from masolang.algebra.site import Site
from masolang.algebra.statements import add_family
from masolang.algebra.tables import LazyTable, Tables, given, vector
from masolang.algorithms.grid import Cheapest, by_order, order_of_cost
from masolang.calls.builtin import builtin
from masolang.calls.operands import Operands
from masolang.families.independent import Independent
from masolang.families.independent_set import IndependentSet
from masolang.families.matching import Matching
from masolang.ir.arrays import Floats, Ids, Incidence, Mask, PerAgent
from masolang.ir.family import Algorithm, Family, Packing
from masolang.ir.rows import Rows
from masolang.runtime.run import Run


@dataclass(frozen=True, eq=False)
class Bases(Family):
    """`system` is an Independent, Matching, IndependentSet or OracleFamily, for `k` agents (1 under `family`)."""

    system: Packing
    k: int = 1

    @cached_property
    def ranks(self) -> list[int | None]:
        """The size of every base, by agent, where the system is a matroid."""
        everything = range(len(self.ground))
        return [
            sum(map(self.system.builder(agent), everything)) if self._has_rank(agent) else None
            for agent in range(self.k)
        ]

    def _has_rank(self, agent: int) -> bool:
        return not isinstance(self.system, IndependentSet) and self.system.p(agent) == 1

    @cached_property
    def rows(self) -> tuple[Rows, ...]:
        n = len(self.ground)
        if isinstance(self.system, IndependentSet):
            blocks = self.system.conflict.csr.shape[0] // n
            near = self.system.conflict.csr + sparse.vstack([sparse.eye_array(n)] * blocks)
            return (*self.system.rows, self._dominated(near, 1))
        if isinstance(self.system, Matching):
            graph = self.system.graph
            needed = PerAgent(np.where(graph.tail != graph.head, 1.0, -np.inf)[None])
            return (*self.system.rows, self._dominated((graph.ends.csr @ graph.ends.csr.T).sign(), needed))
        least = np.array([[-np.inf if rank is None else rank] for rank in self.ranks], np.float64)
        most = np.where(np.isinf(least), np.inf, least)
        return (*self.system.rows, Rows.size(n, PerAgent(least), PerAgent(most)))

    @property
    def clique_rows(self) -> Rows | None:
        return self.system.clique_rows

    def _dominated(self, near: sparse.sparray, needed: PerAgent | float) -> Rows:
        matrix = Incidence(sparse.csr_array(near), len(self.ground))
        return Rows.between(matrix, lower=needed, index=self.ground, noun="number chosen at or next to it")

    @property
    def linear(self) -> bool:
        return self.system.linear

    @property
    def packing(self) -> Packing:
        return self.system

    @property
    def maximal(self) -> bool:
        return True

    def blocker(self, agent: int) -> int:
        n, rank = len(self.ground), self.ranks[agent if self.k > 1 else 0]
        return n if rank is None else max(1, min(n, n - rank + 1))

    def violations(self, agent: int, members: Ids) -> list[str]:
        if found := self.system.violations(agent, members):
            return found
        if self.linear or isinstance(self.system, Independent):
            return [f"the set is not maximal: {reason}" for reason in self.rows[-1].violations(agent, members)]
        for element in np.setdiff1d(np.arange(len(self.ground)), members):
            if self.system.contains(agent, np.append(members, element)):
                return [f"the set is not maximal: {self.ground.show(element)} can be added"]
        return []

    def tables(self) -> Tables:
        ground, tables = self.ground, self.system.tables()
        if not isinstance(self.system, Matching | IndependentSet):
            return tables | {"rank": LazyTable((), self.k > 1, lambda: self.rows[-1].upper, "the size of every base")}
        near, needed = self.rows[-1].matrix, self.rows[-1].lower
        return tables | {
            "near": given(near, ground, ground, meaning="itself, or in conflict with it"),
            "addable": vector(np.maximum(needed.dense, 0), ground, meaning="0 for a loop, else 1"),
        }

    def formulate(self, site: Site) -> None:
        add_family(site, self.system)
        if "near" in site.part.tables:
            near = site.load(site.data("near", "matrix", "vu"), weighted=False)
            site.rows("maximal", near, ">=", site.data("addable", "limit", "u"))
        elif all(map(self._has_rank, range(self.k))):
            site.rows("spanning", site.size, "==", site.data("rank", "limit"))
        else:
            rows = set_rows(site, "maximal_cuts", "∉ S", ">=", "1", "set S that is not maximal")
            site.separated(rows, lambda: _Maximality(site, self.system))

    def largest_minimal(self, required: int) -> int:
        return max(len(self.ground) if rank is None else rank for rank in self.ranks)

    @property
    def algorithm(self) -> Algorithm | None:
        is_matroid = all(self._has_rank(agent) for agent in range(self.k))
        return Algorithm.near_linear(len(self.ground)) if is_matroid else None

    def cheapest(self, agent: int, cost: Floats, required: Mask, run: Run) -> Cheapest:
        return by_order(self.system.greedy_set(agent, order_of_cost(cost, required), run), cost, required)


class _Maximality(SetSeparator):
    """No subset of a set that can grow is maximal, so a base holds something else."""

    def __init__(self, site: Site, system: Packing) -> None:
        super().__init__(site)
        self.system = system

    def inequalities(self, agent: int, held: Floats, run: Run) -> Iterator[SetCut]:
        take, order = self.system.builder(agent), np.argsort(-held, kind="stable")
        base = []
        for element in order.tolist():
            run.check()
            if take(element):
                base.append(element)
        if base:
            yield SetCut(np.setdiff1d(order, base[:-1]), -1, -1)


@builtin("family", "bases(matroid)", "S is a maximal set of a matroid, or of a p-system such as `matching`")
def bases(operands: Operands) -> Family:
    """As many elements as a rule allows."""
    node = operands.call.given["matroid"]
    system = operands.context.system(node)
    if system is None and (call := operands.context.bound(node)) and call.builtin.is_system:
        system = operands.inner(call)
    if system is None:
        others = ", or matching, independent_set(conflict) or an oracle"
        system = Independent("matroid", operands.ground, operands.matroid("matroid", others))
    assert isinstance(system, Packing)
    return Bases("bases", operands.ground, system, len(operands.agents) if operands.per_agent else 1)
