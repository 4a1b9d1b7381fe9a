"""Branch and bound on the loads of concave costs, after Falk and Soland, when minimizing.

While each load stays in an interval, the secant there lies below its cost, so one linear minimization bounds the box.
"""

from __future__ import annotations

import heapq
import itertools
from dataclasses import dataclass

import numpy as np

from masolang.bounds.bounding import Bounding
from masolang.bounds.terms import affordable_terms
from masolang.ir import NO_IDS, Curve, Floats, Ids, Scope, Term
from masolang.ir.arrays import mask_of
from masolang.ir.lifted import Lifted
from masolang.planes.columns import sum_by
from masolang.runtime.effort import CALL_WORK

# The shares of an interval at which its upper end may be cut back
_GRID = np.concatenate([np.geomspace(1e-12, 1 / 40, 48), np.linspace(1 / 32, 1, 32)])
_CLOSE = 1e-7  # a relative gap that ends the search
_FIRST_REVIEW, _PROGRESS = 32, 0.08  # each doubling of the splits must close this share of the gap


@dataclass(frozen=True, eq=False)
class _Cost:
    """Agent i pays at least scale[i] · curve(base[i] + its pairs' sizes)."""

    sizes: Floats
    base: Floats
    scale: Floats
    curve: Curve
    parameter: Floats


def concave_costs(lifted: Lifted) -> list[Term]:
    """The maximized terms that are minus a curve of one of an agent's loads."""
    own = (term for term in affordable_terms(lifted) if term.scope is Scope.AGENT and term.scale.max() <= 0)
    return [term for term in own if term.function.outer_curve is not None]


def secant_bound(bounding: Bounding) -> None:
    search = _Search(bounding)
    search.narrow_root()
    search.branch()


