"""A subproblem that keeps each agent's own problem whole: its opening cost, discounts, fees for zones or knapsack."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from masolang.bounds.counting import Layer
from masolang.bounds.lagrangian import slice_range
from masolang.bounds.prices import RowLimits
from masolang.bounds.subproblems import Subproblem
from masolang.bounds.terms import modular_plane
from masolang.ir import Constraint, Floats, Ids, Scope, Term
from masolang.ir.arrays import is_whole
from masolang.ir.lifted import Lifted
from masolang.kernels.packing import pack
from masolang.planes.columns import Grouping
from masolang.planes.targets import Entries
from masolang.runtime.effort import CALL_WORK, KNAPSACK_CELLS, KNAPSACK_LEAST_PAIRS


class _Solved(NamedTuple):
    profit: Floats  # by agent, if it is opened
    x: Floats
    reduced: Floats  # by pair, while its agent is open


class _Unlimited:
    """An open agent takes every pair that pays."""

    def __init__(self, lifted: Lifted) -> None:
        self.agents, self.work = Grouping(lifted.agent, lifted.k), 4.0 * lifted.size + 3 * CALL_WORK

    def solve(self, weights: Floats, error: float) -> _Solved:
        return _Solved(self.agents.sums(np.maximum(weights, 0)), weights > 0, weights)


class Agents(Subproblem):
    """Each agent is closed, or pays its opening cost and solves its own problem. Only so many may be open."""

    def __init__(self, lifted: Lifted, own: _Unlimited, opening: Floats) -> None:
        self.own, self.opening, self.work = own, opening, own.work + 4 * lifted.size + 3 * CALL_WORK
        self.most_open, self.obeyed = _most_open(lifted)

    def _choose(self, weights: Floats, error: float) -> tuple[float, _Solved, Floats, Ids]:
        """The maximum, the agents' solutions, each one's profit over the best that is left out, and those opened."""
        solved = self.own.solve(weights, error)
        net = solved.profit * (1 + error) - self.opening * (1 - error)
        ranked = np.argsort(-net, kind="stable")[: np.count_nonzero(net > 0)]
        opened, shut_out = ranked[: self.most_open], ranked[self.most_open :]
        return float(net[opened].sum()) * (1 + error), solved, net - (net[shut_out[0]] if len(shut_out) else 0), opened

    def best(self, weights: Floats) -> tuple[float, Floats]:
        value, solved, net, opened = self._choose(weights, 0.0)
        return value, solved.x * self.own.agents.spread(np.bincount(opened, minlength=len(net)).astype(np.float64))

    def reduce(self, weights: Floats, error: float) -> tuple[float, Floats]:
        value, solved, net, _ = self._choose(weights, error)
        return value, _within(self.own.agents.spread(net), solved.reduced)


def _within(outer: Floats, inner: Floats) -> Floats:
    """Reduced weights inside a group: to take a pair loses both losses, and to leave it the lesser profit."""
    return np.where((outer < 0) & (inner < 0), outer + inner, np.minimum(outer, inner))


def _most_open(lifted: Lifted) -> tuple[int, tuple[Constraint, ...]]:
    """From a comparison that charges all agents alike for having anything, such as `total used() <= 8`."""
    for constraint in lifted.constraints:
        limits = None if constraint.family.linear else constraint.family.slice_limits
        if limits is None or len(limits.slices) > 1 or len(limits.slices.pieces) != 1:
            continue
        piece, (lower, upper) = limits.slices.pieces[0], slice_range(limits)
        if piece.term.scope is Scope.AGENT and (charge := piece.term.function.fixed_charge):
            each = piece.term.scale * charge.dense[:, 0] * piece.shares.csr.toarray()[:, 0]
            if each.min() == each.max() > 0 and lower[0] <= 0 <= upper[0]:
                return int(min(lifted.k, upper[0] / each[0] * (1 + 1e-12))), (constraint,)
    return lifted.k, ()


def keeping_costs(lifted: Lifted, terms: list[Term], error: float) -> tuple[Agents, list[Term]] | None:
    """The subproblem and the maximized terms that it leaves out, if it would keep a cost or a limit on agents."""
    opening, rest = _opening(lifted, terms)
    for term in _costs(rest):
        if (own := _discounted(lifted, term, error) or _Zones.of(lifted, term)) is not None:
            return Agents(lifted, own, opening), [other for other in rest if other is not term]
    if not opening.any() and _most_open(lifted)[0] == lifted.k:
        return None
    capacity = _capacity(lifted)
    return Agents(lifted, _Loads(lifted, *capacity, None) if capacity else _Unlimited(lifted), opening), rest


def keeping_knapsacks(lifted: Lifted, terms: list[Term]) -> tuple[Agents, list[Term]]:
    """The same, with each agent's knapsack solved exactly. The model `has_small_knapsacks`."""
    opening, rest = _opening(lifted, terms)
    capacity = _capacity(lifted)
    assert capacity is not None
    return Agents(lifted, _Knapsacks(lifted, *capacity), opening), rest


def has_small_knapsacks(lifted: Lifted) -> bool:
    """Whether all agents have a capacity of whole sizes, other than a count, with a table that is worth filling."""
    if lifted.size < KNAPSACK_LEAST_PAIRS or (capacity := _capacity(lifted)) is None:
        return False
    sizes, limits = capacity
    return is_whole(sizes) and sizes.max() > 1 and (limits.max() + 1) * lifted.size <= KNAPSACK_CELLS


def _costs(terms: list[Term]) -> list[Term]:
    return [term for term in terms if term.scope is Scope.AGENT and term.scale.max() <= 0]


