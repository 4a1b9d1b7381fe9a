"""Families of sets: their membership tests, their linear rows and the facts that routes ask about."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from masolang.ir.arrays import Ids, Incidence, PerAgent, densify, mask_of
from masolang.ir.domain import Domain
from masolang.ir.matroids import Builder, Matroid
from masolang.ir.oracles import CachedOracle
from masolang.ir.rows import Rows


@dataclass(frozen=True, eq=False)
class Family:
    """A family of subsets of `ground` for each agent. `name` is its name in the language.

    Every feasible set obeys `rows`. If `linear`, those rows are the whole story, except for `Allow`
    and `Require`, which lifting applies to the pairs directly.
    """

    name: str
    ground: Domain

    @property
    def rows(self) -> tuple[Rows, ...]:
        return ()

    @property
    def linear(self) -> bool:
        return True

    @property
    def downward_closed(self) -> bool:
        return False

    @property
    def upward_closed(self) -> bool:
        return False

    def p(self, agent: int) -> float | None:
        """A p for which this is a p-system. 1 means a matroid."""
        return None

    def blocker(self, agent: int) -> int | None:
        """A bound β on the size of the minimal sets that meet every feasible set."""
        return None

    def violations(self, agent: int, members: Ids) -> list[str]:
        """Why the set is not in the family, in words."""
        return [reason for rows in self.rows for reason in rows.violations(agent, members)]

    def contains(self, agent: int, members: Ids) -> bool:
        return not self.violations(agent, members)


@dataclass(frozen=True, eq=False)
class Packing(Family):
    """A downward-closed family."""

    @property
    def downward_closed(self) -> bool:
        return True

    def builder(self, agent: int) -> Builder:
        taken: list[int] = []

        def take(element: int) -> bool:
            fits = self.contains(agent, np.array([*taken, element]))
            taken.extend([element] * fits)
            return fits

        return take


@dataclass(frozen=True, eq=False)
class Covering(Family):
    """An upward-closed family, by default given by 0/1 rows with lower limits."""

    @property
    def upward_closed(self) -> bool:
        return True

    def blocker(self, agent: int) -> int | None:
        return _row_blocker(self.rows[0], agent)


def _row_blocker(rows: Rows, agent: int) -> int:
    """To miss a demand of d among s elements, a set must leave out s - d + 1 of them."""
    sizes, demand = rows.matrix.totals(agent, np.arange(rows.matrix.n)), rows.lower.of(agent)
    return int((sizes - demand + 1)[demand > 0].max(initial=1))


@dataclass(frozen=True, eq=False)
class Allow(Packing):
    members: PerAgent  # 0/1 by element

    def violations(self, agent: int, members: Ids) -> list[str]:
        barred = members[self.members.of(agent)[members] == 0]
        return [f"not allowed: {self.ground.list(barred)}"] if len(barred) else []


@dataclass(frozen=True, eq=False)
class Require(Covering):
    """`require`, and `all`, which requires everything."""

    members: PerAgent  # 0/1 by element

    def blocker(self, agent: int) -> int:
        return 1

    def violations(self, agent: int, members: Ids) -> list[str]:
        missing = np.flatnonzero((self.members.of(agent) != 0) & ~mask_of(members, len(self.ground)))
        return [f"missing: {self.ground.list(missing)}"] if len(missing) else []


@dataclass(frozen=True, eq=False)
class Cardinality(Family):
    least: PerAgent  # of width 1
    most: PerAgent  # of width 1; infinite if not given

    @cached_property
    def rows(self) -> tuple[Rows, ...]:
        lower = PerAgent(np.where(self.least.dense > 0, self.least.dense, -np.inf))
        return (Rows.size(len(self.ground), lower, self.most),)

    @property
    def downward_closed(self) -> bool:
        return bool(np.all(self.least.dense <= 0))

    @property
    def upward_closed(self) -> bool:
        return bool(np.all(np.isinf(self.most.dense)))

    def p(self, agent: int) -> float | None:
        return 1 if self.least.of(agent)[0] <= 0 else None

    def blocker(self, agent: int) -> int:
        return _row_blocker(self.rows[0], agent)


@dataclass(frozen=True, eq=False)
class Independent(Packing):
    """`matroid(...)`, and `forest`."""

    matroid: Matroid

    @cached_property
    def rows(self) -> tuple[Rows, ...]:
        return () if self.matroid.rows is None else (self.matroid.rows,)

    @property
    def linear(self) -> bool:
        return self.matroid.rows is not None

    def p(self, agent: int) -> float:
        return 1

    def builder(self, agent: int) -> Builder:
        return self.matroid.builder(agent)

    def violations(self, agent: int, members: Ids) -> list[str]:
        if self.linear:
            return super().violations(agent, members)
        if self.matroid.independent(agent, members):
            return []
        dependent = np.setdiff1d(members, self.matroid.basis(agent, members))
        fault = {"graphic": "closes a cycle", "transversal": "cannot be matched"}.get(self.matroid.name, "is dependent")
        return [f"beside the others, each of these {fault}: {self.ground.list(dependent)}"]


@dataclass(frozen=True, eq=False)
class Knapsack(Packing):
    size: Incidence  # one column for each resource
    limit: PerAgent
    resources: Domain | None = None

    @cached_property
    def rows(self) -> tuple[Rows, ...]:
        return (Rows.between(self.size, upper=self.limit, index=self.resources, noun="total size"),)


@dataclass(frozen=True, eq=False)
class HittingSet(Covering):
    member: Incidence  # 0/1, with no stored zeros
    demand: PerAgent
    targets: Domain

    @cached_property
    def rows(self) -> tuple[Rows, ...]:
        return (Rows.between(self.member, lower=self.demand, index=self.targets),)


class _PairLabels(Sequence[Any]):
    def __init__(self, ground: Domain, first: Ids, second: Ids) -> None:
        self.ground, self.first, self.second = ground, first, second

    def __len__(self) -> int:
        return len(self.first)

    def __getitem__(self, position: Any) -> Any:
        if isinstance(position, slice):
            return [self[one] for one in range(*position.indices(len(self)))]
        return self.ground.show(self.first[position]), self.ground.show(self.second[position])


def _pair_rows(ground: Domain, pairs: Incidence, lower: float, upper: float, directed: bool = False) -> Rows:
    """A row x_u + x_v, or x_u - x_v if directed, for each pair that any agent has."""
    n = len(ground)
    agents, first = np.divmod(np.repeat(np.arange(pairs.csr.shape[0]), np.diff(pairs.csr.indptr)), n)
    second = pairs.csr.indices
    kept = first != second if directed else first < second
    codes, row = np.unique(first[kept] * n + second[kept], return_inverse=True)
    first, second = np.divmod(codes, n)
    signs = np.repeat([1.0, -1.0 if directed else 1.0], len(codes))
    places = np.concatenate([first, second]), np.tile(np.arange(len(codes)), 2)
    active = np.zeros((pairs.csr.shape[0] // n, len(codes)), bool)
    active[agents[kept], row] = True
    return Rows(
        Incidence(sparse.csr_array((signs, places), shape=(n, len(codes))), n),
        PerAgent(np.where(active, lower, -np.inf)),
        PerAgent(np.where(active, upper, np.inf)),
        Domain("pair", _PairLabels(ground, first, second)),
        "excess of the first over the second" if directed else "count",
    )


@dataclass(frozen=True, eq=False)
class IndependentSet(Packing):
    conflict: Incidence  # symmetric 0/1 CSR with an empty diagonal

    @cached_property
    def rows(self) -> tuple[Rows, ...]:
        return (_pair_rows(self.ground, self.conflict, -np.inf, 1),)

    def p(self, agent: int) -> float:
        return int(np.diff(self.conflict.of(agent).indptr).max(initial=1))


@dataclass(frozen=True, eq=False)
class VertexCover(Covering):
    edge: Incidence  # symmetric 0/1 CSR. An entry (v, v) is a loop, which only v can touch

    @cached_property
    def rows(self) -> tuple[Rows, ...]:
        n, edges = len(self.ground), _pair_rows(self.ground, self.edge, 1, np.inf)
        loops = np.array([self.edge.of(agent).diagonal() for agent in range(len(edges.lower.values))]) != 0
        if not loops.any():
            return (edges,)
        itself = Incidence(sparse.eye_array(n, format="csr"), n)
        return edges, Rows.between(itself, lower=PerAgent(np.where(loops, 1.0, -np.inf)), index=self.ground)


@dataclass(frozen=True, eq=False)
class Closure(Family):
    """A ring family, or a crossing family if `proper`."""

    needs: Incidence  # 0/1 CSR: u needs v
    proper: bool = False

    @cached_property
    def rows(self) -> tuple[Rows, ...]:
        n, closed = len(self.ground), _pair_rows(self.ground, self.needs, -np.inf, 0, directed=True)
        return (closed, Rows.size(n, 1, n - 1)) if self.proper else (closed,)

    def violations(self, agent: int, members: Ids) -> list[str]:
        n, needed = len(self.ground), self.needs.stored(agent, members)[0]
        missing = np.unique(needed[~mask_of(members, n)[needed]])
        found = [f"needed by other members but missing: {self.ground.list(missing)}"] if len(missing) else []
        if self.proper and len(members) in (0, n):
            found.append("the set must be neither empty nor everything")
        return found


@dataclass(frozen=True, eq=False)
class OneOf(Family):
    option: Incidence  # 0/1: each column is a feasible set
    options: Domain

    @property
    def linear(self) -> bool:
        return False

    def sets(self, agent: int) -> list[Ids]:
        return [np.flatnonzero(column) for column in densify(self.option.of(agent)).T]

    def violations(self, agent: int, members: Ids) -> list[str]:
        sizes, shared = (self.option.totals(agent, part) for part in (np.arange(len(self.ground)), members))
        return [] if np.any((sizes == len(members)) & (shared == sizes)) else ["the set is none of the options"]


@dataclass(frozen=True, eq=False)
class OracleFamily(Packing):
    """A user's IndependenceSystem: one for all agents, or one each. None accepts every set."""

    oracles: Sequence[CachedOracle | None]

    def _oracle(self, agent: int) -> CachedOracle | None:
        return self.oracles[agent if len(self.oracles) > 1 else 0]

    @property
    def linear(self) -> bool:
        return False

    def p(self, agent: int) -> float:
        oracle = self._oracle(agent)
        return 1 if oracle is None else oracle.declared.p

    def violations(self, agent: int, members: Ids) -> list[str]:
        oracle = self._oracle(agent)
        return [] if oracle is None or oracle(members) else [f"the oracle rejects {{{self.ground.list(members)}}}"]
