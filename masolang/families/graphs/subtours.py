"""Exact separation for the forests of a graph."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from masolang.algebra.cuts import VIOLATION
from masolang.algebra.set_cuts import ZERO, SetCut, SetSeparator
from masolang.algebra.site import Site
from masolang.ir import Floats, Graph, Ids, Mask
from masolang.runtime.run import Run

_THRESHOLDS = (ZERO, 0.25, 0.49, 0.51, 0.75, 0.99)
_ENOUGH = 100  # cuts in one round


def _degrees(graph: Graph, edges: Ids, held: Floats) -> Floats:
    return np.bincount(graph.tail[edges], held[edges], graph.order) + np.bincount(
        graph.head[edges], held[edges], graph.order
    )


def edges_inside(graph: Graph, nodes: Mask) -> Ids:
    return np.flatnonzero(nodes[graph.tail] & nodes[graph.head])


def _components(graph: Graph, edges: Ids, held: Floats) -> tuple[Ids, Ids, Floats]:
    """Each node's component under these edges; each component's size, and the weight of all edges inside it."""
    count, label = graph.components(edges)
    inner = label[graph.tail] == label[graph.head]
    return label, np.bincount(label), np.bincount(label[graph.tail[inner]], held[inner], count)


class Subtours(SetSeparator):
    """x(E(S)) ≤ |S| - 1: Edmonds's description of the forest polytope."""

    def __init__(self, site: Site, graph: Graph) -> None:
        super().__init__(site)
        self.graph = graph

    def inequalities(self, agent: int, held: Floats, run: Run) -> Iterator[SetCut]:
        loops = self.graph.tail == self.graph.head
        if held[loops].sum() > ZERO:
            yield SetCut(np.flatnonzero(loops), 0)
        held = np.where(loops, 0.0, held)
        core = self._core(np.flatnonzero(held > ZERO), held)
        for nodes in list(self._dense_components(core, held)) or self._by_minimum_cuts(core, held, run):
            yield SetCut(edges_inside(self.graph, nodes), nodes.sum() - 1)

    def _core(self, edges: Ids, held: Floats) -> Ids:
        """A node of degree at most 1 adds nothing to a set's excess, so it can be peeled off."""
        while len(edges):
            heavy = _degrees(self.graph, edges, held) > 1 + ZERO
            kept = heavy[self.graph.tail[edges]] & heavy[self.graph.head[edges]]
            if kept.all():
                break
            edges = edges[kept]
        return edges

    def _dense_components(self, core: Ids, held: Floats) -> Iterator[Mask]:
        for edges in {len(part): part for part in (core[held[core] > least] for least in _THRESHOLDS)}.values():
            if len(edges):
                label, size, weight = _components(self.graph, edges, held)
                yield from (label == part for part in np.flatnonzero(weight > size - 1 + 1e-3))

    def _by_minimum_cuts(self, core: Ids, held: Floats, run: Run) -> Iterator[Mask]:
        """Padberg and Wolsey: minimize |S| - x(E(S)) over the sets around each node in turn."""
        from masolang.algorithms.mincut import cheapest_side

        graph, found = self.graph, 0
        # The worst set may as well hold both ends of a whole edge, or neither.
        cluster = graph.components(core[held[core] >= 1])[1] if len(core) else core
        while len(core) and found < _ENOUGH:
            run.check()
            tail, head, half = graph.tail[core], graph.head[core], held[core] / 2
            linear = 1 - _degrees(graph, core, held) / 2
            seed = np.argmin(linear)
            linear[seed] = -np.inf
            side = cheapest_side(linear, tail, head, half, half)
            if side is not None and held[edges_inside(graph, side)].sum() > side.sum() - 1 + VIOLATION:
                found += 1
                yield side
            core = self._core(core[(cluster[tail] != cluster[seed]) & (cluster[head] != cluster[seed])], held)
