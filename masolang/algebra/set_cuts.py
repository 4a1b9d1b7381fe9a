"""Separation for families: the frame that each one fills in, and cuts for those known only by a test."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from masolang.algebra.cuts import VIOLATION, Cuts, Separator
from masolang.algebra.entries import Entries, sums
from masolang.algebra.expressions import Rows, Total, Words
from masolang.algebra.site import Site
from masolang.algorithms.min_norm import minimum_norm_point
from masolang.ir import Family, Floats, Ids, Scope
from masolang.ir.matroid import Builder
from masolang.runtime.run import Run

ZERO = 1e-11  # a share this small is rounding
_CLOSURE_WORK = 20_000  # elements times rank


class SetCut(NamedTuple):
    """`sign` times the number of `members` in the set is at most `limit`."""

    members: Ids
    limit: float
    sign: float = 1.0


class SetSeparator(Separator):
    """Separates each of a site's sets by itself."""

    def __init__(self, site: Site) -> None:
        self.n, self.owners = site.lifted.n, site.owners.tolist()
        pair, column, value = site.holds
        self.holds = Entries(site.set_of[pair] * self.n + site.lifted.element[pair], column, value)

    def inequalities(self, agent: int, held: Floats, run: Run) -> Iterator[SetCut]:
        """Valid inequalities for one set, which holds each element to this extent."""
        raise NotImplementedError

    def candidates(self, point: Floats, run: Run) -> Cuts | None:
        held = sums(self.holds.row, point[self.holds.column], len(self.owners) * self.n).reshape(-1, self.n)
        found = {
            (owner, cut.sign, cut.members.tobytes()): (owner, cut)
            for owner, agent in enumerate(self.owners)
            for cut in self.inequalities(agent, held[owner], run)
        }.values()
        if not found:
            return None
        sizes = [len(cut.members) for _, cut in found]
        members = np.concatenate([owner * self.n + cut.members for owner, cut in found])
        signs = np.repeat([cut.sign for _, cut in found], sizes)
        by_element = Entries(np.repeat(np.arange(len(found)), sizes), members, signs).matrix(len(found), held.size)
        limits = np.array([cut.limit for _, cut in found], np.float64)
        return Cuts(by_element @ self.holds.matrix(held.size, len(point)), limits)


def set_rows(site: Site, name: str, members: str, relation: str, limit: str, sets: str) -> Rows:
    """How separated rows read: the number of elements that meet the condition `members`, for all those `sets`."""
    return Rows(name, Total(site.over, site.held, condition=members), relation, Words(limit), note=f"for every {sets}")


class System(NamedTuple):
    """A p-system, by the questions that rank cuts ask of it."""

    builder: Callable[[int], Builder]
    contains: Callable[[int, Ids], bool]
    p: Callable[[int], float | None]


def by_rank_cuts(site: Site, system: System) -> None:
    site.separated(set_rows(site, "rank_cuts", "∈ S", "<=", "rank(S)", "set S"), lambda: _RankCuts(site, system))


class _RankCuts(SetSeparator):
    """x(S) ≤ rank(S). Exact for a matroid. For any other system, exact on sets, by circuits."""

    def __init__(self, site: Site, system: System) -> None:
        super().__init__(site)
        self.system = system

    def inequalities(self, agent: int, held: Floats, run: Run) -> Iterator[SetCut]:
        order = np.argsort(-held, kind="stable")[: np.count_nonzero(held > ZERO)]
        kept = self._kept(agent, order, run)
        if kept.all():
            return
        first, matroid = int(np.argmin(kept)), self.system.p(agent) == 1
        circuit = self._circuit(agent, order[: first + 1], run)
        if not matroid:
            yield SetCut(np.sort(circuit), len(circuit) - 1)
            yield SetCut(np.sort(order), np.floor(kept.sum() * (self.system.p(agent) or len(order)) + 1e-9))
            return
        excess = np.cumsum(held[order] - kept)
        sets = [circuit] if held[circuit].sum() > len(circuit) - 1 + VIOLATION else []
        sets += [order[: excess.argmax() + 1]] if excess.max() > VIOLATION else []
        for members in sets or [self._most_violated(agent, order, held, run)]:
            yield self._flat(agent, members, run)

    def _kept(self, agent: int, order: Ids, run: Run) -> Floats:
        take, kept = self.system.builder(agent), np.zeros(len(order), bool)
        for place, element in enumerate(order.tolist()):
            run.check()
            kept[place] = take(element)
        return kept

    def _circuit(self, agent: int, dependent: Ids, run: Run) -> Ids:
        for element in dependent[-2::-1]:
            run.check()
            if not self.system.contains(agent, rest := dependent[dependent != element]):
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
        basis, n = members[self._kept(agent, members, run)], self.n
        if n * len(basis) <= _CLOSURE_WORK:
            take, spanned = None, []
            for element in np.setdiff1d(np.arange(n), members).tolist():
                if take is None:
                    run.check()
                    take = self.system.builder(agent)
                    list(map(take, basis.tolist()))
                if take(element):
                    take = None
                else:
                    spanned.append(element)
            members = np.append(members, np.array(spanned, np.int64))
        return SetCut(np.sort(members), len(basis))


def by_refusals(site: Site, family: Family) -> None:
    """For any family at all: each set that it refuses is cut off by itself."""
    inside, outside = (Total(site.over, site.held, condition=where) for where in ("∈ S", "∉ S"))
    rows = Rows("refusals", inside - outside, "<=", Words("|S| - 1"), note="for every set S that is not allowed")
    site.separated(rows, lambda: _Refusals(site, family))


class _Refusals(Separator):
    def __init__(self, site: Site, family: Family) -> None:
        self.site, self.family = site, family

    def candidates(self, point: Floats, run: Run) -> Cuts | None:
        site, lifted, count = self.site, self.site.lifted, len(self.site.owners)
        inside = sums(site.holds.row, point[site.holds.column], lifted.size) > 0.5
        if site.scope is Scope.TOTAL:
            refused = [bool(self.family.total_violations(lifted.agent[inside], lifted.element[inside]))]
        else:
            sets = lifted.sets(np.flatnonzero(inside))
            refused = [not self.family.contains(agent, sets[agent]) for agent in site.owners.tolist()]
        matrix = site.on_columns(np.where(inside, 1.0, -1.0)).matrix(count, len(point))
        rows = np.flatnonzero(refused)
        return Cuts(matrix[rows], sums(site.set_of, inside, count)[rows] - 1)