class _Search:
    """Boxes and loads are terms-by-agents tables. Only answers that cost less than `cutoff` are looked for."""

    def __init__(self, bounding: Bounding) -> None:
        self.bounding, self.lifted = bounding, bounding.lifted
        self.subproblem = bounding.constraints.members or bounding.constraints.counts[0]
        lifted, best = self.lifted, bounding.board.best
        self.order = np.argsort(~mask_of(NO_IDS if best is None else best, lifted.size), kind="stable")
        costs = {term: self._cost(term) for term in affordable_terms(lifted)}
        self.costs = [cost for cost in costs.values() if cost]
        self.rest = bounding.terms.below((term for term, cost in costs.items() if not cost), self.order)
        self.least_rest = self._minimize(self.rest.slope)[0]
        self.root = self._loads(np.zeros(lifted.size)), self._loads(np.ones(lifted.size)) * (1 + bounding.error)
        self.cutoff = -bounding.value
        self.work = self.subproblem.work + len(self.costs) * (12 * lifted.size + 15 * CALL_WORK + 500 * lifted.k)

    def _cost(self, term: Term) -> _Cost | None:
        function, k = term.function, self.lifted.k
        if term.scope is not Scope.AGENT or term.scale.max() > 0:
            return None
        if charge := function.fixed_charge:
            return _Cost(
                np.ones(self.lifted.size), np.zeros(k), -term.scale * charge.dense[:, 0], Curve.MIN, np.ones(k)
            )
        if function.outer_curve is None:
            return None
        curve, parameter = function.outer_curve
        plane = self.bounding.terms.below((part.times(-1) for part in function.inner_terms), self.order)
        sizes, base = np.maximum(-plane.slope, 0), np.maximum(-plane.constants, 0)
        return _Cost(sizes, base, -term.scale, curve, np.broadcast_to(parameter.dense[:, 0], k))

    def _loads(self, x: Floats) -> Floats:
        return np.array([cost.base + sum_by(self.lifted.agent, cost.sizes * x, self.lifted.k) for cost in self.costs])

    def _paid(self, loads: Floats) -> Floats:
        """The agents' axis comes last."""
        return np.array(
            [cost.scale * cost.curve(load, cost.parameter) for cost, load in zip(self.costs, loads, strict=True)]
        )

    def _minimize(self, weights: Floats) -> tuple[float, Floats]:
        """A bound on the least -(weights · x + the rest's constants), and where it is met."""
        value, x = self.subproblem.best(weights)
        size = np.abs(weights) @ x + np.abs(self.rest.constants).sum()
        return -float(value + self.rest.constants.sum() + self.bounding.error * size), x

    def _narrowed(self, low: Floats, high: Floats, cutoff: float) -> Floats:
        """Upper ends past which one load alone lifts the cost above the cutoff."""
        floors = self._paid(low)
        margin = 2 * self.bounding.error * (abs(cutoff) + abs(self.least_rest) + floors.sum())
        spare = floors + (cutoff - self.least_rest - floors.sum() + margin)
        grid = low[:, None] + (high - low)[:, None] * _GRID[:, None]
        return np.where(self._paid(grid) > spare[:, None], grid, high[:, None]).min(axis=1)

    def _relax(self, low: Floats, high: Floats) -> tuple[float, Floats, Floats]:
        """A bound for the box, the loads of the linear optimum, and how far each secant is below its cost there."""
        error, first, last = self.bounding.error, self._paid(low), self._paid(high)
        slopes = np.divide(last - first, high - low, out=np.zeros(low.shape), where=high > low)
        starts = np.minimum(first - slopes * low, last - slopes * high) - 2 * error * last
        charges = sum(slope[self.lifted.agent] * cost.sizes for slope, cost in zip(slopes, self.costs, strict=True))
        bound, x = self._minimize(self.rest.slope - (1 - error) * charges)
        loads = self._loads(x)
        paid = self._paid(loads)
        value = paid.sum() - self.rest.slope @ x - self.rest.constants.sum()
        if value < self.cutoff:
            self.cutoff = value
            self.bounding.board.offer(np.flatnonzero(x >= 1), self.bounding.source)
        self.bounding.spent += self.work
        bound += (starts + (1 - error) * slopes * self.root[0]).sum()
        return max(bound, self.least_rest + (1 - error) * first.sum()), loads, paid - starts - slopes * loads

    def narrow_root(self) -> None:
        """Any cutoff is a bound if no answer is below it, and a lower one gives steeper secants. So bisect on it."""
        proven, failed = max(self.least_rest, -self.bounding.bound), self.cutoff
        for _ in range(min(8, self.lifted.size // 10) if np.isfinite(failed) else 0):
            if self.bounding.over or proven >= failed:
                return
            trial = (proven + failed) / 2
            bound = self._relax(self.root[0], self._narrowed(*self.root, trial))[0]
            proven, failed = max(proven, min(bound, trial)), min(failed, max(bound, trial))
            self.bounding.prove(-min(bound, trial))

    def branch(self) -> None:
        """Split the box of least bound, at the load whose secant is farthest off."""
        bounding, ties = self.bounding, itertools.count()
        boxes: list[tuple[float, int, Floats, Floats, Floats, Floats]] = []
        halves, floor, splits, review, reviewed = [self.root], -np.inf, 0, _FIRST_REVIEW, -np.inf
        allowance = bounding.spent + min(
            bounding.allowance, self.work * self.lifted.size * (30 if bounding.thorough else 1)
        )
        while not bounding.over:
            for low, high in halves:
                high = self._narrowed(low, high, self.cutoff) if np.isfinite(self.cutoff) else high
                bound, loads, shortfall = self._relax(low, high)
                heapq.heappush(boxes, (max(bound, floor), next(ties), low, high, loads, shortfall))
            floor, _, low, high, loads, shortfall = heapq.heappop(boxes)
            if bounding.is_notable(proven := self._proven(floor)):
                bounding.prove(proven)
            shortfall = np.where((loads > low) & (loads < high), shortfall, 0)
            if floor >= self.cutoff - _CLOSE * abs(self.cutoff) or shortfall.max() <= 0 or bounding.spent > allowance:
                break
            if (splits := splits + 1) == review:
                if floor - reviewed < _PROGRESS * (self.cutoff - floor) and splits > _FIRST_REVIEW:
                    break
                review, reviewed = 2 * review, floor
            halves = self._split(low, high, loads, np.unravel_index(shortfall.argmax(), low.shape))
        bounding.prove(self._proven(floor))

    def _proven(self, floor: float) -> float:
        """What the boxes leave out costs at least the cutoff."""
        return -min(floor, self.cutoff * (1 - np.sign(self.cutoff) * self.bounding.error))

    def _split(self, low: Floats, high: Floats, loads: Floats, place: Ids | tuple) -> list[tuple[Floats, Floats]]:
        cost, above, below = self.costs[place[0]], low.copy(), high.copy()
        middle = cost.parameter[place[1]] if cost.curve is Curve.MIN else loads[place]
        above[place] = below[place] = np.clip(middle, low[place], high[place])
        return [(low, below), (above, high)]
