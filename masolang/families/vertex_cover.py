"""`vertex_cover`: an end of every edge."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from masolang.algebra.site import Site
from masolang.algebra.tables import LazyTable, Tables, upper_triangle
from masolang.calls.builtin import builtin
from masolang.calls.edges import undirected_edges
from masolang.calls.operands import Operands
from masolang.families.graphs.cliques import clique_cuts
from masolang.families.graphs.pair_rows import clique_matrix, pair_rows
from masolang.ir.arrays import Incidence, PerAgent
from masolang.ir.family import Covering, Family
from masolang.ir.rows import Rows


@dataclass(frozen=True, eq=False)
class VertexCover(Covering):
    edge: Incidence  # symmetric 0/1 CSR. An entry (v, v) is a loop, which only v can touch

    @cached_property
    def clique_rows(self) -> Rows | None:
        """A cover misses at most one member of a clique."""
        cliques = clique_matrix(self.edge)
        return None if cliques is None else Rows.between(cliques, lower=PerAgent(cliques.csr.sum(axis=0)[None] - 1.0))

    @cached_property
    def rows(self) -> tuple[Rows, ...]:
        n, edges = len(self.ground), pair_rows(self.ground, self.edge, 1, np.inf)
        loops = np.array([self.edge.of(agent).diagonal() for agent in range(len(edges.lower.values))]) != 0
        if not loops.any():
            return (edges,)
        itself = Incidence(sparse.eye_array(n, format="csr"), n)
        return edges, Rows.between(itself, lower=PerAgent(np.where(loops, 1.0, -np.inf)), index=self.ground)

    def tables(self) -> Tables:
        def loops() -> PerAgent:
            agents = range(self.edge.values.shape[0] // self.edge.n)
            return PerAgent(np.array([self.edge.of(agent).diagonal() != 0 for agent in agents], np.float64))

        loop = LazyTable((self.ground,), not self.edge.shared, loops, "paired with itself")
        return {"edge": upper_triangle(self.edge, self.ground), "loop": loop}

    def formulate(self, site: Site) -> None:
        site.rows("pair_touched", site.held + site.other, ">=", 1, site.data("edge", "entries", "vu"))
        if len(self.rows) > 1:
            site.rows("loop_touched", site.held, ">=", site.data("loop", "limit", "v"))
        clique_cuts(site, self.edge, cover=True)

    @property
    def links(self) -> Incidence:
        return self.edge

    def blocker(self, agent: int) -> int:
        return 2  # without listing its rows


@builtin("family", "vertex_cover(edge)", "S touches every pair of edge[v, v]", "upward closed")
def vertex_cover(operands: Operands) -> Family:
    """Every link is watched from one of its ends."""
    edges = undirected_edges(operands, "edge", as_relation=True, keep_loops=True)
    return VertexCover("vertex_cover", operands.ground, edges)
