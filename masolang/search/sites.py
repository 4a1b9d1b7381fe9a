"""Recognizes the models in which agents open sites for targets, and each target counts its best open site."""

from __future__ import annotations

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from masolang.ir import Floats, Incidence, Scope, Sum
from masolang.ir.lifted import Lifted
from masolang.search.constraints import SizeAndCovers, curved_limits, size_and_covers, with_slack
from masolang.search.goals import negated, plain_terms, turned, worst_cases

_known: WeakKeyDictionary[Lifted, Siting | None] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Siting:
    """Raise `own` + the weighted best entries or, if `need` is finite, raise `own` while those sum to at least it."""

    matrix: Incidence
    weight: Floats  # by owner and target. There is one owner unless each agent has targets of its own
    own: Floats  # by pair
    limits: SizeAndCovers
    need: float = -np.inf

    @property
    def floored(self) -> bool:
        return self.need > -np.inf


def siting_of(lifted: Lifted) -> Siting | None:
    if lifted not in _known:
        _known[lifted] = None if worst_cases(lifted) else _recognize(lifted)
    return _known[lifted]


def _recognize(lifted: Lifted) -> Siting | None:
    terms = turned(lifted, plain_terms(lifted))
    curved, need = [term for term in terms if not term.function.modular_weights], -np.inf
    floors = curved_limits(lifted)
    if floors:
        if curved or len(floors) > 1 or len(floors[0].slices) > 1:
            return None
        slices, (lower, upper) = floors[0].slices, with_slack(floors[0])
        if np.isfinite(lower[0]) == np.isfinite(upper[0]):
            return None
        slices, need = (slices, lower[0]) if np.isfinite(lower[0]) else (negated(slices), -upper[0])
        curved = list(slices.combined(np.ones(1)).terms)
    if len(curved) != 1 or curved[0].function.maxima is None or np.any(curved[0].scale < 0):
        return None
    others = (each for each in lifted.constraints if each.family.linear or each.family.slice_limits is None)
    limits = size_and_covers(lifted, others) if lifted.k == 1 else _sizes_of_agents(lifted)
    if limits is None or (floors and limits.covers.shape[1]):
        return None
    matrix, weight = curved[0].function.maxima
    if lifted.k > 1 and not sparse.issparse(matrix.values):
        return None
    owners = lifted.k if curved[0].scope is Scope.AGENT else 1
    return Siting(
        matrix, curved[0].scale[:owners, None] * weight.dense[:owners], lifted.weights(Sum(terms)), limits, float(need)
    )


def _sizes_of_agents(lifted: Lifted) -> SizeAndCovers | None:
    """With several agents, there may be only upper limits on sizes, and no element may be shared."""
    sizes = all(each.family.size_limit and each.family.downward_closed for each in lifted.constraints)
    if not sizes or lifted.least.any() or np.any(lifted.most != 1):
        return None
    return SizeAndCovers(0, lifted.room[0], sparse.csr_array((lifted.n, 0)))


@dataclass(frozen=True, eq=False)
class Centers:
    """Raise the least of `constant + factor · best entry` over some targets, as in p-center."""

    matrix: sparse.csr_array | Floats  # elements by those targets
    factor: Floats
    constant: Floats
    limits: SizeAndCovers


def centers_of(lifted: Lifted) -> Centers | None:
    worsts = worst_cases(lifted)
    if lifted.k > 1 or plain_terms(lifted) or len(worsts) != 1 or len(worsts[0].slices.pieces) != 1:
        return None
    slices = worsts[0].slices
    (piece,), limits = slices.pieces, size_and_covers(lifted, lifted.constraints)
    if limits is None or not piece.by_target or piece.term.function.maxima is None or piece.term.scale[0] <= 0:
        return None
    shares = piece.shares.csr.tocsc()
    if np.any(np.diff(shares.indptr) != 1):
        return None
    matrix = piece.term.function.maxima[0].values
    if not np.array_equal(shares.indices, np.arange(matrix.shape[1])):
        matrix = matrix[:, shares.indices]
    return Centers(matrix, piece.term.scale[0] * shares.data, slices.constant, limits)
