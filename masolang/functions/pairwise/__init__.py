"""`cut` and `redundancy`: weights on pairs of elements."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from masolang.algebra.expressions import Expr
from masolang.algebra.site import Site
from masolang.algebra.tables import Tables, given, upper_triangle
from masolang.calls.builtin import builtin
from masolang.calls.edges import directed_edges, undirected_edges
from masolang.calls.operands import Operands
from masolang.functions.pairwise.formulation import pairs_cut, pairs_inside
from masolang.functions.pairwise.planes import SplitRewards, above_products, below_cut
from masolang.ir.arrays import Floats, Ids, Incidence, PerAgent, is_whole, mask_of
from masolang.ir.clipping import clipped_matrix
from masolang.ir.domain import Domain
from masolang.ir.function import Extension, Function, Links
from masolang.ir.lifted import Lifted
from masolang.ir.planes import PlaneContext, Planes
from masolang.ir.shape import Shape
from masolang.ir.sums import Term
from masolang.planes.products import products


@dataclass(frozen=True, eq=False)
class Pairwise(Function):
    """`cut`, and `redundancy` with its minus sign included.

    `weights` is an n by n CSR block with an empty diagonal, symmetric unless `directed`.
    """

    weights: Incidence
    directed: bool = False

    @property
    def is_cut(self) -> bool:
        return self.name == "cut"

    @property
    def shape(self) -> Shape:
        if self.is_cut:
            return Shape(symmetric=not self.directed, nonnegative=True, submodular=True, normalized=True)
        return Shape(decreasing=True, nonpositive=True, submodular=True, normalized=True)

    @cached_property
    def whole(self) -> bool:
        return is_whole(self.weights.values)

    @cached_property
    def linear(self) -> PerAgent:
        """The value is `linear` summed over S, less the links' `penalty` summed over the pairs {u, v} inside S."""
        degree = np.asarray(self.weights.csr.sum(axis=1)).reshape(-1, self.weights.n)
        return PerAgent(degree * self.is_cut)

    @cached_property
    def links(self) -> Links:
        return Links(self.weights, self.is_cut, self.directed)

    @property
    def stored(self) -> Incidence:
        return self.weights

    def clipped(self, least: float, most: float) -> Pairwise:
        weights = clipped_matrix(self.weights.values, -np.inf, most if self.is_cut else -least)
        return self if weights is self.weights.values else replace(self, weights=Incidence(weights, self.weights.n))

    def value(self, agent: int, members: Ids) -> float:
        others, weights = self.weights.stored(agent, members)
        inside = mask_of(members, self.weights.n)[others]
        return float(weights[~inside].sum() if self.is_cut else -weights[inside].sum() / 2)

    def multilinear(self, lifted: Lifted, term: Term) -> Callable[[], Extension]:
        return lambda: self._extension(lifted, term.scale[lifted.agent])

    def _extension(self, lifted: Lifted, scale: Floats) -> Extension:
        linear = scale * self.linear.at(lifted.agent, lifted.element)
        codes = lifted.agent.astype(np.int64) * lifted.n + lifted.element
        penalty = lifted.spread(self.links.penalty, apart=True)[:, codes]

        def add(x: Floats, gradient: Floats, pairs: Ids | None) -> float:
            if pairs is None:
                pull = scale * (penalty @ x)
                gradient += linear - pull
                return float((linear - pull / 2) @ x)
            for pair in pairs:
                row = slice(penalty.indptr[pair], penalty.indptr[pair + 1])
                gradient[pair] += linear[pair] - scale[pair] * (penalty.data[row] @ x[penalty.indices[row]])
            return 0.0

        return add

    def planes(self, context: PlaneContext, term: Term, direction: int) -> Planes:
        lifted = context.lifted
        if direction > 0:
            linear = term.scale[lifted.agent] * self.linear.at(lifted.agent, lifted.element)
            return above_products(lifted, linear, *products(lifted, term.scale, self.links.penalty))
        if self.is_cut:
            return below_cut(lifted, term.scale, self.weights, self.directed)
        return SplitRewards(lifted, *products(lifted, term.scale, self.weights))

    @property
    def compiled(self) -> bool:
        return True

    def lower(self, k: int, pooled: bool) -> Any:
        from masolang.functions.pairwise.kernel import lower

        return lower(self.weights, self.linear, self.is_cut, self.directed, k, pooled)

    def tables(self, ground: Domain) -> Tables:
        return {"w": given(self.weights, ground, ground) if self.directed else upper_triangle(self.weights, ground)}

    def formulate(self, site: Site) -> Expr:
        return pairs_cut(site, self.weights, self.directed) if self.is_cut else -pairs_inside(site)

    @property
    def same_for_all(self) -> bool:
        return self.weights.shared


@builtin(
    "function",
    "cut(w, directed = false)",
    "Σ w over the pairs with exactly one end in S; if directed, Σ w[u,v] with u in S and v outside",
    "submodular; symmetric unless directed",
)
def cut(operands: Operands) -> Function:
    """The weight of the links that leave the set."""
    directed = operands.call.flag("directed")
    return Pairwise("cut", (directed_edges if directed else undirected_edges)(operands, "w"), directed)


@builtin("function", "redundancy(sim)", "Σ sim over the pairs inside S", "monotone, supermodular", sign=-1)
def redundancy(operands: Operands) -> Function:
    """How alike the elements are. It is usually subtracted."""
    return Pairwise("redundancy", undirected_edges(operands, "sim"))


@builtin(
    "function",
    "dispersion(d)",
    "Σ d over the pairs inside S",
    "monotone, supermodular; the same as `redundancy`",
    sign=-1,
)
def dispersion(operands: Operands) -> Function:
    """How far apart the elements are."""
    operands.texts["sim"] = operands.texts["d"]
    return Pairwise("redundancy", undirected_edges(operands, "d"))