def _opening(lifted: Lifted, terms: list[Term]) -> tuple[Floats, list[Term]]:
    """Each agent's fixed costs, and the other terms."""
    charges = {term: charge for term in _costs(terms) if (charge := term.function.fixed_charge)}
    opening = sum((-term.scale * charge.dense[:, 0] for term, charge in charges.items()), np.zeros(lifted.k))
    return opening, [term for term in terms if term not in charges]


def _capacity(lifted: Lifted) -> tuple[Floats, Floats] | None:
    """Sizes by pair and a limit by agent, from a capacity that is one such row. A knapsack goes before a count."""
    found = []
    for constraint in lifted.constraints:
        for rows in constraint.family.rows if constraint.scope is Scope.AGENT or lifted.k == 1 else ():
            if rows.matrix.width == 1 and np.isfinite(rows.upper.dense).any():
                limits = RowLimits.of_rows(lifted, constraint, rows)
                sizes = limits.columns.charges(np.ones(lifted.k))
                if sizes.min(initial=0) >= 0 and limits.upper.min() >= 0:
                    found.append((sizes, limits.upper))
    return min(found, key=lambda capacity: bool(np.all(capacity[0] == 1)), default=None)


def _discounted(lifted: Lifted, term: Term, error: float) -> _Loads | None:
    inner = term.function.inner_terms
    if term.function.outer_curve is None or not all(part.function.modular_weights for part in inner):
        return None
    sizes = -modular_plane(lifted, [part.times(-1) for part in inner], error).slope
    return _Loads(lifted, sizes, np.full(lifted.k, np.inf), term) if sizes.min(initial=0) >= 0 else None


class _Zones(_Unlimited):
    """An agent pays a fee for each zone in which it takes a pair."""

    def __init__(self, lifted: Lifted, targets: Entries) -> None:
        super().__init__(lifted)
        zone = targets.width + lifted.agent.astype(np.int64)
        zone[targets.pair] = targets.column
        self.fees = np.append(targets.weight, np.zeros(lifted.k))
        self.zones = Grouping(zone, len(self.fees))
        self.owners = Grouping(np.append(targets.owner, np.arange(lifted.k)), lifted.k)

    @classmethod
    def of(cls, lifted: Lifted, term: Term) -> _Zones | None:
        """From the cost of a coverage in which no element covers two targets."""
        if (maxima := term.function.maxima) is None or term.function.plane_entries == 0:
            return None
        matrix = maxima[0].csr
        if np.diff(matrix.indptr).max() > 1 or not np.all(matrix.data == 1):
            return None
        return cls(lifted, Entries.of(lifted, term.times(-1), *maxima))

    def solve(self, weights: Floats, error: float) -> _Solved:
        net = self.zones.sums(np.maximum(weights, 0)) * (1 + error) - self.fees * (1 - error)
        outer = self.zones.spread(net)
        return _Solved(self.owners.sums(np.maximum(net, 0)), (outer > 0) & (weights > 0), _within(outer, weights))


class _Loads(_Unlimited):
    """Each agent's load has a limit, or a concave cost.

    For a given load, the best fractional set is a prefix in order of weight / size. Between two whole prefixes the
    profit is convex, so the best load is at one of them or at the limit.
    """

    def __init__(self, lifted: Lifted, sizes: Floats, limit: Floats, cost: Term | None) -> None:
        super().__init__(lifted)
        self.sizes, self.limit, self.cost = np.append(sizes, 1.0), limit, cost
        self.tables = Layer(lifted.agent, np.zeros(lifted.k), np.zeros(lifted.k)).tables
        self.work = 60 * lifted.size + 12 * CALL_WORK * len(self.tables)

    def solve(self, weights: Floats, error: float) -> _Solved:
        """Costs only rise with the set, so a pair of negative weight loses at least that."""
        gains, x, profit = np.append(np.maximum(weights, 0), 0.0), np.zeros(len(self.sizes)), np.zeros(len(self.limit))
        with np.errstate(over="ignore"):
            keys = np.divide(self.sizes, gains, out=np.full(len(gains), np.inf), where=gains > 0)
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
            profit[agents] = np.maximum(profits[rows, last], 0)
            x[pairs] = parts * ((np.arange(pairs.shape[1]) <= last[:, None]) & (profit[agents, None] > 0))
        return _Solved(profit, x[:-1], np.minimum(weights, 0))

    def _costs(self, agents: Ids, loads: Floats) -> Floats | float:
        if self.cost is None or self.cost.function.outer_curve is None:
            return 0.0
        curve, parameter = self.cost.function.outer_curve
        return -self.cost.scale[agents, None] * curve(loads, parameter.at(agents, 0 * agents)[:, None])


class _Knapsacks(_Unlimited):
    """Each agent's knapsack of whole sizes, by dynamic programming. It proves more than the LP where few items fit."""

    def __init__(self, lifted: Lifted, sizes: Floats, limits: Floats) -> None:
        super().__init__(lifted)
        self.starts = lifted.start.astype(np.int64)
        self.sizes, self.limits = np.minimum(sizes, limits.max() + 1).astype(np.int64), limits.astype(np.int64)
        self.best = np.zeros(self.limits.max() + 1)
        self.took = np.zeros((np.diff(self.starts).max(), len(self.best)), np.uint8)
        self.work = (len(self.best) + 10.0) * lifted.size + 2 * CALL_WORK

    def solve(self, weights: Floats, error: float) -> _Solved:
        x, with_it = np.zeros(len(weights)), np.zeros(len(weights))
        pack(self.starts, self.sizes, np.array(weights), self.limits, self.best, self.took, x, with_it)
        return _Solved(self.agents.sums(weights * x), x, np.minimum(with_it * (1 - error), 0))
