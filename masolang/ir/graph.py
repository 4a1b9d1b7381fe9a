"""The multigraph whose edges are the ground set's members."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from masolang.ir.arrays import Ids, Incidence, Mask, mask_of
from masolang.ir.domain import Domain


@dataclass(frozen=True, eq=False)
class Graph:
    """Element v is the edge from `tail[v]` to `head[v]`. Loops and parallel edges are allowed."""

    nodes: Domain
    tail: Ids
    head: Ids

    @property
    def order(self) -> int:
        return len(self.nodes)

    @property
    def size(self) -> int:
        return len(self.tail)

    @cached_property
    def ends(self) -> Incidence:
        """Edges by nodes. A loop counts twice at its node."""
        edges = np.tile(np.arange(self.size), 2)
        entries = (np.ones(2 * self.size), (edges, np.concatenate([self.tail, self.head])))
        return Incidence(sparse.csr_array(entries, shape=(self.size, self.order)), self.size)

    def adjacency(self, edges: Ids) -> sparse.csr_array:
        ends = self.tail[edges].astype(np.int32), self.head[edges].astype(np.int32)
        return sparse.csr_array((np.ones(len(edges)), ends), shape=(self.order, self.order))

    def components(self, edges: Ids) -> tuple[int, Ids]:
        from scipy.sparse.csgraph import connected_components

        count, labels = connected_components(self.adjacency(edges), directed=False)
        return int(count), labels

    def reachable(self, edges: Ids, source: int, directed: bool) -> Mask:
        from scipy.sparse.csgraph import breadth_first_order

        return mask_of(breadth_first_order(self.adjacency(edges), source, directed, False), self.order)

    def unjoined(self, source: int, missed: Ids) -> str:
        """What is said of a family that needs these nodes joined."""
        return f"must join {self.nodes.show(source)} to {self.nodes.list(missed)}, but the edges that it may use do not"
