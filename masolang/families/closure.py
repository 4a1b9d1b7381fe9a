"""`closure`: ring and crossing families."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from masolang.algebra.site import Site
from masolang.algebra.tables import Tables, given, vector
from masolang.algorithms.crossing import cheapest_closed_set
from masolang.algorithms.grid import Cheapest
from masolang.calls.builtin import builtin
from masolang.calls.edges import directed_edges, undirected_edges
from masolang.calls.operands import Operands
from masolang.families.graphs.pair_rows import pair_rows
from masolang.ir.arrays import Floats, Ids, Incidence, Mask, mask_of
from masolang.ir.family import Algorithm, Family, Ring
from masolang.ir.rows import Rows
from masolang.runtime.run import Run


@dataclass(frozen=True, eq=False)
class Closure(Family):
    """A ring family, or a crossing family if `proper`."""

    needs: Incidence  # 0/1 CSR: u needs v
    proper: bool = False

    @cached_property
    def rows(self) -> tuple[Rows, ...]:
        n, closed = len(self.ground), pair_rows(self.ground, self.needs, -np.inf, 0, directed=True)
        return (closed, Rows.size(n, 1, n - 1)) if self.proper else (closed,)

    def violations(self, agent: int, members: Ids) -> list[str]:
        n, needed = len(self.ground), self.needs.stored(agent, members)[0]
        missing = np.unique(needed[~mask_of(members, n)[needed]])
        found = [f"needed by other members but missing: {self.ground.list(missing)}"] if len(missing) else []
        if self.proper and len(members) in (0, n):
            found.append("the set must be neither empty nor everything")
        return found

    @property
    def links(self) -> Incidence:
        return self.needs

    def tables(self) -> Tables:
        return {"needs": given(self.needs, self.ground, self.ground), "elements": vector(len(self.ground))}

    def formulate(self, site: Site) -> None:
        site.rows("closed", site.held, "<=", site.other, site.data("needs", "entries", "vu"))
        if self.proper:
            everything = site.data("elements", "limit", default=f"{self.ground.name}_count")
            site.rows("not_empty", site.size, ">=", 1)
            site.rows("not_everything", site.size, "<=", everything - 1)

    @property
    def ring(self) -> Ring:
        return Ring(self.needs, self.proper)

    def blocker(self, agent: int) -> int:
        return len(self.ground) if self.proper else 1  # a ring has one minimal set

    @property
    def algorithm(self) -> Algorithm:
        n = len(self.ground)
        return Algorithm(n * (2e5 + 300.0 * (n + self.needs.entries) if self.proper else 1000.0))

    def cheapest(self, agent: int, cost: Floats, required: Mask, run: Run) -> Cheapest:
        arcs = sparse.coo_array(self.needs.of(agent))
        return cheapest_closed_set(cost, required, arcs.row, arcs.col, self.proper, run)


@builtin(
    "family",
    "closure(needs, proper = false)",
    "u in S and needs[u, v] imply v in S; `proper` also rules out ∅ and V",
    "a ring family; a crossing family if proper",
)
def closure(operands: Operands) -> Family:
    """An element brings what it needs with it."""
    needs = directed_edges(operands, "needs", as_relation=True)
    return Closure("closure", operands.ground, needs, operands.call.flag("proper"))


@builtin("family", "together(pairs)", "S holds both or neither of each pair", "a ring family")
def together(operands: Operands) -> Family:
    """Pairs that must stay together."""
    operands.texts["needs"] = operands.texts["pairs"]
    return Closure("closure", operands.ground, undirected_edges(operands, "pairs", as_relation=True))
