"""The questions that stages may ask a family of sets."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from masolang.ir.arrays import Floats, Ids, Incidence, Mask, PerAgent, Sets
from masolang.ir.compared import Compared
from masolang.ir.domain import Domain
from masolang.ir.graph import Graph
from masolang.ir.matroid import Builder, circuits_by_test
from masolang.ir.oracles import CachedOracle
from masolang.ir.rows import Rows
from masolang.ir.slices import SliceLimits

if TYPE_CHECKING:
    from masolang.algorithms.grid import Cheapest
    from masolang.runtime.run import Run

_FEW_AGENTS, _FEW_ROWS = 3, 1_000  # with more agents and no more rows than these, all agents are screened at once
_WORK_PER_ELEMENT = 1_000.0  # operations, in a sort or a search of a graph with its calls from Python


class Algorithm(NamedTuple):
    """What is known of a family's polynomial algorithm for its `cheapest` member."""

    work: float  # about how many operations one call takes
    takes_any: bool = True  # it is still exact with negative costs and with required elements

    @classmethod
    def near_linear(cls, n: int, takes_any: bool = True) -> Algorithm:
        return cls(_WORK_PER_ELEMENT * n, takes_any)


class Ring(NamedTuple):
    """The sets that hold v whenever they hold a u with `needs[u, v]`. If `proper`, not ∅ or V: a crossing family."""

    needs: Incidence
    proper: bool


@dataclass(frozen=True, eq=False)
class Family:
    """A family of subsets of `ground` for each agent. `name` is its name in the language.

    Every feasible set obeys `rows`. If `linear`, those rows are the whole story, except for `Allow`
    and `Require`, which lifting applies to the pairs directly. A form gives `rows`, or else `violations` with `linear`
    false. Every other answer has a sound default.
    """

    name: str
    ground: Domain

    # What it is

    @property
    def rows(self) -> tuple[Rows, ...]:
        return ()

    @property
    def linear(self) -> bool:
        return True

    def violations(self, agent: int, members: Ids) -> list[str]:
        """Why the set is not in the family, in words."""
        return [reason for rows in self.rows for reason in rows.violations(agent, members)]

    def own_violations(self, owners: Sequence[int], sets: Sets) -> Iterator[tuple[int, str]]:
        """Under AGENT scope: each of these agents whose set is not in the family, and why."""
        if len(owners) > _FEW_AGENTS and self.linear and 0 < sum(rows.matrix.width for rows in self.rows) <= _FEW_ROWS:
            owners = np.intersect1d(owners, np.nonzero([rows.strained(sets) for rows in self.rows])[1]).tolist()
        return ((agent, reason) for agent in owners for reason in self.violations(agent, sets[agent]))

    def total_violations(self, agents: Ids, members: Ids) -> list[str]:
        """Under TOTAL scope: why these pairs together break the family."""
        return [reason for rows in self.rows for reason in rows.violations(agents, members)]

    def contains(self, agent: int, members: Ids) -> bool:
        return not self.violations(agent, members)

    @property
    def callbacks(self) -> Sequence[CachedOracle]:
        """The user's Python functions that it calls."""
        return ()

    # What is proven of it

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
        """A bound β on the size of the minimal sets that meet every feasible set.

        The family's relaxation must give each such set a total of 1 or more.
        """
        return 1 if self.downward_closed else None

    def largest_minimal(self, required: int) -> int:
        """A bound on the size of a member that is minimal among those that hold so many required elements."""
        return required if self.downward_closed else len(self.ground)

    def may_take(self, agent: int) -> Mask:
        """False for elements that are plainly in no feasible set, as one that breaks a limit on its own."""
        return np.ones(len(self.ground), bool)

    # Its structure, which special methods look for

    @property
    def allowed(self) -> PerAgent | None:
        """0/1 by element, if all that the family does is to bar the others."""
        return None

    @property
    def required(self) -> PerAgent | None:
        """0/1 by element, if all that the family does is to ask for these."""
        return None

    @property
    def size_limit(self) -> PerAgent | None:
        """The most members that a set may have, if the family states it."""
        return None

    @property
    def slice_limits(self) -> SliceLimits | None:
        """The family as limits on slices of the whole answer, if it is a comparison."""
        return None

    @property
    def packing(self) -> Packing | None:
        """The independence system that it is, or whose maximal sets it holds."""
        return None

    @property
    def maximal(self) -> bool:
        """Whether its members are the maximal sets of `packing`."""
        return False

    @property
    def opaque(self) -> bool:
        """Whether it is known only by a test: then it has no polytope, and contraction voids its p."""
        return False

    @property
    def ring(self) -> Ring | None:
        """The family as a ring or crossing family, if it is one."""
        return None

    @property
    def matched_graph(self) -> Graph | None:
        """The graph, if the members are its matchings."""
        return None

    @property
    def network(self) -> str | None:
        """What the members are called, if lifting keeps them so on the multigraph of pairs (Theorem 15)."""
        return None

    def listed(self, agent: int) -> list[Ids] | None:
        """All the members, if the family is given as a list of them."""
        return None

    @property
    def clique_rows(self) -> Rows | None:
        """Stronger rows that can stand in for the first of `rows`, if those are the edges of a graph."""
        return None

    # Its cheapest member

    @property
    def algorithm(self) -> Algorithm | None:
        """None if no polynomial algorithm is known, and then there is no `cheapest`."""
        return None

    def cheapest(self, agent: int, cost: Floats, required: Mask, run: Run) -> Cheapest:
        """The cheapest member that holds `required`, and a certified bound. An element of infinite cost is absent."""
        raise NotImplementedError

    # Formulation

    def tables(self) -> dict[str, Any]:
        """Its numbers, as algebra.tables.LazyTable. Emitted scripts ask for them by name, so none may be withdrawn."""
        return {}

    def formulate(self, site: Any) -> Any:
        """Write its algebra at an algebra.site.Site. Without one, `rows` serve, with cuts unless it is `linear`."""
        return NotImplemented

    # Explanation

    @property
    def adjustable(self) -> bool:
        """Whether its limits are numbers of the model, which a user could loosen."""
        return False

    @property
    def compared(self) -> Compared | None:
        """Both sides as they were written, if it is a comparison."""
        return None

    def only_slices(self, held: Mask) -> Family:
        """A comparison that holds for only these of its slices."""
        raise NotImplementedError

    def obstacle(self, usable: Ids) -> tuple[str, str] | None:
        """Why no set of these elements is in the family, where that is plain: a subject, and what is said of it."""
        return None

    @property
    def links(self) -> Incidence | None:
        """The pairs of elements that it relates, for drawing them as a graph."""
        return None


