"""A number that does not depend on the set. `nearest`, `log` and `sum` bring one into the core forms."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

from masolang.algebra.expressions import Expr
from masolang.algebra.site import Site
from masolang.algebra.tables import LazyTable
from masolang.ir.arrays import NO_IDS, Floats, Ids, PerAgent, is_whole, owner_of
from masolang.ir.function import Extension, TargetSum
from masolang.ir.lifted import Lifted
from masolang.ir.shape import Shape
from masolang.ir.sums import Sum, Term


@dataclass(frozen=True, eq=False)
class Constant(TargetSum):
    """`amount` on every set, the empty one too. Where it is a weighted sum over targets, `parts` has each one's."""

    amount: PerAgent  # of width 1
    parts: PerAgent | None = None

    @property
    def shape(self) -> Shape:
        amount = self.amount.dense[:, 0]
        return Shape(
            monotone=True,
            decreasing=True,
            symmetric=True,
            submodular=True,
            supermodular=True,
            nonnegative=amount >= 0,
            nonpositive=amount <= 0,
            normalized=amount == 0,
        )

    @property
    def whole(self) -> bool:
        return is_whole(self.amount.values) and (self.parts is None or is_whole(self.parts.values))

    def multilinear(self, lifted: Lifted, term: Term) -> Callable[[], Extension]:
        amount = replace(lifted.problem, objective=Sum((term,))).value(lifted.sets(NO_IDS))
        return lambda: lambda x, gradient, pairs: amount

    def value(self, agent: int, members: Ids) -> float:
        return float(self.amount.of(agent)[0])

    def joint_value(self, agents: Ids, members: Ids) -> float:
        return self.value(0, members)

    def by_target(self, agents: Ids | int, members: Ids) -> Floats:
        return (self.parts or self.amount).of(owner_of(agents))

    @property
    def compiled(self) -> bool:
        return True

    def formulate(self, site: Site) -> Expr:
        return site.table("amount", LazyTable((), bool(site.own), lambda: self.amount), "weight", site.own, "constant")
