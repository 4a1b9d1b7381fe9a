"""Each target's distinct amounts in order, best first. A set's value there is told by the levels that it reaches."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from masolang.algebra.expressions import Index, Ref, Role
from masolang.algebra.site import Site
from masolang.algebra.size import entries_on_pairs
from masolang.algebra.tables import Listed, Numbered
from masolang.ir import Domain, Floats, Ids, Incidence


class Amounts(NamedTuple):
    """What each of some pairs brings to a target of an agent. The lower the `rank`, the better."""

    pair: Ids
    agent: Ids
    target: Ids
    rank: Floats

    def where(self, kept: Ids) -> Amounts:
        return Amounts(*(part[kept] for part in self))


class Levels:
    """Level r is the r-th distinct (agent, target, rank). They are found when they are first asked for."""

    def __init__(self, find: Callable[[], Amounts], targets: Domain, agents: Domain | None = None) -> None:
        self._find, self.targets, self._agents = find, targets, agents
        self.labels = Numbered(lambda: len(self.levels.rank), self._label)

    @cached_property
    def _sorted(self) -> tuple[Amounts, Ids, Ids]:
        amounts = self._find()
        group = amounts.agent.astype(np.int64) * len(self.targets) + amounts.target
        order = np.lexsort((amounts.rank, group))
        opens = (np.diff(group[order], prepend=-1) != 0) | (np.diff(amounts.rank[order], prepend=0) != 0)
        level = np.empty(len(order), np.int64)
        level[order] = np.cumsum(opens) - 1
        return amounts.where(order[opens]), amounts.pair, level

    @property
    def levels(self) -> Amounts:
        return self._sorted[0]

    @property
    def members(self) -> tuple[Ids, Ids]:
        """Each amount's pair and its level."""
        return self._sorted[1:]

    @cached_property
    def follows(self) -> Ids:
        """The levels that come after a better one of the same agent and target."""
        return np.flatnonzero((np.diff(self.levels.agent) == 0) & (np.diff(self.levels.target) == 0)) + 1

    @cached_property
    def firsts(self) -> Ids:
        return np.delete(np.arange(len(self.labels)), self.follows)

    def next_ranks(self, after_last: Floats | float) -> Floats:
        """The rank of the next level down, or else the number given for the level."""
        ranks = np.array(np.broadcast_to(after_last, len(self.labels)), np.float64)
        ranks[self.follows - 1] = self.levels.rank[self.follows]
        return ranks

    def _label(self, level: int) -> str:
        place = level - self.firsts[np.searchsorted(self.firsts, level, side="right") - 1] + 1
        agent = f"{self._agents.labels[self.levels.agent[level]]!r}, " if self._agents else ""
        return f"{agent}{self.targets.labels[self.levels.target[level]]!r} #{place}"


class LevelAlgebra:
    """The levels of a site's sets as an index `r`, with the tables that tie them to the elements and to each other."""

    def __init__(self, site: Site, matrix: Incidence, targets: Domain, find: Callable[[], Amounts]) -> None:
        self.site, self.levels = site, Levels(find, targets, site.algebra.problem.agents if site.own else None)
        self.t = site.algebra.index("t", targets)
        domain = Domain(f"{targets.name}_level", self.levels.labels)
        self._about = max(entries_on_pairs(site.lifted, matrix), 1)
        self.r = site.new_index(domain, self._about)

    @cached_property
    def q(self) -> Index:
        return self.site.algebra.index("q", self.r.set.domain)

    def at_level(self) -> Ref:
        site = self.site

        def make() -> Listed:
            pair, level = self.levels.members
            return Listed((*(ids[pair] for ids in site.by_pair(np.zeros(0)).ids), level), np.ones(len(pair)))

        meaning = f"a level is one {self.levels.targets.name} and one of its distinct amounts, from the best down"
        return site.listed(
            "in_level", "entries", (*site.held.indices, self.r), make, meaning, 1 / max(site.lifted.size, 1)
        )

    def after(self, role: Role) -> Ref:
        def make() -> Listed:
            follows = self.levels.follows
            return Listed((follows, follows - 1), np.ones(len(follows)))

        return self.site.listed(
            "after", role, (self.r, self.q), make, "each level and the one before it", 1 / self._about
        )

    def by_target(self, name: str, values: Callable[[], Floats], meaning: str) -> Ref:
        """A table of a number for each level, by its agent and target."""
        site = self.site

        def make() -> Listed:
            _, agent, target, _ = self.levels.levels
            return Listed((agent, target, np.arange(len(target)))[-2 - len(site.own) :], values())

        groups = len(self.t.set.domain) * len(site.owners)
        return site.listed(name, "entries", (*site.own, self.t, self.r), make, meaning, 1 / max(groups, 1))
