"""Counting constraints that form two laminar families, as a minimum-cost circulation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from masolang.algorithms.circulation import HEADROOM, Network, circulate
from masolang.algorithms.grid import Cheapest, solve_on_grid
from masolang.ir import Floats, Ids, Scope
from masolang.ir.lifted import Lifted
from masolang.runtime.run import Run
from masolang.structure.derived import structure_of
from masolang.structure.laminar import Groups
from masolang.structure.parts import Part


@dataclass(frozen=True, eq=False)
class _Tree:
    """A laminar family's groups as nodes, with limits on their pairs. The root comes after them, and has no entry."""

    leaf: Ids  # by pair
    parent: Ids
    lower: Ids
    upper: Ids

    @property
    def count(self) -> int:
        return len(self.parent)

    @property
    def capacity(self) -> int:
        return int(self.upper[self.parent == self.count].sum() + np.count_nonzero(self.leaf == self.count))

    @property
    def top(self) -> Ids:
        """Each node's ancestor just under the root, and last the root itself."""
        above = np.append(np.where(self.parent == self.count, np.arange(self.count), self.parent), self.count)
        while not np.array_equal(above[above], above):
            above = above[above]
        return above


def _tree(lifted: Lifted, parts: Sequence[Part]) -> _Tree:
    if parts and all(part.kind == "takers" for part in parts):
        most = np.minimum(lifted.most, lifted.offers)
        return _Tree(lifted.element, np.full(lifted.n, lifted.n), lifted.least, most)
    if parts and all(part.kind == "size" and part.scope is Scope.AGENT for part in parts):
        return _tree_of_agents(lifted, parts)
    groups = Groups(lifted, parts)
    size, parent = np.append(np.diff(groups.members.indptr), -1), np.append(groups.parent, groups.count)
    same = np.arange(groups.count + 1)
    for _ in range(groups.chain.shape[1]):
        same = np.where(size[parent[same]] == size[same], parent[same], same)
    kept, node = np.unique(same, return_inverse=True)
    lower, upper = np.zeros(len(kept)), np.maximum(size[kept], 0).astype(np.float64)
    np.maximum.at(lower, node, np.minimum(groups.lower, size + 1))
    np.minimum.at(upper, node, np.maximum(groups.upper, -1))
    return _Tree(node[groups.chain[:, 0]], node[parent[kept]][:-1], lower[:-1], upper[:-1])


def _tree_of_agents(lifted: Lifted, parts: Sequence[Part]) -> _Tree:
    """Limits on each agent's size need no matrix."""
    offered = np.diff(lifted.start)
    lower, upper = np.zeros(lifted.k), offered.astype(np.float64)
    for part in parts:
        limit = part.limits[:, 0]
        if part.demand:
            np.maximum(lower, np.minimum(limit, offered + 1), out=lower, where=part.agents)
        else:
            np.minimum(upper, np.maximum(limit, -1), out=upper, where=part.agents)
    return _Tree(lifted.agent, np.full(lifted.k, lifted.k), lower, upper)


def cheapest_flow(lifted: Lifted, cost: Floats, run: Run) -> Cheapest:
    """The cheapest feasible set, proven by the prices of the nodes.

    Flow leaves the root through the tighter family's groups, crosses on a pair, and returns through the other's.
    """
    structure, size = structure_of(lifted), lifted.size
    assert structure.flow is not None
    out, back = sorted((_tree(lifted, side) for side in [*structure.flow, (), ()][:2]), key=lambda tree: tree.capacity)
    root = out.count + back.count
    tail = _joined(out.leaf, out.parent, np.arange(out.count, root))
    head = _joined(back.leaf, np.arange(out.count) - out.count, back.parent)
    tail[: size + out.count][tail[: size + out.count] == out.count] = root
    head += out.count
    usable = np.ones(size, bool) if lifted.most.all() else (lifted.most > 0)[lifted.element]
    lower, upper = _joined(np.zeros(size, bool), out.lower, back.lower), _joined(usable, out.upper, back.upper)
    lower[structure.forced] = 1

    def starting_prices(whole: Ids) -> Ids:
        """Priced at its best pair, each outermost group fills up and then places its flow close by."""
        least, best = np.full(out.count + 1, np.iinfo(np.int64).max), np.zeros(out.count + 1, np.int64)
        np.minimum.at(least, out.leaf, whole)
        np.minimum.at(best, out.top, least)
        return np.append(-best[out.top[:-1]], np.zeros(back.count + 1, np.int64))

    def solve(whole: Ids) -> Cheapest:
        network = Network(root + 1, tail, head, np.append(whole, np.zeros(root, np.int64)), lower, upper, size)
        flow, bound = circulate(network, starting_prices(whole), run)
        return Cheapest(None if flow is None else np.flatnonzero(flow[:size] != 0), bound)

    return solve_on_grid(cost, solve, HEADROOM * (root + 1))


def _joined(*arrays: Ids) -> Ids:
    return np.concatenate(arrays, dtype=np.int32, casting="unsafe")
