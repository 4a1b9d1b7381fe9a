"""`nearest`: each target pays for the cheapest member that can serve it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from masolang.algebra.expressions import Expr
from masolang.algebra.site import Site
from masolang.calls.builtin import Targets, builtin
from masolang.calls.operands import Operands
from masolang.functions.constant import Constant
from masolang.functions.maxima import SumOfMaxima
from masolang.functions.nearest.formulation import Distances
from masolang.functions.targets import OverTargets
from masolang.ir.arrays import EXACT_BELOW, Floats, Ids, Incidence, PerAgent, is_whole, owner_of
from masolang.ir.domain import subset_of
from masolang.ir.function import Function
from masolang.ir.rows import Rows
from masolang.ir.shape import Shape
from masolang.ir.slices import Piece
from masolang.ir.sums import Term


@dataclass(frozen=True, eq=False)
class Nearest(OverTargets):
    """`matrix` holds the costs. A cost is infinite if it is inf in a dense matrix, or absent from a sparse one."""

    otherwise: PerAgent  # by target; infinite where the target must be served
    metric: bool = False  # the costs are distances between points

    @property
    def shape(self) -> Shape:
        return Shape(decreasing=True, supermodular=True, nonnegative=True)

    @cached_property
    def whole(self) -> bool:
        return all(is_whole(data.values) for data in (self.matrix, self.weight, self.otherwise))

    @property
    def distances(self) -> Floats | None:
        plain = self.metric and self.matrix.shared and not sparse.issparse(self.matrix.values)
        return self.matrix.values if plain and np.isinf(self.otherwise.dense).all() else None

    def by_target(self, agents: Ids | int, members: Ids) -> Floats:
        least = self.otherwise.of(owner_of(agents)).copy()
        if not sparse.issparse(self.matrix.values):
            return np.minimum(least, self.matrix.rows(agents, members).min(axis=0, initial=np.inf))
        np.minimum.at(least, *self.matrix.stored(agents, members))
        return least

    def total(self, weight: Floats, costs: Floats) -> float:
        return float(weight @ costs) if np.isfinite(costs).all() else np.inf

    def clipped(self, least: float, most: float) -> Nearest:
        """What is infinite stays so."""
        weight, costs = self.weight.dense, self.matrix.values
        lightest = weight.min(axis=0, where=weight > 0, initial=np.inf)
        limit = np.divide(most, lightest, out=np.full(len(lightest), np.inf), where=np.isfinite(lightest))
        if np.all(self.ceiling.dense <= limit):
            return self
        if sparse.issparse(costs):
            costs = costs.astype(np.float64)
            costs.data = _at_most(costs.data, limit[costs.indices])
        else:
            costs = _at_most(costs, limit)
        otherwise = PerAgent(_at_most(self.otherwise.dense, limit))
        return replace(self, matrix=Incidence(costs, self.matrix.n), otherwise=otherwise)

    @cached_property
    def ceiling(self) -> PerAgent:
        """The most that each target can pay while the value is finite."""
        costs = self.matrix.values
        if sparse.issparse(costs):
            dearest = np.zeros(self.matrix.width)
            np.maximum.at(dearest, costs.indices, costs.data)
        else:
            dearest = costs.max(axis=0, initial=0, where=np.isfinite(costs))
        return PerAgent(np.where(np.isfinite(self.otherwise.dense), self.otherwise.dense, dearest))

    @cached_property
    def savings(self) -> Savings:
        ceiling, matrix = self.ceiling, self.matrix
        agents = range(max(len(ceiling.values), matrix.values.shape[0] // matrix.n))
        blocks = [_saved(matrix.of(agent), ceiling.of(agent)) for agent in agents]
        stack = sparse.vstack if sparse.issparse(matrix.values) else np.vstack
        saved = Incidence(blocks[0] if len(blocks) == 1 else stack(blocks), matrix.n)
        return Savings("facility_location", saved, self.weight, self.targets, self)

    def finite_if(self, k: int, n: int) -> Rows | None:
        """Each target with no `otherwise` needs a member that can serve it."""
        needed, costs = np.isinf(self.otherwise.dense), self.matrix.values
        if not needed.any():
            return None
        if sparse.issparse(costs):
            serves = sparse.csr_array((np.ones(costs.nnz), costs.indices, costs.indptr), shape=costs.shape)
            open_to_all = np.bincount(costs.indices, minlength=costs.shape[1]) == costs.shape[0]
        else:
            serves = np.isfinite(costs)
            open_to_all = serves.all(axis=0)
        if not (kept := needed.any(axis=0) & ~open_to_all).any():
            return Rows.size(n, lower=PerAgent(needed.any(axis=1, keepdims=True).astype(np.float64)))
        columns = np.flatnonzero(kept if len(needed) == 1 else needed.any(axis=0))
        members = Incidence(sparse.csr_array(serves[:, columns], dtype=np.float64), n)
        demand = PerAgent(needed[:, columns].astype(np.float64))
        return Rows.between(members, lower=demand, index=subset_of(self.targets, columns))

    def expanded(self, term: Term) -> tuple[Term, ...]:
        """Each target pays its ceiling, less the most that a member saves it: facility location, subtracted."""
        paid = (self.weight.dense * self.ceiling.dense).sum(axis=1, keepdims=True)
        ceilings = Constant("constant", PerAgent(paid), self.ceiling)
        return replace(term, function=ceilings), replace(term, function=self.savings, scale=-term.scale)

    @property
    def formulated_as_stated(self) -> bool:
        return True

    def formulate_targets(self, site: Site, wanted: PerAgent) -> Expr:
        return Distances(site, self.matrix, self.otherwise, self.targets, wanted).by_target()

    @property
    def formulate_greatest(self) -> Callable[..., Expr]:
        return self._farthest

    def _farthest(self, site: Site, wanted: PerAgent, piece: Piece, constant: Floats) -> Expr:
        return Distances(site, self.matrix, self.otherwise, self.targets, wanted).farthest(piece, constant)


@dataclass(frozen=True, eq=False)
class Savings(SumOfMaxima):
    """What `nearest` saves against its ceilings. Each entry is a difference, rounded once at the ceiling's size."""

    nearest: Nearest

    @cached_property
    def whole(self) -> bool:
        """Under a large ceiling a saving can be whole through rounding alone."""
        return self.nearest.whole and bool(self.nearest.ceiling.dense.max(initial=0) < EXACT_BELOW)

    def weighted(self, weight: PerAgent) -> Function:
        return replace(self, weight=weight, nearest=replace(self.nearest, weight=weight))


