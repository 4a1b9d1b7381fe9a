"""The least modular cost over one structured family, on the lifted multigraph (Theorems 14 and 15).

The pairs of one element are parallel, so only the cheapest can matter, and a single agent's algorithm finishes.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from masolang.algorithms import cheapest_edges as edges
from masolang.algorithms.crossing import proper_rings
from masolang.algorithms.mincut import cheapest_side
from masolang.families.bases import Bases
from masolang.families.cardinality import Cardinality
from masolang.families.closure import Closure
from masolang.families.edge_cover import EdgeCover
from masolang.families.independent import Independent
from masolang.families.matching import Matching
from masolang.families.matroids.graphic import Graphic
from masolang.families.one_of import OneOf
from masolang.families.path import Path
from masolang.families.perfect_matching import PerfectMatching
from masolang.families.spanning_tree import SpanningTree
from masolang.families.st_cut import StCut
from masolang.ir import NO_IDS, Family, Floats, Ids, Mask, Packing
from masolang.ir.arrays import mask_of
from masolang.ir.lifted import Lifted

_STRUCTURED = SpanningTree | Path | PerfectMatching | Matching | StCut | EdgeCover | Cardinality | Closure | OneOf


def is_structured(family: Family) -> bool:
    """Whether `cheapest_set` knows the family."""
    return isinstance(family, _STRUCTURED) or _matroid_of(family) is not None


def cheapest_is_exact(lifted: Lifted, signed: bool = False) -> bool:
    """Whether `cheapest_member` gives the optimum for all nonnegative costs or, if `signed`, for all costs.

    Then None proves the model infeasible. Only paths are exact for the first and not the second.
    """
    if not lifted.constraints:
        return True
    constraint, family = lifted.constraints[0], lifted.constraints[0].family
    on_union = constraint.agents is None or (lifted.k == 1 and constraint.agents[0])
    if len(lifted.constraints) > 1 or not on_union or lifted.most.max() > 1:
        return False
    if isinstance(family, Path):
        return not (signed or lifted.least.any() or len(lifted.forced))
    return is_structured(family)


def cheapest_member(lifted: Lifted, cost: Floats) -> Ids | None:
    """A feasible answer of least cost, given by pair. None if there is none, or unless `cheapest_is_exact(lifted)`.

    A pair of infinite cost is absent. On a path, negative costs count as 0.
    """
    if lifted.impossible or not cheapest_is_exact(lifted) or np.isinf(cost[lifted.forced]).any():
        return None
    needed = np.bincount(lifted.element[lifted.forced], minlength=lifted.n)
    if (needed > lifted.most).any():
        return None
    if lifted.most.max() > 1:
        return _cheapest_copies(lifted, cost)
    best = cheapest_pairs(lifted, cost)
    by_element = np.append(cost, np.inf)[best]
    family = lifted.constraints[0].family if lifted.constraints else None
    members = cheapest_set(family, by_element, (lifted.least > 0) | (needed > 0))
    return None if members is None else np.sort(best[members])


def cheapest_pairs(lifted: Lifted, cost: Floats) -> Ids:
    """For each element its forced pair, else its cheapest one, else -1."""
    if lifted.complete:
        best = cost.reshape(lifted.k, lifted.n).argmin(axis=0) * lifted.n + np.arange(lifted.n)
    else:
        least, best = np.full(lifted.n, np.inf), np.full(lifted.n, -1)
        np.minimum.at(least, lifted.element, cost)
        ties = np.flatnonzero(cost == least[lifted.element])[::-1]
        best[lifted.element[ties]] = ties
    best[lifted.element[lifted.forced]] = lifted.forced
    return np.where(lifted.most > 0, best, -1)


def _cheapest_copies(lifted: Lifted, cost: Floats) -> Ids | None:
    keys = np.where(mask_of(lifted.forced, lifted.size), -np.inf, cost)
    chosen = leading_offers(lifted, keys, 0.0)
    return None if np.isinf(cost[chosen]).any() else chosen


def leading_offers(lifted: Lifted, keys: Floats, threshold: float) -> Ids:
    """Each element's pairs of least key: as many as it needs, and more below `threshold` as far as it may have them."""
    order = np.lexsort((keys, lifted.element))
    elements = lifted.element[order]
    wanted = np.where(keys[order] < threshold, lifted.most[elements], lifted.least[elements])
    return np.sort(order[lifted.offer_places() < wanted])


