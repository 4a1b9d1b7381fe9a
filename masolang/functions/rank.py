"""`rank`: the rank function of a matroid."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from masolang.algebra.expressions import Expr
from masolang.algebra.loads import ModularLoad, above_cap
from masolang.algebra.site import Site
from masolang.algebra.statements import add_matroid
from masolang.algebra.tables import Tables
from masolang.algebra.values import by_values
from masolang.calls.builtin import builtin
from masolang.calls.operands import Operands
from masolang.functions.targets.expectations import Columns, expected_curve, has_closed_form, linear_extension, sum_of
from masolang.ir.arrays import Floats, Ids, PerAgent
from masolang.ir.curves import Curve
from masolang.ir.domain import Domain
from masolang.ir.function import Extension, Function
from masolang.ir.lifted import Lifted
from masolang.ir.matroid import Matroid
from masolang.ir.shape import MONOTONE_SUBMODULAR, Shape
from masolang.ir.sums import Term
from masolang.ir.tracker import Tracker

_FEW = 4  # elements whose gains are found sooner one at a time


@dataclass(frozen=True, eq=False)
class Rank(Function):
    matroid: Matroid

    @property
    def shape(self) -> Shape:
        return MONOTONE_SUBMODULAR

    @property
    def whole(self) -> bool:
        return True

    def value(self, agent: int, members: Ids) -> float:
        return float(self.matroid.rank(agent, members))

    def multilinear(self, lifted: Lifted, term: Term) -> Callable[[], Extension] | None:
        """Known where the rank is a sum of capped counts: over disjoint groups, and the elements in none."""
        rows = self.matroid.rows
        if rows is None or np.diff(rows.matrix.csr.indptr).max(initial=0) > 1:
            return None
        if not has_closed_form(lifted, Curve.MIN, np.ones(1), rows.upper):
            return None

        def build() -> Extension:
            columns = Columns.of(lifted, term, rows.matrix, PerAgent.constant(1, rows.matrix.width), rows.upper)
            ungrouped = np.diff(columns.by_pair.indptr) == 0
            return sum_of(expected_curve(columns, Curve.MIN), linear_extension(term.scale[lifted.agent] * ungrouped))

        return build

    def tracker(self, agent: int) -> Tracker:
        return _RankTracker(self, agent)

    def tables(self, ground: Domain) -> Tables:
        return self.matroid.tables(ground)

    def formulate(self, site: Site) -> Expr:
        """From below, the size of an independent part of the set."""
        if not site.under:
            limit = self.matroid.size_limit
            return above_cap(ModularLoad(site, None), limit) if limit else by_values(site, self, self._gains_in_turn)
        members, whole = site.support(site.held.indices, site.held), self.matroid.rows is None
        basis = site.variable("basis", members, "an independent part of the set", "binary" if whole else "share")
        site.rows("basis_within", basis, "<=", site.held, within=members)
        part = replace(site, held=basis)
        add_matroid(part, self.matroid)
        return part.size

    def _gains_in_turn(self, agent: int, elements: Ids) -> Floats:
        return np.fromiter(map(self.matroid.builder(agent), elements.tolist()), np.float64, len(elements))

    @property
    def ranked_matroid(self) -> Matroid:
        return self.matroid


class _RankTracker(Tracker):
    """Keeps a basis of the members, which is built again only when one of its own elements leaves."""

    def __init__(self, function: Rank, agent: int) -> None:
        super().__init__(partial(function.value, agent))
        self.matroid, self.agent = function.matroid, agent
        self._take, self._basis = self.matroid.builder(agent), set[int]()

    def changes(self, elements: Ids) -> Floats:
        if len(elements) < _FEW:
            return super().changes(elements)
        return self.matroid.rank_changes(self.agent, np.array(self.members, np.int64), elements)

    def value_after(self, element: int, joining: bool) -> float:
        if joining and self._take(element):
            self._basis.add(element)
        elif element in self._basis:
            self._take = self.matroid.builder(self.agent)
            self._basis = set(filter(self._take, self.members))
        return float(len(self._basis))


@builtin(
    "function", "rank(matroid)", "the size of the largest independent subset of S", "monotone, submodular", local=True
)
def rank(operands: Operands) -> Function:
    """How many of the elements are independent, or can all be put to use."""
    return Rank("rank", operands.matroid("matroid"))
