"""The marginal-gain bound, gathered across parts that each send only the gains that could count.

For monotone f and any set T, the optimum is at most f(T) plus the best feasible sum of gains at T. Feasibility is
relaxed to one counting constraint at a time, with the limit on the total beside it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from masolang.incremental.state import State
from masolang.ir import Constraint, Floats, Ids, Rows, Scope
from masolang.ir.lifted import Lifted
from masolang.runtime.run import Run

_PREFIXES = 4  # T is also each quarter of greedy's way to it, which often bounds better
_LEADERS = 4  # times as many gains as can count, which are tried first
_ROUNDING_ERROR = 1e-10  # of a value or a gain, as a share of the value with that gain


class Contenders(NamedTuple):
    """Gains, of which at most `limit` from each group count. Groups have the same number in every part."""

    gain: Floats
    group: Ids
    limit: Floats

    def best(self, total: float) -> Contenders:
        """Those that count, if no more than `total` do."""
        order = np.flatnonzero(self.gain > 0)
        if 0 < _LEADERS * total < len(order):  # the largest few are usually enough, and spare a long sort
            least = np.partition(self.gain[order], -int(_LEADERS * total))[-int(_LEADERS * total)]
            if len((found := self._best_of(order[self.gain[order] >= least], total)).gain) == total:
                return found
        return self._best_of(order, total)

    def _best_of(self, order: Ids, total: float) -> Contenders:
        order = order[np.lexsort((-self.gain[order], self.group[order]))]
        groups = self.group[order]
        order = order[np.arange(len(order)) - np.searchsorted(groups, groups) < self.limit[order]]
        if total < len(order):
            order = order[np.argsort(-self.gain[order], kind="stable")[: int(total)]]
        return Contenders(*(column[order] for column in self))


class Report(NamedTuple):
    """One part's word on one set T: f(T), and its contenders under each relaxation."""

    value: float
    total: float
    contenders: list[Contenders]


def _counts(lifted: Lifted) -> Iterator[tuple[Constraint, Rows]]:
    for constraint in lifted.constraints:
        if all(constraint.family.p(agent) == 1 for agent in constraint.owners):  # a matroid's rows only count
            yield from ((constraint, rows) for rows in constraint.family.rows)


def _total_limit(lifted: Lifted) -> float:
    """Unlike `lifted.room`, it does not depend on which elements this part has."""
    total, each = math.inf, np.full(lifted.k, math.inf)
    for constraint in lifted.constraints:
        if (most := constraint.family.size_limit) is None:
            continue
        if constraint.scope is Scope.AGENT:
            each = np.where(constraint.agents, np.minimum(each, most.dense[:, 0]), each)
        else:
            total = min(total, most.dense[0, 0])
    return float(min(total, each.sum()))


def _groupings(lifted: Lifted) -> Iterator[tuple[Ids, Floats]]:
    """Each pair's group and that group's limit. A pair in nested groups counts in the first."""
    for constraint, rows in _counts(lifted):
        matrix = lifted.spread(rows.matrix, apart=constraint.scope is Scope.AGENT).sorted_indices()
        bound = np.diff(matrix.indptr) > 0
        if constraint.scope is Scope.AGENT:
            bound &= constraint.agents[lifted.agent]
        group, limit = np.full(lifted.size, -1), np.full(lifted.size, np.inf)
        group[bound] = matrix.indices[matrix.indptr[:-1][bound]]
        limit[bound] = rows.upper.at(*np.divmod(group[bound], rows.matrix.width))
        yield group, limit


def _packed(contenders: Contenders, total: float) -> Contenders:
    """Those that could count. Gains that nothing limits are sent as one sum."""
    best = contenders.best(total)
    free = (best.group < 0) & (total == math.inf)
    summed = best.gain[free].sum(), -1, math.inf
    return Contenders(*(np.append(column[~free], last) for column, last in zip(best, summed, strict=True)))


def report_gains(lifted: Lifted, picks: Ids, own: Ids, run: Run) -> list[Report]:
    """A report on the `own` pairs for each prefix of `picks`."""
    state, total, reports = State(lifted, constraints=()), _total_limit(lifted), []
    groupings = [(group[own], limit[own]) for group, limit in _groupings(lifted)]
    elements = lifted.element[own]
    for more in (picks[:0], *np.array_split(picks, _PREFIXES)):
        run.check()
        state.toggle(more)
        value, gains = lifted.value(state.chosen), state.sweep(own, run)
        gains = np.where(gains > 0, gains + _ROUNDING_ERROR * (value + gains), 0.0)
        # An element's pairs are all in one part, so its limit on takers is settled here.
        taken = Contenders(gains, elements, lifted.most[elements]).best(total).gain
        relaxed = [Contenders(taken, np.full(len(taken), -1), np.full(len(taken), np.inf))]
        relaxed += (Contenders(gains, *grouping) for grouping in groupings)
        reports.append(Report(value, total, [_packed(each, total) for each in relaxed]))
    return reports


def gathered_bound(by_part: Sequence[list[Report]]) -> float:
    """The least bound over the prefixes and the relaxations."""
    bounds = []
    for reports in zip(*by_part, strict=True):
        for alike in zip(*(report.contenders for report in reports), strict=True):
            merged = Contenders(*map(np.concatenate, zip(*alike, strict=True)))
            bounds.append(reports[0].value + float(merged.best(reports[0].total).gain.sum()))
    return min(bounds) * (1 + _ROUNDING_ERROR)
