"""Weighted intersection of two matroids, by shortest augmenting paths in the exchange graph."""

from __future__ import annotations

import numpy as np

from masolang.algorithms.grid import NO_SET, Cheapest, beside, exact_sum, solve_on_grid
from masolang.ir import NO_IDS, Floats, Ids, Scope
from masolang.ir.lifted import Lifted
from masolang.runtime.run import Run
from masolang.structure.derived import structure_of
from masolang.structure.pair_matroid import PairMatroid, matroids_of
from masolang.structure.parts import Part

_UNREACHED = np.iinfo(np.int64).min


def is_intersectable(demand: Part) -> bool:
    """A tight demand is met by rewarding its pairs, and a least total by augmenting further."""
    return demand.kind != "system" and (demand.tight or (demand.kind == "size" and demand.scope is not Scope.AGENT))


def cheapest_common_set(lifted: Lifted, cost: Floats, run: Run) -> Cheapest:
    """The cheapest feasible set, proven by a splitting of the weights. The forced pairs must be independent."""
    structure, (first, second) = structure_of(lifted), matroids_of(lifted, 2)
    pairs, forced = np.flatnonzero(first.usable), structure.forced
    counted, due, least = _demands(lifted)
    longest = 2 * lifted.room[0] + 2  # of an augmenting path, and more than two sets together

    def solve(whole: Ids) -> Cheapest:
        widest = int(np.abs(whole).max(initial=0))
        reward = longest * widest + 1
        weights = reward * counted
        weights[pairs] -= whole
        chosen, bonus = _heaviest_common_set(first, second, pairs, weights, least, run)
        if len(chosen) < least:
            bonus = longest * int(np.abs(weights).max(initial=0)) + 1
        # The reward and the bonus are Lagrange multipliers, of the tight demands and of the least size.
        bound = reward * due + bonus * least - _splitting_bound(first, second, chosen, weights + bonus, run)
        return NO_SET if bound > lifted.room[0] * widest else Cheapest(np.searchsorted(pairs, np.sort(chosen)), bound)

    places, bound = solve_on_grid(cost[pairs], solve, 4 * longest * (1 + longest * int(counted.max(initial=0))))
    return beside(forced, cost, Cheapest(None if places is None else pairs[places], bound))


def _demands(lifted: Lifted) -> tuple[Ids, int, int]:
    """How many tight demands each pair counts for, their total, and the least size, all beyond the forced pairs."""
    structure = structure_of(lifted)
    counted, due, least = np.zeros(lifted.size, np.int64), 0, 0
    for demand in structure.demands:
        rows, limits = demand.lift(lifted)
        if demand.kind == "size" and demand.scope is not Scope.AGENT:
            least = max(least, int(limits.max(initial=0)) - len(structure.forced))
        else:
            counted += np.bincount(rows.indices, minlength=lifted.size)
            due += int(limits.sum())
    return counted, due - int(counted[structure.forced].sum()), least


def _heaviest_common_set(
    first: PairMatroid, second: PairMatroid, pairs: Ids, weights: Ids, least: int, run: Run
) -> tuple[Ids, int]:
    """The heaviest set of at least that size, or else of the largest, and what its last pair lost, if anything."""
    chosen = _common_prefix(first, second, pairs[np.argsort(-weights[pairs], kind="stable")], run)
    chosen = chosen[(weights[chosen] > 0) | (np.arange(len(chosen)) < least)]
    last_gain = int(weights[chosen].min(initial=0))
    while len(path := _best_path(first, second, chosen, np.setdiff1d(pairs, chosen), weights, run)):
        gain = int(weights[path[::2]].sum() - weights[path[1::2]].sum())
        if len(chosen) >= least and gain <= 0:
            break
        chosen, last_gain = np.setxor1d(chosen, path), gain
    return chosen, max(-last_gain, 0)


def _splitting_bound(first: PairMatroid, second: PairMatroid, inside: Ids, weights: Ids, run: Run) -> int:
    """However the weights are split in two, no common set outweighs the two matroids' heaviest sets together.

    Frank: some split makes an optimal set the heaviest in both. The least such share of the first is found here.
    """
    pairs = np.flatnonzero(first.usable)
    outside = np.setdiff1d(pairs, inside)
    (starts, enters), (ends, leaves) = first.exchanges(inside, outside, run), second.exchanges(inside, outside, run)
    entering, freed = np.nonzero(enters & ~starts[:, None])
    blocked, leaving = np.nonzero(leaves & ~ends[:, None])
    share = np.zeros(len(weights), np.int64)
    share[outside[ends]] = np.maximum(weights[outside[ends]], 0)
    for _ in range(len(inside) + 1):
        run.check()
        before = share.copy()
        np.maximum.at(share, inside[freed], share[outside[entering]])
        np.maximum.at(share, outside[blocked], weights[outside[blocked]] - (weights - share)[inside[leaving]])
        if np.array_equal(share, before):
            break
    shares = (first, share), (second, weights - share)
    return sum(exact_sum(own[matroid.heaviest(pairs, own[pairs], run)]) for matroid, own in shares)


def _common_prefix(first: PairMatroid, second: PairMatroid, order: Ids, run: Run) -> Ids:
    """The longest start of one matroid's greedy basis that suits the other. It is the heaviest set of its size."""
    prefixes = []
    for one, other in ((first, second), (second, first)):
        basis = one.basis(order, run)
        prefixes.append(basis[: np.argmin(np.append(np.isin(basis, other.basis(basis, run)), False))])
    return max(prefixes, key=len)


def _best_path(first: PairMatroid, second: PairMatroid, inside: Ids, outside: Ids, weights: Ids, run: Run) -> Ids:
    """The augmenting path that gains most, with the fewest arcs among those: a pair to add, one to drop, and so on."""
    (starts, enters), (ends, leaves) = first.exchanges(inside, outside, run), second.exchanges(inside, outside, run)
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
