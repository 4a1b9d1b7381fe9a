"""Separation for families that are known only by a test of independence."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from masolang.algorithms.min_norm import minimum_norm_point
from masolang.ir import Floats, Ids, Packing
from masolang.relaxations.formulation import VIOLATION
from masolang.relaxations.scope import FamilySeparator, SetCut
from masolang.runtime.run import Run

_ZERO = 1e-11
_CLOSURE_WORK = 20_000  # elements times rank


@dataclass(eq=False)
class RankCuts(FamilySeparator):
    """x(S) ≤ rank(S). Exact for a matroid. For any other system, exact on sets, by circuits."""

    family: Packing

    def inequalities(self, agent: int, held: Floats, run: Run) -> Iterator[SetCut]:
        order = np.argsort(-held, kind="stable")[: np.count_nonzero(held > _ZERO)]
        kept = self._kept(agent, order, run)
        if kept.all():
            return
        first, matroid = int(np.argmin(kept)), self.family.p(agent) == 1
        circuit = self._circuit(agent, order[: first + 1], run)
        if not matroid:
            yield SetCut(np.sort(circuit), len(circuit) - 1)
            yield SetCut(np.sort(order), np.floor(kept.sum() * (self.family.p(agent) or len(order)) + 1e-9))
            return
        excess = np.cumsum(held[order] - kept)
        sets = [circuit] if held[circuit].sum() > len(circuit) - 1 + VIOLATION else []
        sets += [order[: excess.argmax() + 1]] if excess.max() > VIOLATION else []
        for members in sets or [self._most_violated(agent, order, held, run)]:
            yield self._flat(agent, members, run)

    def _kept(self, agent: int, order: Ids, run: Run) -> Floats:
        take, kept = self.family.builder(agent), np.zeros(len(order), bool)
        for place, element in enumerate(order.tolist()):
            run.check()
            kept[place] = take(element)
        return kept

    def _circuit(self, agent: int, dependent: Ids, run: Run) -> Ids:
        for element in dependent[-2::-1]:
            run.check()
            if not self.family.contains(agent, rest := dependent[dependent != element]):
                dependent = rest
        return dependent

    def _most_violated(self, agent: int, support: Ids, held: Floats, run: Run) -> Ids:
        """rank(S) - x(S) is submodular."""

        def gains(order: Ids) -> Floats:
            result = -held[support]
            result[order] += self._kept(agent, support[order], run)
            return result

        return support[minimum_norm_point(gains, np.arange(len(support)), run)[0]]

    def _flat(self, agent: int, members: Ids, run: Run) -> SetCut:
        """The set's row, with every element that it spans if that is cheap to find."""
        basis, n = members[self._kept(agent, members, run)], self.scope.n
        if n * len(basis) <= _CLOSURE_WORK:
            take, spanned = None, []
            for element in np.setdiff1d(np.arange(n), members).tolist():
                if take is None:
                    run.check()
                    take = self.family.builder(agent)
                    list(map(take, basis.tolist()))
                if take(element):
                    take = None
                else:
                    spanned.append(element)
            members = np.append(members, np.array(spanned, np.int64))
        return SetCut(np.sort(members), len(basis))


@dataclass(eq=False)
class Maximality(FamilySeparator):
    """No subset of a set that can grow is maximal, so a base holds something else."""

    system: Packing

    def inequalities(self, agent: int, held: Floats, run: Run) -> Iterator[SetCut]:
        take, order = self.system.builder(agent), np.argsort(-held, kind="stable")
        base = []
        for element in order.tolist():
            run.check()
            base += [element] * take(element)
        if base:
            yield SetCut(np.setdiff1d(order, base[:-1]), -1, -1)
