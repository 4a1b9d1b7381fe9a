"""Lossless rounding in any matroid: pipage where it only counts, and swaps between bases otherwise."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from masolang.errors import MasoError
from masolang.ir import Floats, Ids
from masolang.lp.packing_lp import as_columns
from masolang.rounding.pipage import Point, pipage
from masolang.runtime.run import Run
from masolang.structure.pair_matroid import PairMatroid

Mixture = tuple[Sequence[Ids], Floats]  # independent sets and their shares
_CLOSE = 1e-7


def round_in_matroid(point: Point, matroid: PairMatroid, mixture: Mixture | None = None) -> Ids:
    """An independent set, less the forced pairs. `mixture` lies above the point, and is found if not given."""
    before = point.x.copy()
    if matroid.tests:
        swap(point, matroid, mixture or decompose(before, matroid, point.run))
    else:
        pipage(point, matroid.groups)
    chosen = np.flatnonzero(point.x)
    # A point that a solver left slightly outside the polytope may round to one pair too many.
    return matroid.basis(chosen[np.argsort(-before[chosen], kind="stable")])


def decompose(x: Floats, matroid: PairMatroid, run: Run) -> Mixture:
    """The mixture of independent sets nearest to x, by Wolfe's method with greedy as the oracle."""
    from scipy.optimize import nnls

    whole = matroid.basis(np.flatnonzero(x > 1 - _CLOSE))
    unsure = np.setdiff1d(np.flatnonzero((x > _CLOSE) & matroid.usable), whole)
    corners, shares, miss = np.zeros((len(unsure), 1)), np.ones(1), x[unsure]
    distance = np.inf
    while _CLOSE < np.linalg.norm(miss) < distance:
        run.check()
        distance, order = float(np.linalg.norm(miss)), np.argsort(-miss)
        best = matroid.basis(np.concatenate([whole, unsure[order[miss[order] > 0]]]), run)
        corners = np.column_stack([corners[:, shares > 0], np.isin(unsure, best)])
        system = np.vstack([corners - x[unsure, None], np.ones(corners.shape[1])])
        shares = nnls(system, np.append(np.zeros(len(unsure)), 1), maxiter=30 * corners.shape[1])[0]
        shares /= shares.sum()
        miss = x[unsure] - corners @ shares
    return [np.concatenate([whole, unsure[corner > 0]]) for corner in corners.T[shares > 0]], shares[shares > 0]


def swap(point: Point, matroid: PairMatroid, mixture: Mixture) -> None:
    """Merge the bases two at a time, by symmetric exchanges (Chekuri, Vondrák and Zenklusen).

    The sets grow to bases of the support. Each pair then counts only for the part of its share that is in x.
    """
    support, shares = np.flatnonzero((point.x > 0) & matroid.usable), mixture[1] / mixture[1].sum()
    bases = [
        matroid.basis(np.concatenate([np.intersect1d(part, support), np.setdiff1d(support, part)]), point.run)
        for part in mixture[0]
    ]
    kept = np.minimum(point.x / np.maximum(as_columns(bases, len(point.x)) @ shares, 1e-300), 1)
    merged, weight = bases[0], shares[0]
    for base, share in zip(bases[1:], shares[1:], strict=True):
        for mine in np.setdiff1d(merged, base).tolist():
            theirs = _partner(matroid, merged, base, mine)
            if point.move(np.array([mine, theirs]), np.array([kept[mine], -kept[theirs]]), share, weight):
                base = np.where(base == theirs, mine, base)
            else:
                merged = np.where(merged == mine, theirs, merged)
        weight += share
    point.settle(merged)
    point.x[np.setdiff1d(support, merged)] = 0


def _partner(matroid: PairMatroid, first: Ids, second: Ids, pair: int) -> int:
    """A pair of the second base that can change places with this pair of the first."""
    circuit = np.setdiff1d(second[matroid.exchanges(second, np.array([pair]))[1][0]], first)
    if len(circuit) > 1:
        circuit = circuit[matroid.exchanges(first, circuit)[1][:, np.argmax(first == pair)]]
    if not len(circuit):
        raise MasoError(f"{matroid.tests[0]} does not behave as a matroid: two of its bases have no exchange")
    return int(circuit[0])
