"""The plainest family that some linear rows amount to, so that they get its routes and its speed."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from masolang.families.knapsack import Knapsack
from masolang.families.quota import counting
from masolang.ir import Domain, Family, Incidence, PerAgent, Rows, Scope, SliceLimits
from masolang.ir.arrays import row_entries


def older_form(ground: Domain, rows: Rows, scope: Scope) -> Family | None:
    """A cardinality, a matroid, a hitting set, quotas or a knapsack, if the rows are one of those."""
    matrix = rows.matrix.csr
    if np.all(matrix.data < 0) and matrix.nnz:
        lower, upper = PerAgent(-rows.upper.dense), PerAgent(-rows.lower.dense)
        rows, matrix = replace(rows, matrix=Incidence(-matrix, rows.matrix.n), lower=lower, upper=upper), -matrix
    if np.any(matrix.data < 0) or np.any(rows.upper.dense < 0) or not matrix.nnz:
        return None
    if np.all(matrix.data == matrix.data[0]):
        least = np.maximum(np.ceil(rows.floor(rows.lower.dense) / matrix.data[0]), 0.0)
        most = np.floor(rows.ceiling(rows.upper.dense) / matrix.data[0])
        return counting(
            ground, Incidence(matrix.sign(), rows.matrix.n), PerAgent(least), PerAgent(most), rows.index, scope
        )
    if np.all(rows.lower.dense <= 0) and np.isfinite(rows.upper.dense).all():
        return Knapsack("knapsack", ground, rows.matrix, rows.upper, rows.index, rows.tolerance)
    return None


def full_cover(ground: Domain, limits: SliceLimits, scope: Scope) -> Family | None:
    """The hitting set that floors on one `coverage` are, if none of them can spare a target."""
    slices = limits.slices
    if len(slices.pieces) != 1 or np.isfinite(limits.upper).any() or np.any(slices.pieces[0].term.scale < 0):
        return None
    piece = slices.pieces[0]
    term, maxima = piece.term, piece.term.function.maxima
    is_one_set = scope is Scope.AGENT or term.scope is not Scope.AGENT or slices.k == 1
    if maxima is None or not is_one_set or not sparse.issparse(maxima[0].values) or np.any(maxima[0].values.data != 1):
        return None
    (covers, weight), shares = maxima, piece.shares.csr.tocoo()
    agent, target = np.divmod(shares.row, piece.shares.n)
    slot, worth = shares.col, term.scale[agent] * shares.data
    if not piece.by_target:
        entry, target, each = row_entries(sparse.csr_array(weight.values), agent * (not weight.shared))
        agent, slot, worth = agent[entry], slot[entry], worth[entry] * each
    spare, least = np.bincount(slot, worth, len(slices)) - limits.lower, np.full(len(slices), np.inf)
    np.minimum.at(least, slot, worth)
    binds, slack = limits.lower > 0, limits.tolerance.inner
    if not binds.any() or np.any(binds & ((spare < -slack) | (spare + 2 * slack >= least))):
        return None
    demand = np.zeros((slices.k if scope is Scope.AGENT else 1, covers.width))
    demand[agent[binds[slot]], target[binds[slot]]] = 1
    targets = getattr(term.function, "targets", None)
    return hitting(
        ground, Rows.between(covers, PerAgent(demand[:1] if np.all(demand == demand[0]) else demand), index=targets)
    )


def hitting(ground: Domain, rows: Rows) -> Family:
    """The family of 0/1 rows with demands. One row that all elements are in asks only for a size."""
    unlimited = PerAgent.constant(np.inf, rows.matrix.width)
    return counting(
        ground, rows.matrix, rows.lower, unlimited, rows.index, Scope.UNION if rows.matrix.shared else Scope.TOTAL
    )