def cheapest_set(family: Family | None, cost: Floats, required: Mask) -> Ids | None:
    """The cheapest set of a structured family, or of none, among those that hold `required`.

    A path ignores `required`, and is returned only if it holds them by chance.
    """
    if np.isinf(cost[required]).any():
        return None
    members = _cheapest_guess(family, cost, required)
    if members is None or np.isinf(cost[members]).any() or required[members].sum() < required.sum():
        return None
    return np.sort(members).astype(np.int64)


def _cheapest_guess(family: Family | None, cost: Floats, required: Mask) -> Ids | None:
    """The answer if there is one. Else None, or a set that lacks a required element or has an absent one."""
    keys = np.where(required, -np.inf, cost)
    match family:
        case None:
            return np.flatnonzero(keys < 0)
        case Cardinality():
            least, most = family.least.of(0)[0], family.most.of(0)[0]
            count = int(min(max((keys < 0).sum(), least), most, len(cost)))
            return np.argsort(keys, kind="stable")[:count] if count >= least else None
        case Path():
            return edges.cheapest_path(family.graph, cost, family.source, family.target, family.directed)
        case SpanningTree():
            forest = edges.cheapest_forest(family.graph, keys)
            return forest if len(forest) == family.graph.order - 1 else None
        case Matching() | PerfectMatching():
            return _cheapest_matching(family, cost, np.flatnonzero(required))
        case StCut() | EdgeCover():
            return _cheapest_cover(family, keys)
        case Closure():
            return _cheapest_closed(family, cost, keys)
        case OneOf():
            options = [members for members in family.sets(0) if required[members].sum() == required.sum()]
            return min(options, key=lambda members: cost[members].sum(), default=None)
    return _cheapest_independent(family, keys)


def _cheapest_matching(family: Matching | PerfectMatching, cost: Floats, required: Ids) -> Ids | None:
    covered = edges.touched(family.graph, required)
    if covered.sum() < 2 * len(required):
        return None
    rest = edges.cheapest_matching(family.graph, cost, covered, isinstance(family, PerfectMatching))
    return None if rest is None else np.concatenate([required, rest])


def _cheapest_cover(family: StCut | EdgeCover, keys: Floats) -> Ids | None:
    """Both are upward closed, so whatever pays or is required is taken, and free from then on."""
    cost = np.maximum(keys, 0.0)
    if isinstance(family, StCut):
        rest = edges.cheapest_cut(family.graph, cost, family.source, family.target, family.directed)
    else:
        rest = edges.cheapest_edge_cover(family.graph, cost)
    return None if rest is None else np.union1d(rest, np.flatnonzero(keys < 0))


def _cheapest_closed(family: Closure, cost: Floats, keys: Floats) -> Ids | None:
    needs = sparse.coo_array(family.needs.of(0))
    arcs = needs.row, needs.col, np.full(needs.nnz, np.inf)
    side = cheapest_side(keys, *arcs)
    if side is None or not family.proper or 0 < side.sum() < len(side):
        return None if side is None else np.flatnonzero(side)
    sides = (
        cheapest_side(np.where(inside, -np.inf, np.where(outside, np.inf, keys)), *arcs)
        for inside, outside in proper_rings(len(cost))
        if not (keys[inside] == np.inf).any() and not (keys[outside] == -np.inf).any()
    )
    found = (np.flatnonzero(side) for side in sides if side is not None)
    return min(found, key=lambda members: cost[members].sum(), default=None)


def _matroid_of(family: Family) -> Packing | None:
    if isinstance(family, Bases):
        return family.system if isinstance(family.system, Independent) or family.ranks[0] is not None else None
    return family if isinstance(family, Independent) else None


def _cheapest_independent(family: Family, keys: Floats) -> Ids:
    system = _matroid_of(family)
    assert system is not None
    order = np.argsort(keys, kind="stable")
    if not isinstance(family, Bases):
        order = order[keys[order] < 0]
    if isinstance(system, Independent) and isinstance(system.matroid, Graphic):
        rank = np.full(len(keys), np.inf)
        rank[order] = np.arange(len(order))
        return edges.cheapest_forest(system.matroid.graph, rank)
    take = system.builder(0)
    return np.array([element for element in order.tolist() if take(element)], np.int64) if len(order) else NO_IDS
