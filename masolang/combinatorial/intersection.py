"""Weighted intersection of two matroids, by shortest augmenting paths in the exchange graph."""

from __future__ import annotations

import numpy as np

from masolang.algorithms.circulation import as_integers
from masolang.ir import NO_IDS, Floats, Ids
from masolang.ir.lifted import Lifted
from masolang.runtime.run import Run
from masolang.structure.derived import structure_of
from masolang.structure.pair_matroid import PairMatroid, matroids_of
from masolang.structure.parts import Part

_UNREACHED = np.iinfo(np.int64).min


def is_intersectable(demand: Part) -> bool:
    """A tight demand is met by rewarding its pairs, and a least total by augmenting further."""
    return demand.kind != "system" and (demand.tight or (demand.kind == "size" and demand.agents is None))


def best_common_set(lifted: Lifted, weights: Floats, run: Run) -> Ids:
    """The heaviest feasible set, if there is any. The forced pairs must be independent."""
    structure, (first, second) = structure_of(lifted), matroids_of(lifted, 2)
    reward, least = np.zeros(lifted.size, np.int64), 0.0
    for demand in structure.demands:
        rows, limits = demand.lift(lifted)
        if demand.kind == "size" and demand.agents is None:
            least = max(least, limits.max(initial=0) - len(structure.forced))
        else:
            reward += np.bincount(rows.indices, minlength=lifted.size)
    longest = 2 * lifted.room[0] + 2
    whole = as_integers(weights, longest * (1 + longest * int(reward.max(initial=0))))
    if reward.any():
        whole += reward * (longest * int(np.abs(whole).max()) + 1)
    pairs = np.flatnonzero(first.usable)
    chosen = _common_prefix(first, second, pairs[np.argsort(-whole[pairs], kind="stable")])
    chosen = chosen[(whole[chosen] > 0) | (np.arange(len(chosen)) < least)]
    while len(path := _best_path(first, second, chosen, np.setdiff1d(pairs, chosen), whole, run)):
        if len(chosen) >= least and whole[path[::2]].sum() <= whole[path[1::2]].sum():
            break
        chosen = np.setxor1d(chosen, path)
    return np.union1d(chosen, structure.forced)


def _common_prefix(first: PairMatroid, second: PairMatroid, order: Ids) -> Ids:
    """The longest start of one matroid's greedy basis that suits the other. It is the heaviest set of its size."""
    prefixes = []
    for one, other in ((first, second), (second, first)):
        basis = one.basis(order)
        prefixes.append(basis[: np.argmin(np.append(np.isin(basis, other.basis(basis)), False))])
    return max(prefixes, key=len)


def _best_path(first: PairMatroid, second: PairMatroid, inside: Ids, outside: Ids, weights: Ids, run: Run) -> Ids:
    """The augmenting path that gains most, with the fewest arcs among those: a pair to add, one to drop, and so on."""
    (starts, enters), (ends, leaves) = first.exchanges(inside, outside), second.exchanges(inside, outside)
    if not starts.any() or not ends.any():
        return NO_IDS
    pairs, count = np.concatenate([outside, inside]), len(outside)
    entering, freed = np.nonzero(enters & ~starts[:, None])
    blocked, leaving = np.nonzero(leaves & ~ends[:, None])
    tail, head = np.concatenate([freed + count, blocked]), np.concatenate([entering, leaving + count])
    step = np.concatenate([weights[outside], -weights[inside]])
    changed = np.append(starts, np.zeros(len(inside), bool))
    gain, previous = np.where(changed, step, _UNREACHED), np.full(len(pairs), -1)
    arcs_used = np.zeros(len(pairs), np.int64)
    for arcs in range(1, 2 * len(inside) + 1):
        run.check()
        live = np.flatnonzero(changed[tail])
        offered, better = gain[tail[live]] + step[head[live]], gain.copy()
        np.maximum.at(better, head[live], offered)
        changed = better > gain
        if not changed.any():
            break
        winners = live[changed[head[live]] & (offered == better[head[live]])]
        gain, previous[head[winners]], arcs_used[changed] = better, tail[winners], arcs
    reached = np.flatnonzero(ends & (gain[:count] > _UNREACHED))
    path = reached[np.lexsort((arcs_used[reached], -gain[reached]))[:1]].tolist()
    while path and previous[path[-1]] >= 0 and len(path) <= len(pairs):
        path.append(previous[path[-1]])
    return pairs[np.array(path, np.int64)]