def _at_most(costs: Floats, limit: Floats) -> Floats:
    return np.where(np.isfinite(costs), np.minimum(costs, limit), costs)


def _saved(costs: sparse.csr_array | Floats, ceiling: Floats) -> sparse.csr_array | Floats:
    if not sparse.issparse(costs):
        saved = ceiling - costs
        return np.maximum(saved, 0.0, out=saved)
    saved = sparse.csr_array(costs, copy=True)
    saved.data = np.maximum(ceiling[saved.indices] - saved.data, 0.0)
    saved.eliminate_zeros()
    return saved


@builtin(
    "function",
    "nearest(cost, weight = 1, otherwise?)",
    "Σ_t weight[t] · min(otherwise[t], min_v cost[v,t])",
    "decreasing, supermodular; with no `otherwise`, every t must have a member of finite cost",
    targets=Targets("cost", ("otherwise",), pays_if_absent=True),
    joins=True,
    unbounded=("cost", "otherwise"),
)
def nearest(operands: Operands) -> Function:
    """What the targets pay, such as the distance to their nearest open site."""
    operands.nonnegative("cost", "weight", "otherwise")
    targets = operands.target("cost", "weight", "otherwise")
    weight, otherwise = (operands.by_target(key, targets) for key in ("weight", "otherwise"))
    operands.texts["sim"] = "saving"
    return Nearest(
        "nearest", operands.costs("cost", targets), weight, targets, otherwise, operands.table("cost").metric
    )
