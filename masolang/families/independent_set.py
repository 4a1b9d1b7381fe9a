"""`independent_set`: no two members in conflict."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from masolang.algebra.site import Site
from masolang.algebra.tables import Tables, upper_triangle
from masolang.calls.builtin import builtin
from masolang.calls.edges import undirected_edges
from masolang.calls.operands import Operands
from masolang.families.graphs.cliques import clique_cuts
from masolang.families.graphs.pair_rows import clique_matrix, pair_rows
from masolang.ir.arrays import Incidence
from masolang.ir.family import Family, Packing
from masolang.ir.rows import Rows


@dataclass(frozen=True, eq=False)
class IndependentSet(Packing):
    conflict: Incidence  # symmetric 0/1 CSR with an empty diagonal

    @cached_property
    def rows(self) -> tuple[Rows, ...]:
        return (pair_rows(self.ground, self.conflict, -np.inf, 1),)

    @cached_property
    def clique_rows(self) -> Rows | None:
        """The set holds at most one member of a clique."""
        cliques = clique_matrix(self.conflict)
        return None if cliques is None else Rows.between(cliques, upper=1)

    def p(self, agent: int) -> float:
        return int(np.diff(self.conflict.of(agent).indptr).max(initial=1))

    def tables(self) -> Tables:
        return {"conflict": upper_triangle(self.conflict, self.ground)}

    def formulate(self, site: Site) -> None:
        site.rows("no_conflict", site.held + site.other, "<=", 1, site.data("conflict", "entries", "vu"))
        clique_cuts(site, self.conflict, cover=False)

    @property
    def links(self) -> Incidence:
        return self.conflict


@builtin(
    "family",
    "independent_set(conflict)",
    "S holds no pair of conflict[v, v]",
    "a p-system, for the largest degree p",
    is_system=True,
)
def independent_set(operands: Operands) -> Family:
    """Conflicts between elements."""
    return IndependentSet("independent_set", operands.ground, undirected_edges(operands, "conflict", as_relation=True))


@builtin("family", "apart(pairs)", "S holds at most one of each pair", "the same as `independent_set`", is_system=True)
def apart(operands: Operands) -> Family:
    """Pairs that must be kept apart."""
    operands.texts["conflict"] = operands.texts["pairs"]
    return IndependentSet("independent_set", operands.ground, undirected_edges(operands, "pairs", as_relation=True))
