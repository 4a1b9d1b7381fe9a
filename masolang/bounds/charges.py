"""Subproblems that keep an agent's own costs whole when minimizing: fixed charges and volume discounts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from masolang.bounds.columns import Grouping
from masolang.bounds.counting import Layer
from masolang.bounds.pieces import CALL
from masolang.bounds.rows import Limits
from masolang.bounds.subproblems import Subproblem
from masolang.bounds.targets import Targets
from masolang.families.cardinality import Cardinality
from masolang.families.knapsack import Knapsack
from masolang.functions.fixed_cost import FixedCost
from masolang.functions.modular import Modular
from masolang.functions.wrappers import Concave
from masolang.ir import Floats, Ids, Term
from masolang.ir.lifted import Lifted


def agent_subproblem(lifted: Lifted, terms: tuple[Term, ...]) -> tuple[Subproblem, list[Term]] | None:
    """The subproblem and the terms that it keeps, if the objective has any such."""
    kept = [term for term in terms if isinstance(term.function, FixedCost)]
    opening = sum((term.scale * term.function.cost.dense[:, 0] for term in kept), np.zeros(lifted.k))  # type: ignore[attr-defined]
    for term in filter(_is_discount, terms):
        assert isinstance(term.function, Concave)
        if (sizes := lifted.weights(term.function.inner)).min(initial=0) >= 0:
            return Loads(lifted, opening, sizes, np.full(lifted.k, np.inf), term), [*kept, term]
    if opening.any() and (capacity := _capacity(lifted)):
        return Loads(lifted, opening, *capacity, None), kept
    for term in filter(_is_zoning, terms):
        targets, zone = Targets.of(lifted, term), np.full(lifted.size, -1)
        zone[targets.pair] = targets.column
        zone = np.where(zone < 0, targets.width + lifted.agent, zone)
        fees, owners = np.append(targets.weight, np.zeros(lifted.k)), np.append(targets.owner, np.arange(lifted.k))
        return Charges([_Level(Grouping(zone, len(fees)), fees), _Level(Grouping(owners, lifted.k), opening)]), [
            *kept,
            term,
        ]
    return (Charges([_Level(Grouping(lifted.agent, lifted.k), opening)]), kept) if opening.any() else None


def _is_discount(term: Term) -> bool:
    function = term.function
    return isinstance(function, Concave) and all(isinstance(part.function, Modular) for part in function.inner.terms)


def _is_zoning(term: Term) -> bool:
    """A coverage in which no element covers two targets."""
    if term.function.name != "coverage" or term.joint:
        return False
    return bool(np.diff(term.function.matrix.csr.indptr).max() <= 1)  # type: ignore[attr-defined]


def _capacity(lifted: Lifted) -> tuple[Floats, Floats] | None:
    """Sizes by pair and a limit by agent, from the first capacity that is one such row."""
    for constraint in lifted.constraints:
        if constraint.agents is not None and isinstance(constraint.family, Knapsack | Cardinality):
            rows = constraint.family.rows[0]
            if rows.matrix.width == 1 and np.isfinite(rows.upper.dense).any():
                limits = Limits.of_rows(lifted, constraint, rows)
                return limits.columns.charges(np.ones(lifted.k)), limits.upper
    return None


@dataclass(frozen=True, eq=False)
class _Level:
    """`charge[g]` is paid if anything is taken in group g on the level below."""

    groups: Grouping
    charge: Floats


class Charges(Subproblem):
    """Nested fixed charges, innermost first."""

    def __init__(self, levels: list[_Level]) -> None:
        self.levels, self.work = levels, 4 * len(levels[0].groups.ids) + 3 * CALL

    def _profits(self, weights: Floats, error: float) -> list[Floats]:
        """What each pair, then each group of each level, is worth if it is used."""
        profits = [weights]
        for level in self.levels:
            income = level.groups.sums(np.maximum(profits[-1], 0))
            profits.append(income * (1 + error) - level.charge * (1 - error))
        return profits

    def best(self, weights: Floats) -> tuple[float, Floats]:
        profits = self._profits(weights, 0.0)
        used = profits[-1] > 0
        for level, inner in zip(reversed(self.levels), profits[-2::-1], strict=True):
            used = level.groups.spread(used) & (inner > 0)
        return float(np.maximum(profits[-1], 0).sum()), used.astype(np.float64)

    def reduce(self, weights: Floats, error: float) -> tuple[float, Floats]:
        """To take a pair loses all the losses on its way up. To leave it loses the least of the profits."""
        profits = self._profits(weights, error)
        reduced = profits[-1]
        for level, inner in zip(reversed(self.levels), profits[-2::-1], strict=True):
            outer = level.groups.spread(reduced)
            reduced = np.where((outer < 0) & (inner < 0), outer + inner, np.minimum(outer, inner))
        return float(np.maximum(profits[-1], 0).sum()) * (1 + error), reduced


class Loads(Subproblem):
    """Each agent pays an opening cost and a concave cost of its load, which has a limit.

    For a given load, the best fractional set is a prefix in order of weight / size. Between two whole prefixes the
    profit is convex, so the best load is at one of them or at the limit.
    """

    def __init__(self, lifted: Lifted, opening: Floats, sizes: Floats, limit: Floats, discount: Term | None) -> None:
        self.opening, self.sizes, self.limit, self.discount = opening, np.append(sizes, 1.0), limit, discount
        self.tables = Layer(lifted.agent, np.zeros(lifted.k), np.zeros(lifted.k)).tables
        self.work = 60 * lifted.size + 12 * CALL * len(self.tables)

    def best(self, weights: Floats) -> tuple[float, Floats]:
        return self._solve(weights, 0.0)

    def reduce(self, weights: Floats, error: float) -> tuple[float, Floats]:
        """Costs only rise with the set, so a pair of negative weight loses at least that."""
        return self._solve(weights, error)[0], np.minimum(weights, 0)

    def _solve(self, weights: Floats, error: float) -> tuple[float, Floats]:
        gains, x, total = np.append(np.maximum(weights, 0), 0.0), np.zeros(len(self.sizes)), 0.0
        with np.errstate(over="ignore"):
            keys = np.where(gains > 0, self.sizes / (gains + 1e-300), np.inf)
        for agents, pairs in self.tables:
            rows = np.arange(len(agents))
            order = np.argsort(keys[pairs], axis=1)[:, : max(1, (gains[pairs] > 0).sum(axis=1).max())]
            pairs = pairs[rows[:, None], order]
            sizes, limit = self.sizes[pairs], self.limit[agents, None]
            loads = np.cumsum(sizes, axis=1)
            before = np.hstack([np.zeros((len(agents), 1)), loads[:, :-1]])
            room = np.clip(limit * (1 + error) - before, 0, sizes)
            parts = np.divide(room, sizes, out=np.ones(sizes.shape), where=sizes > 0) * (gains[pairs] > 0)
            profits = np.cumsum(parts * gains[pairs], axis=1) * (1 + error) - self._costs(agents, loads) * (1 - error)
            last = profits.argmax(axis=1)
            profit = np.maximum(profits[rows, last], 0)
            x[pairs] = parts * ((np.arange(pairs.shape[1]) <= last[:, None]) & (profit[:, None] > 0))
            total += profit.sum()
        return total * (1 + error), x[:-1]

    def _costs(self, agents: Ids, loads: Floats) -> Floats:
        if self.discount is None:
            return self.opening[agents, None]
        function = self.discount.function
        assert isinstance(function, Concave)
        curved = function.curve(loads, function.parameter.at(agents, 0 * agents)[:, None])
        return self.opening[agents, None] + self.discount.scale[agents, None] * curved
