"""Monotone contention resolution (Chekuri, Vondrák and Zenklusen): draw a set from x, and drop what is in conflict."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial

import numpy as np
from scipy import sparse

from masolang.combinatorial.growth import contract
from masolang.ir import Floats, Graph, Ids
from masolang.ir.lifted import Lifted
from masolang.multilinear.polytope import Polytope
from masolang.runtime.run import Run
from masolang.structure.pair_matroid import PairMatroid, matroids_of

Scheme = Callable[[Ids], Ids]  # from the pairs drawn to those that one constraint keeps
_SPAN_SAMPLES = 32
_MOST_DRAWS = 200


def balance(time: float, matroids: int, knapsacks: int) -> float:
    """How likely a drawn pair is to be kept, if x lies in `time` times the polytope."""
    return (1 - time) ** matroids * (1 - 2 * time) ** knapsacks


@cache
def best_time(matroids: int, knapsacks: int, worth: Callable[[float], float]) -> float:
    """The time below 1/2 that maximizes worth(time) · balance."""
    times = np.geomspace(0.5 / (1 + matroids + 2 * knapsacks) ** 2, 0.499, 200).tolist()
    return max(times, key=lambda time: worth(time) * balance(time, matroids, knapsacks))


def resolve_contention(polytope: Polytope, x: Floats, time: float, due: float) -> tuple[Ids, float]:
    """A feasible set from x in `time` times the polytope, and the share of `due` that it is worth, up to 1.

    `due` is what the schemes promise on average. A matroid's order comes from samples, so the draw is repeated
    until it is worth that much, and the promise does not rest on them.
    """
    lifted, run = polytope.lifted, polytope.run
    support = polytope.free[x[polytope.free] > 0]
    schemes: list[Scheme] = [partial(_keep_large_first, polytope.shares)]
    for matroid in matroids_of(lifted, 0):
        schemes.append(partial(_keep_in_order, matroid, _safe_order(matroid, support, x, time, run)))
    best, worth = support[:0], -np.inf
    for _ in range(_MOST_DRAWS):
        run.check()
        kept = drawn = support[run.rng.random(len(support)) < x[support]]
        for scheme in schemes:
            kept = np.intersect1d(kept, scheme(drawn))
        kept, value = prune(lifted, kept, run)
        if value > worth:
            best, worth = kept, value
        if worth >= due * (1 - 1e-9):
            return best, 1.0
    return best, max(worth, 0.0) / due if due > 0 else 1.0


def prune(lifted: Lifted, pairs: Ids, run: Run) -> tuple[Ids, float]:
    """Keep each pair in turn unless it loses value, which a nonmonotone objective needs. Also returns the value."""
    state = contract(lifted)
    if lifted.monotone:
        state.toggle_all(pairs, run)
    else:
        for pair in run.watching(pairs.tolist()):
            if state.change(pair) > 0:
                state.toggle(pair)
    return state.chosen, state.value


def _keep_large_first(shares: sparse.csr_array, drawn: Ids) -> Ids:
    """Keep a pair if it fits beside all larger ones drawn. By Markov's inequality that fails with chance ≤ 2·time."""
    rows, kept = shares[:, drawn], np.ones(len(drawn), bool)
    for row in np.flatnonzero(rows.sum(axis=1) > 1).tolist():
        places, sizes = (array[rows.indptr[row] : rows.indptr[row + 1]] for array in (rows.indices, rows.data))
        order = np.lexsort((places, -sizes))
        kept[places[order[np.cumsum(sizes[order]) > 1]]] = False
    return drawn[kept]


def _keep_in_order(matroid: PairMatroid, order: Ids, drawn: Ids) -> Ids:
    return matroid.basis(order[np.isin(order, drawn)])


def _safe_order(matroid: PairMatroid, pairs: Ids, x: Floats, time: float, run: Run) -> Ids:
    """An order in which each pair is spanned by the earlier ones drawn with chance about `time` at most.

    In any subset some pair is that safe against all the others, so it can go last.
    """
    layers = [pairs[:0]]
    while len(pairs):
        spanned, seen = np.zeros(len(pairs)), np.zeros(len(pairs))
        for _ in range(_SPAN_SAMPLES):
            run.check()
            absent = run.rng.random(len(pairs)) >= x[pairs]
            spanned[absent] += ~matroid.joinable(matroid.basis(pairs[~absent], run), pairs[absent], run)
            seen += absent
        risk = spanned / np.maximum(seen, 1)
        safe = risk <= max(time, risk.min())
        layers.append(pairs[safe][np.argsort(-risk[safe], kind="stable")])
        pairs = pairs[~safe]
    return np.concatenate(layers[::-1])


def keep_earliest_edges(polytope: Polytope, graph: Graph, x: Floats) -> Ids:
    """Keep a drawn edge that precedes its drawn neighbours in a random order: a matching, with balance 1/3."""
    lifted, rng = polytope.lifted, polytope.run.rng
    drawn = rng.permutation(polytope.free[rng.random(len(polytope.free)) < x[polytope.free]])
    ends, turn = np.array([graph.tail[lifted.element[drawn]], graph.head[lifted.element[drawn]]]), np.arange(len(drawn))
    first = np.full(graph.order, len(drawn))
    np.minimum.at(first, ends.ravel(), np.tile(turn, 2))
    return prune(lifted, np.sort(drawn[np.all(first[ends] == turn, axis=0)]), polytope.run)[0]
