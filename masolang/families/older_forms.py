"""The plainest family that some linear rows amount to, so that they get its routes and its speed."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from masolang.families.knapsack import Knapsack
from masolang.families.quota import counting
from masolang.ir import Domain, Family, Incidence, PerAgent, Rows, Scope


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


def hitting(ground: Domain, rows: Rows) -> Family:
    """The family of 0/1 rows with demands. One row that all elements are in asks only for a size."""
    unlimited = PerAgent.constant(np.inf, rows.matrix.width)
    return counting(
        ground, rows.matrix, rows.lower, unlimited, rows.index, Scope.UNION if rows.matrix.shared else Scope.TOTAL
    )
