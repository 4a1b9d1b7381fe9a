"""Stronger rows for pairs: an independent set holds at most one member of a clique, and a cover misses at most one."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from masolang.bounds.rows import Limits
from masolang.families.bases import Bases
from masolang.families.independent_set import IndependentSet
from masolang.families.vertex_cover import VertexCover
from masolang.ir import Constraint, Incidence, Mask, PerAgent, Rows
from masolang.ir.lifted import Lifted
from masolang.kernels.cliques import grow_cliques

_INTERPRETED = 400  # entries of a graph too small to be worth compiling for
_FEW_EDGES = 5_000  # few enough to grow several cliques over each
_WORK_PER_ENTRY = 3000
_ROUNDS = 12
_MOST_WORK = 400_000_000


def strengthened(lifted: Lifted, constraint: Constraint, rows: Rows) -> Limits:
    """The rows or, if they are the edges of a graph that all agents share, cliques that cover those."""
    family = constraint.family.system if isinstance(constraint.family, Bases) else constraint.family
    if not isinstance(family, IndependentSet | VertexCover) or rows is not family.rows[0]:
        return Limits.of_rows(lifted, constraint, rows)
    graph = family.edge if isinstance(family, VertexCover) else family.conflict
    if not graph.shared:
        return Limits.of_rows(lifted, constraint, rows)
    cliques = clique_cover(graph.csr)
    matrix = Incidence(cliques.tocsr(), graph.n)
    if isinstance(family, IndependentSet):
        rows = Rows.between(matrix, upper=1)
    else:
        rows = Rows.between(matrix, lower=PerAgent(np.diff(cliques.indptr)[None] - 1.0))
    first = np.tile(_disjoint(cliques), 1 if constraint.agents is None else lifted.k)
    return replace(Limits.of_rows(lifted, constraint, rows), priced_first=first)


def _disjoint(cliques: sparse.csc_array) -> Mask:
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


def clique_cover(graph: sparse.csr_array) -> sparse.csc_array:
    """Nodes by cliques. Every edge lies in one, if only by itself."""
    order = graph.shape[0]
    tails = np.repeat(np.arange(order), np.diff(graph.indptr))
    proper = tails != graph.indices
    tails, heads = tails[proper], graph.indices[proper].astype(np.int64)
    starts, times = np.searchsorted(tails, np.arange(order + 1)), np.zeros(len(heads), np.int64)
    members = np.empty(4 * len(heads) + order + 2, np.int64)
    grow = grow_cliques if len(heads) > _INTERPRETED else getattr(grow_cliques, "py_func", grow_cliques)
    enough, work = 3 if len(heads) < 2 * _FEW_EDGES else 1, min(_WORK_PER_ENTRY * len(heads), _MOST_WORK)
    members = members[: grow(starts, heads, times, np.zeros((2, order), np.int64), members, enough, work)]
    left = (times == 0) & (tails < heads)
    members = np.concatenate([members, np.column_stack([tails[left], heads[left], np.full(left.sum(), -1)]).ravel()])
    ends = np.flatnonzero(members < 0)
    ends, members = np.concatenate([[0], ends - np.arange(len(ends))]), members[members >= 0]
    return sparse.csc_array(
        (np.ones(len(members)), members.astype(np.int32), ends.astype(np.int32)), (order, len(ends) - 1)
    )