@dataclass(frozen=True, eq=False)
class Packing(Family):
    """A downward-closed family."""

    @property
    def downward_closed(self) -> bool:
        return True

    @property
    def packing(self) -> Packing:
        return self

    def builder(self, agent: int) -> Builder:
        taken: list[int] = []

        def take(element: int) -> bool:
            fits = self.contains(agent, np.array([*taken, element]))
            taken.extend([element] * fits)
            return fits

        return take

    def circuits(self, agent: int, inside: Ids, outside: Ids) -> tuple[Mask, Mask]:
        """`Matroid.circuits`, where the family is a matroid."""
        return circuits_by_test(lambda members: self.contains(agent, members), inside, outside)

    def greedy_set(self, agent: int, order: Ids, run: Run) -> Ids:
        """The elements that are kept when each is taken in turn if it fits."""
        take = self.builder(agent)
        return np.array([element for element in run.watching(order.tolist()) if take(element)], np.int64)


@dataclass(frozen=True, eq=False)
class Covering(Family):
    """An upward-closed family, by default given by 0/1 rows with lower limits."""

    @property
    def upward_closed(self) -> bool:
        return True

    def blocker(self, agent: int) -> int | None:
        return row_blocker(self.rows[0], agent)


def row_blocker(rows: Rows, agent: int) -> int:
    """To miss a demand of d among s elements, a set must leave out s - d + 1 of them."""
    sizes, demand = rows.matrix.totals(agent, np.arange(rows.matrix.n)), rows.lower.of(agent)
    return int((sizes - demand + 1)[demand > 0].max(initial=1))
