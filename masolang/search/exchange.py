"""Exchange search that works for every function and family, because the model's own checker judges each move."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from masolang.incremental.state import State
from masolang.ir import Ids, Sum
from masolang.ir.lifted import Lifted
from masolang.runtime import effort
from masolang.runtime.run import Run
from masolang.search.goals import turned, worst_cases

_CALL = effort.PYTHON_CALL_WORK
_TIE_SHARE = 1e-4  # of a worst case's weight, for the mean of its slices
_TRIES = 4  # improving moves put to the checker, for each pair that leaves


class Exchanger:
    """Descends by drops, additions and swaps; then kicks the answer and descends again, while work lasts."""

    def __init__(self, lifted: Lifted, start: Ids, run: Run) -> None:
        ties = turned(lifted, (term for worst in worst_cases(lifted) for term in worst.mean(_TIE_SHARE).terms))
        objective = Sum((*lifted.problem.objective.terms, *ties))
        self.lifted, self.run, self.state = lifted, run, State(lifted, start, objective=objective)
        self.work = 0.0
        self.pair_work = self.state.entries_per_pair + (50 if self.state.batched else _CALL)

    def search(self, work: float) -> Ids:
        self.work, sign = work, self.lifted.sign
        best, best_value = self.state.chosen, sign * self.state.value
        while not self._spent():
            while self._descend():
                pass
            if sign * self.state.value > best_value:
                best, best_value = self.state.chosen, sign * self.state.value
            self.state.reset(best)
            for _ in range(self.run.rng.integers(2, 5)):
                self._exchange(self.run.rng.choice(self._leavers()), kick=True)
        return best

    def _spent(self) -> bool:
        return self.work <= 0 or self.run.stopped

    def _leavers(self) -> Ids:
        """The pairs that may leave, and -1 for none."""
        return np.append(np.setdiff1d(self.state.chosen, self.lifted.forced), -1)

    def _descend(self) -> bool:
        improved = False
        for leaver in self.run.rng.permutation(self._leavers()).tolist():
            if self._spent():
                return False
            improved |= self._exchange(leaver)
        return improved

    def _exchange(self, leaver: int, kick: bool = False) -> bool:
        """Swap the pair for the best other one or for none, if that gains. A kick takes any that is feasible."""
        state, leaving = self.state, np.array([leaver] if leaver >= 0 else [], np.int64)
        lost = self.lifted.sign * float(state.toggle(leaving).sum())
        for joining in self._replacements(leaver, lost, kick):
            self.work -= _CALL * (4 + self.lifted.k)
            if self.lifted.feasible(np.append(state.chosen, joining)):
                state.toggle(joining)
                return True
        state.toggle(leaving)
        return False

    def _replacements(self, leaver: int, lost: float, kick: bool) -> Iterator[Ids]:
        state, lifted, rng = self.state, self.lifted, self.run.rng
        tolerance = 1e-10 * (abs(state.value) + abs(lost))
        pairs = np.flatnonzero(state.fits(np.arange(lifted.size), rows_only=True))
        pairs = pairs[pairs != leaver]
        same = pairs[lifted.element[pairs] == lifted.element[leaver]] if leaver >= 0 else pairs[:0]
        affordable = max(int(max(self.work, 0) / self.pair_work / 10), 10)
        if len(pairs) > affordable:
            pairs = np.union1d(same, rng.choice(pairs, affordable, replace=False))
        profit = rng.random(len(pairs)) + tolerance if kick else lost + lifted.sign * state.changes(pairs)
        self.work -= 8 * _CALL + 10 * lifted.size + len(pairs) * self.pair_work * (not kick)
        order = np.argsort(-profit, kind="stable")
        ranked = pairs[order[profit[order] > tolerance]]
        if leaver >= 0 and lost > tolerance and not (len(ranked) and profit.max() > lost):
            yield pairs[:0]
        for pair in dict.fromkeys([*ranked[:_TRIES], *ranked[np.isin(ranked, same)][:1]]):
            yield np.array([pair])
