"""Cliques that cover the edges of a graph."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from masolang.ir.arrays import Mask
from masolang.kernels.cliques import grow_cliques
from masolang.runtime.effort import CLIQUE_WORK, CLIQUE_WORK_PER_ENTRY

_INTERPRETED = 400  # entries of a graph too small to be worth compiling for
_FEW_EDGES = 5_000  # few enough to grow several cliques over each
_ROUNDS = 12  # of picking disjoint cliques


def clique_cover(graph: sparse.csr_array) -> sparse.csc_array:
    """Nodes by cliques. Every edge lies in one, if only by itself."""
    order = graph.shape[0]
    tails = np.repeat(np.arange(order), np.diff(graph.indptr))
    proper = tails != graph.indices
    tails, heads = tails[proper], graph.indices[proper].astype(np.int64)
    starts, times = np.searchsorted(tails, np.arange(order + 1)), np.zeros(len(heads), np.int64)
    members = np.empty(4 * len(heads) + order + 2, np.int64)
    grow = grow_cliques if len(heads) > _INTERPRETED else getattr(grow_cliques, "py_func", grow_cliques)
    enough, work = 3 if len(heads) < 2 * _FEW_EDGES else 1, min(CLIQUE_WORK_PER_ENTRY * len(heads), CLIQUE_WORK)
    members = members[: grow(starts, heads, times, np.zeros((2, order), np.int64), members, enough, work)]
    left = (times == 0) & (tails < heads)
    members = np.concatenate([members, np.column_stack([tails[left], heads[left], np.full(left.sum(), -1)]).ravel()])
    ends = np.flatnonzero(members < 0)
    ends, members = np.concatenate([[0], ends - np.arange(len(ends))]), members[members >= 0]
    return sparse.csc_array(
        (np.ones(len(members)), members.astype(np.int32), ends.astype(np.int32)), (order, len(ends) - 1)
    )


def disjoint_cliques(cliques: sparse.csc_array) -> Mask:
    """Large cliques that share no node. Each round takes those that are the largest left at all of their nodes."""
    sizes, count = np.diff(cliques.indptr), cliques.shape[1]
    clique, nodes = np.repeat(np.arange(count), sizes), cliques.indices
    merit, taken = sizes + np.random.default_rng(0).random(count), np.zeros(count, bool)
    for _ in range(_ROUNDS):
        best, used = np.zeros(cliques.shape[0]), np.zeros(cliques.shape[0], bool)
        np.maximum.at(best, nodes, merit[clique])
        taken |= np.bincount(clique, best[nodes] == merit[clique], count) == sizes
        used[nodes[taken[clique]]] = True
        left = np.bincount(clique, used[nodes], count)[clique] == 0
        clique, nodes = clique[left], nodes[left]
        if not len(nodes):
            break
    return taken
