"""Separation on graphs: subtours and odd sets exactly, cliques greedily."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from masolang.ir import Floats, Graph, Ids, Incidence, Mask
from masolang.relaxations.formulation import VIOLATION
from masolang.relaxations.scope import FamilySeparator, SetCut
from masolang.runtime.run import Run

_ZERO = 1e-11
_THRESHOLDS = (_ZERO, 0.25, 0.49, 0.51, 0.75, 0.99)
_ENOUGH = 100  # cuts in one round


def _degrees(graph: Graph, edges: Ids, held: Floats) -> Floats:
    return np.bincount(graph.tail[edges], held[edges], graph.order) + np.bincount(
        graph.head[edges], held[edges], graph.order
    )


def _inside(graph: Graph, nodes: Mask) -> Ids:
    return np.flatnonzero(nodes[graph.tail] & nodes[graph.head])


def _components(graph: Graph, edges: Ids, held: Floats) -> tuple[Ids, Ids, Floats]:
    """Each node's component under these edges; each component's size, and the weight of all edges inside it."""
    count, label = graph.components(edges)
    inner = label[graph.tail] == label[graph.head]
    return label, np.bincount(label), np.bincount(label[graph.tail[inner]], held[inner], count)


@dataclass(eq=False)
class Subtours(FamilySeparator):
    """x(E(S)) ≤ |S| - 1: Edmonds's description of the forest polytope."""

    graph: Graph

    def inequalities(self, agent: int, held: Floats, run: Run) -> Iterator[SetCut]:
        loops = self.graph.tail == self.graph.head
        if held[loops].sum() > _ZERO:
            yield SetCut(np.flatnonzero(loops), 0)
        held = np.where(loops, 0.0, held)
        core = self._core(np.flatnonzero(held > _ZERO), held)
        for nodes in list(self._dense_components(core, held)) or self._by_minimum_cuts(core, held, run):
            yield SetCut(_inside(self.graph, nodes), nodes.sum() - 1)

    def _core(self, edges: Ids, held: Floats) -> Ids:
        """A node of degree at most 1 adds nothing to a set's excess, so it can be peeled off."""
        while len(edges):
            heavy = _degrees(self.graph, edges, held) > 1 + _ZERO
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
            if side is not None and held[_inside(graph, side)].sum() > side.sum() - 1 + VIOLATION:
                found += 1
                yield side
            core = self._core(core[(cluster[tail] != cluster[seed]) & (cluster[head] != cluster[seed])], held)


@dataclass(eq=False)
class OddSets(FamilySeparator):
    """x(E(S)) ≤ (|S| - 1) / 2 for odd S. With the degree rows, that is the matching polytope."""

    graph: Graph

    def inequalities(self, agent: int, held: Floats, run: Run) -> Iterator[SetCut]:
        graph = self.graph
        fractional = np.flatnonzero((held > _ZERO) & (held < 1 - _ZERO))
        if not len(fractional):
            return
        label, size, weight = _components(graph, fractional, held)
        broken = np.flatnonzero((size % 2 == 1) & (weight > (size - 1) / 2 + VIOLATION))
        sets = [label == part for part in broken]
        for part in [] if sets else np.unique(label[graph.tail[fractional]]):
            sets += self._sides_of_cut_tree(label == part, fractional, held, run)
        for nodes in sets:
            if nodes.sum() % 2:
                yield SetCut(_inside(graph, nodes), nodes.sum() // 2)

    def _sides_of_cut_tree(self, part: Mask, edges: Ids, held: Floats, run: Run) -> list[Mask]:
        """Padberg and Rao: the lightest odd cut is in the Gomory-Hu tree. An extra node 0 takes the slack."""
        from masolang.algorithms.mincut import minimum_cut

        graph, nodes = self.graph, np.flatnonzero(part)
        edges, local, order = edges[part[graph.tail[edges]]], np.cumsum(part), len(nodes) + 1
        tail = np.concatenate([local[graph.tail[edges]], np.zeros(len(nodes), np.int64)])
        head = np.concatenate([local[graph.head[edges]], np.arange(1, order)])
        weight = np.concatenate([held[edges], np.maximum(1 - _degrees(graph, edges, held)[nodes], 0)])
        parent = np.zeros(order, np.int64)
        for node in range(1, order):  # Gusfield's construction
            run.check()
            other = parent[node]
            side = minimum_cut(order, tail, head, weight, node, other, weight).side
            parent[side & (parent == other) & (np.arange(order) != node)] = node
            if other and side[parent[other]]:
                parent[node], parent[other] = parent[other], node
        below = np.zeros((order, graph.order), bool)
        ancestors = np.arange(1, order)
        while ancestors.any():
            below[ancestors, nodes] = True
            ancestors = parent[ancestors]
        return list(below[1:])


@dataclass(eq=False)
class Cliques(FamilySeparator):
    """An independent set holds at most one member of a clique, and a vertex cover leaves out at most one."""

    pairs: Incidence
    cover: bool

    def inequalities(self, agent: int, held: Floats, run: Run) -> Iterator[SetCut]:
        graph, free = self.pairs.of(agent), 1 - held if self.cover else held
        used, near = np.zeros(len(held), bool), np.zeros(len(held), bool)
        for seed in np.flatnonzero((free > 1e-6) & (free < 1 - 1e-6)).tolist():
            if used[seed]:
                continue
            run.check()
            clique, common = [seed], graph.indices[graph.indptr[seed] : graph.indptr[seed + 1]]
            common = common[common != seed]
            common = common[np.lexsort((used[common], -free[common].round(6)))]
            while len(common):
                clique.append(member := common[0])
                neighbours = graph.indices[graph.indptr[member] : graph.indptr[member + 1]]
                near[neighbours] = True
                common = common[1:][near[common[1:]]]
                near[neighbours] = False
            if free[clique].sum() > 1.02:
                used[clique] = True
                members = np.sort(np.array(clique, np.int64))
                yield SetCut(members, 1 - len(clique), -1) if self.cover else SetCut(members, 1)
