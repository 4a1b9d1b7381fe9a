"""Counting constraints that form two laminar families, as a minimum-cost circulation."""

from __future__ import annotations

import numpy as np

from masolang.algorithms.circulation import Network, as_integers, circulate
from masolang.ir import Floats, Ids
from masolang.ir.lifted import Lifted
from masolang.runtime.run import Run
from masolang.structure.derived import structure_of
from masolang.structure.laminar import Groups


class _Tree:
    """A laminar family's distinct groups as nodes. Node `count` is the root."""

    def __init__(self, groups: Groups) -> None:
        size, parent = np.append(np.diff(groups.members.indptr), -1), np.append(groups.parent, groups.count)
        same = np.arange(groups.count + 1)
        for _ in range(groups.chain.shape[1]):
            same = np.where(size[parent[same]] == size[same], parent[same], same)
        kept, node = np.unique(same, return_inverse=True)
        self.count, self.parent, self.leaf = len(kept) - 1, node[parent[kept]][:-1], node[groups.chain[:, 0]]
        lower, upper = np.zeros(len(kept)), np.maximum(size[kept], 0).astype(np.float64)
        np.maximum.at(lower, node, np.minimum(groups.lower, size + 1))
        np.minimum.at(upper, node, groups.upper)
        self.lower, self.upper = lower[:-1].astype(np.int64), upper[:-1].astype(np.int64)
        self.top = np.arange(self.count + 1)  # each node's ancestor just under the root
        for _ in range(groups.chain.shape[1]):
            self.top[:-1] = np.where(self.parent == self.count, self.top[:-1], self.top[self.parent])

    @property
    def capacity(self) -> int:
        return int(self.upper[self.parent == self.count].sum() + np.sum(self.leaf == self.count))


def best_flow(lifted: Lifted, weights: Floats, run: Run) -> Ids | None:
    """The heaviest feasible set, or None if there is none.

    Flow leaves the root through the tighter family's groups, crosses on a pair, and returns through the other's.
    """
    structure = structure_of(lifted)
    assert structure.flow is not None
    trees = (_Tree(Groups(lifted, side)) for side in [*structure.flow, (), ()][:2])
    out, back = sorted(trees, key=lambda tree: tree.capacity)
    root = out.count + back.count
    out_node, back_node = np.append(np.arange(out.count), root), np.arange(out.count, root + 1)
    gains = as_integers(weights, 4 * (root + 1))
    network = Network(
        nodes=root + 1,
        tail=np.concatenate([out_node[out.leaf], out_node[out.parent], back_node[:-1]]),
        head=np.concatenate([back_node[back.leaf], out_node[:-1], back_node[back.parent]]),
        cost=np.append(-gains, np.zeros(root, np.int64)),
        lower=np.concatenate([np.zeros(lifted.size, np.int64), out.lower, back.lower]),
        upper=np.concatenate([lifted.most[lifted.element] > 0, out.upper, back.upper]),
    )
    network.lower[structure.forced] = 1
    # Priced at its best pair, each outermost group fills up and then places its flow close by.
    best = np.zeros(out.count + 1, np.int64)
    np.maximum.at(best, out.top[out.leaf], gains)
    flow = circulate(network, np.append(best[out.top[:-1]], np.zeros(back.count + 1, np.int64)), run)
    return None if flow is None else np.flatnonzero(flow[: lifted.size])
