"""Annealing for any objective and any constraints that the kernels can evaluate.

A worst case becomes rows, one for each slice, that should reach a level. As in Saturate, the level rises whenever they
all do. Their prices act as multipliers on the slices.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from masolang.incremental.slicing import build_tally
from masolang.incremental.state import State
from masolang.ir import Floats, Ids, Scope, Sum
from masolang.ir.lifted import Lifted
from masolang.ir.slices import Slices
from masolang.kernels import walk as layout
from masolang.kernels.annealing import anneal
from masolang.kernels.dice import Dice
from masolang.kernels.tally import tree_of_minima
from masolang.runtime import effort
from masolang.runtime.run import Run
from masolang.search.constraints import curved_limits, flatten, has_equations, with_slack
from masolang.search.cooling import cool
from masolang.search.goals import Worst, gains, plain_terms, worst_cases

_SAMPLE = 500  # pairs whose gains set the scale
_TAKERS_PRICE, _ROW_PRICE = 100.0, 3.0  # at first, in usual gains for a usual entry of the row
_LONGEST_MENDING = 8  # pairs in a chain
_PERSISTENCE = 0.8  # the chance of mending a row that may stay broken
_TRADING, _TIGHT_TRADING = 0.15, 0.9  # shares of the moves: with slices or openings, and under equations
_DEALING = 0.04  # share of the moves, under equations
_DEALT_AGENTS, _DEAL_NOISE = 24, 0.5  # see `Deal`
_REGROUPING = 0.03  # share of the moves, where using an agent has a cost or a limit
_SPAN, _TIGHT_SPAN = 8, 3  # factors by which the walk cools: as a rule, and under equations, where it freezes soon
_LAST_MENDINGS = 6  # doublings of the prices after cooling
_LEVEL_STEP = 0.02  # of a usual change in a slice
_RISE = 0.05  # see `Worst.rise`
_LEANS = 0.3, 0.8  # see `Worst.lean`
_TIE_PULL = 1e-4  # of a worst case's weight, for the mean of its slices where the objective has other terms


def _empty_deal(k: int) -> layout.Deal:
    most = min(k, _DEALT_AGENTS)
    deal = layout.Deal(most=most, noise=_DEAL_NOISE, agents=np.arange(k), cost=np.zeros(most**2))
    deal.row_price, deal.column_price, deal.distance = np.zeros((3, most + 1))
    deal.given, deal.previous, deal.taker = np.zeros((3, most + 1), np.int32)
    deal.reached = np.zeros(most + 1, np.uint8)
    return deal


class Annealer:
    """A walk from `start`, which need not be feasible.

    With `keep_union`, only the elements' owners change. With `hold_levels`, the worst cases are kept as they are at
    the start, and the rest of the objective and the slices' total improve.
    """

    def __init__(
        self, lifted: Lifted, start: Ids, run: Run, keep_union: bool = False, hold_levels: bool = False
    ) -> None:
        self.lifted, self.run = lifted, run
        terms, start = Sum(plain_terms(lifted)), np.union1d(start, lifted.forced)
        self.state = State(lifted, start, objective=terms, constraints=())
        self.state.allow_removal()
        worsts = worst_cases(lifted)
        smoothed = State(lifted, start, objective=gains(lifted), constraints=()) if worsts else self.state
        self.scale = self._usual_change(smoothed)
        locked = np.zeros(lifted.size, np.uint8)
        locked[lifted.forced] = layout.FORCED
        self.walk = layout.Walk(
            dice=Dice(state=int(run.rng.integers(2**62))),
            sign=lifted.sign,
            locked=locked,
            separable=2 if terms.shape.holds("modular") else all(term.scope is Scope.AGENT for term in terms.terms),
            chain=np.zeros(layout.LONGEST_CHAIN),
            applied=np.zeros(layout.LONGEST_CHAIN),
            pending=np.zeros(layout.PENDING_ROWS),
            longest=_LONGEST_MENDING,
            persistence=_PERSISTENCE,
            term_hope=self.scale,
            best=np.zeros(lifted.size, np.uint8),
            best_value=-np.inf,
            journal=np.zeros(lifted.size + 1, np.int32),
        )
        union = np.bincount(lifted.element[start], minlength=lifted.n) if keep_union else None
        groups = [limits.slices for limits in curved_limits(lifted)] + [worst.slices for worst in worsts]
        self._add_rows(union, groups)
        tally_work = self._add_tally(groups)
        self._add_worst_cases(worsts, hold_levels)
        self._choose_moves(groups)
        anneal(self.state.engine, self.walk, 0)
        row_work = 300 * (self.walk.rows > 0) + 60 * len(self.walk.pair_rows) / lifted.size
        self.work_per_move = 50 + row_work + (4 if self.walk.rows else 1) * (self.state.work_per_pair + tally_work)
        if self.walk.dealing:
            deal_work = self.walk.deal.most**2 * (row_work / 15 + self.state.work_per_pair + tally_work)
            self.work_per_move += self.walk.dealing * deal_work

    def _usual_change(self, state: State) -> float:
        sample = state.chosen if state.engine.count else np.arange(self.lifted.size)
        changes = np.abs(state.changes(self.run.rng.choice(sample, min(len(sample), _SAMPLE), replace=False)))
        return float(changes.mean()) or float(np.abs(state.changes()).mean()) or 1.0

    def _usual_step(self, slices: Slices) -> float:
        """About how far one pair moves a slice that is not linear."""
        summed = slices.combined(np.ones(len(slices)))
        changes = np.abs(State(self.lifted, self.state.chosen, objective=summed, constraints=()).changes())
        return float(changes[changes > 0].mean()) if changes.any() else 1.0

    def _add_rows(self, union: Ids | None, groups: list[Slices]) -> None:
        lifted, walk, rows = self.lifted, self.walk, flatten(self.lifted, union)
        parts = [slices.linear_part(lifted.agent, lifted.element) for slices in groups]
        matrix = sparse.csr_array(sparse.vstack([rows.matrix, *parts])) if parts else rows.matrix
        matrix.eliminate_zeros()
        by_pair, count = matrix.tocsc(), matrix.shape[0]
        limits = [(rows.lower, rows.upper), *map(with_slack, curved_limits(lifted))]
        walk.rows, walk.hard_rows = count, sum(len(lower) for lower, _ in limits)
        unlimited = np.full(count - walk.hard_rows, np.inf)
        walk.lower = np.concatenate([*(lower for lower, _ in limits), -unlimited])
        walk.upper = np.concatenate([*(upper for _, upper in limits), unlimited])
        walk.pair_ptr, walk.pair_rows, walk.pair_values = by_pair.indptr, by_pair.indices, by_pair.data
        walk.row_ptr, walk.row_pairs, walk.row_values = matrix.indptr, matrix.indices, matrix.data
        walk.row_element = np.concatenate([rows.element, np.full(count - len(rows.element), -1)])
        walk.row_worst, walk.row_slice, walk.touched = np.full((3, count), -1, np.int32)
        walk.load, walk.linear_low, walk.trial, walk.reward = np.zeros((4, count))
        walk.linear = np.concatenate([np.zeros(len(rows.lower)), *(slices.when_empty for slices in groups)])
        walk.touched_at, walk.inside_count = np.zeros(count, np.int64), np.zeros(count, np.int32)
        walk.inside, walk.inside_at = np.zeros((2, by_pair.nnz), np.int32)
        walk.entry_pair = np.repeat(np.arange(lifted.size, dtype=np.int32), np.diff(by_pair.indptr))
        self._usual_entry: Floats = abs(matrix).sum(axis=1) / np.maximum(np.diff(matrix.indptr), 1)
        self._first_rows = np.cumsum([len(rows.lower), *map(len, groups)])[:-1].tolist()
        for slices, first in zip(groups, self._first_rows, strict=True):
            if slices.nonlinear:
                self._usual_entry[first : first + len(slices)] = self._usual_step(slices)
        self._usual_entry[self._usual_entry == 0] = 1.0
        walk.price = np.where(walk.row_element >= 0, _TAKERS_PRICE, _ROW_PRICE) * self.scale / self._usual_entry

    def _add_tally(self, groups: list[Slices]) -> float:
        """Returns the work of trying one pair in it."""
        curved = [(slices, first) for slices, first in zip(groups, self._first_rows, strict=True) if slices.nonlinear]
        if not curved:
            return 0.0
        walk = self.walk
        walk.tally, work = build_tally(self.lifted, [slices for slices, _ in curved], with_linear_part=False)
        walk.tallied, walk.slice_row = True, np.concatenate([first + np.arange(len(each)) for each, first in curved])
        walk.row_slice[walk.slice_row] = np.arange(len(walk.slice_row))
        return work

    def _add_worst_cases(self, worsts: list[Worst], hold_levels: bool) -> None:
        walk, rng, first, placed = self.walk, self.run.rng, self.walk.hard_rows, []
        alone = not self.state.objective.terms
        for number, worst in enumerate(worsts):
            count, weight = len(worst.slices), worst.weight
            rows, values = slice(first, first + count), worst.values(self.lifted, self.state.chosen)
            own = layout.Worst(first=first, count=count, weight=weight, tree=tree_of_minima(values), mean_price=weight)
            own.rise = _RISE
            if not hold_levels and (alone or rng.random() < 0.5):
                step = _LEVEL_STEP * float(np.median(self._usual_entry[rows]))
                own.step = max(step // 1, 1) if worst.slices.whole else step
            if not alone:
                own.pull = _TIE_PULL * weight / count
            elif hold_levels:
                own.pull = weight / count
            else:
                own.lean = rng.choice(_LEANS)
                own.mean_price = weight / (own.lean * count)
                walk.price[rows] = own.mean_price
            if hold_levels:
                own.mean_price = 1e3 * weight
            walk.lower[rows] = own.level = values.min() + own.step
            walk.price[rows] = np.minimum(walk.price[rows], own.mean_price)
            walk.row_worst[rows], walk.reward[rows] = number, own.pull + own.lean * walk.price[rows]
            placed.append(own)
            first += count
        walk.worsts, walk.worst_count = placed, len(placed)

    def _choose_moves(self, groups: list[Slices]) -> None:
        lifted, walk = self.lifted, self.walk
        if lifted.k == 1:
            return
        terms = [*self.state.objective.terms, *(piece.term for slices in groups for piece in slices.pieces)]
        if any(term.function.fixed_charge and term.scope is Scope.AGENT for term in terms):
            rest = Sum(tuple(term for term in gains(lifted).terms if not term.function.fixed_charge))
            walk.regrouping, walk.appeal = _REGROUPING, State(lifted, objective=rest, constraints=()).changes()
            walk.offer_ptr, walk.offers = lifted.by_element.indptr, lifted.by_element.indices
        if has_equations(lifted):
            walk.trading, walk.dealing, walk.deal = _TIGHT_TRADING, _DEALING, _empty_deal(lifted.k)
        elif lifted.least.any() and (walk.tallied or walk.regrouping):
            walk.trading = _TRADING

    @property
    def best(self) -> Ids | None:
        """The best set met that breaks no row."""
        return np.flatnonzero(self.walk.best) if self.walk.best_value > -np.inf else None

    def hold(self, temperature: float, work: float) -> tuple[int, int]:
        self.walk.temperature, self.walk.climbs = temperature, 0
        moves, chunk = int(work / self.work_per_move) + 1, int(effort.WORK_BETWEEN_CHECKS / self.work_per_move) + 1
        for done in range(0, moves, chunk):
            if self.run.stopped:
                break
            anneal(self.state.engine, self.walk, min(chunk, moves - done))
        return self.walk.climbs, moves

    def cool(self, work: float, agitation: float) -> None:
        walk = self.walk
        cool(self.hold, 1e-4 * self.scale, work, agitation, span=_TIGHT_SPAN if walk.trading > _TRADING else _SPAN)
        for _ in range(_LAST_MENDINGS):  # the walk may have come to rest just outside a limit
            if walk.broken:
                walk.price[: walk.hard_rows] *= 2
                self.hold(walk.temperature, work / 100)
