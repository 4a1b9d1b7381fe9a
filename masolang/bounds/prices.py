"""Prices for the linear constraints that a subproblem leaves out."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from masolang.algorithms.cliques import disjoint_cliques
from masolang.bounds.counting import Layer, limits_of
from masolang.ir import Constraint, Floats, Mask, Rows, Scope
from masolang.ir.arrays import is_whole
from masolang.ir.lifted import Lifted
from masolang.ir.planes import Plane
from masolang.planes.columns import Columns, Grouping
from masolang.planes.prices import Prices

_FAR_TOO_LARGE = 4  # times a row's upper limit


@dataclass(frozen=True, eq=False)
class RowLimits:
    """lower ≤ the columns' loads ≤ upper, for every answer that the checker accepts."""

    columns: Columns
    lower: Floats
    upper: Floats
    priced_first: Mask | None = None  # the rows whose prices start above 0; by default those that must be filled

    @classmethod
    def of_layer(cls, layer: Layer) -> RowLimits:
        columns = Columns(None, Grouping(layer.group, len(layer.least) + 1))
        least = np.where(layer.least > 0, layer.least, -np.inf)
        return cls(columns, np.append(least, -np.inf), np.append(layer.most, np.inf))

    @classmethod
    def of_rows(cls, lifted: Lifted, constraint: Constraint, rows: Rows) -> RowLimits:
        lower, upper = limits_of(constraint, rows)
        through = None
        if constraint.scope is Scope.AGENT or not rows.matrix.shared:
            matrix = lifted.spread(rows.matrix, apart=constraint.scope is Scope.AGENT)
        else:
            matrix = rows.matrix.csr
            through = None if lifted.k == 1 and lifted.complete else Grouping(lifted.element, lifted.n)
        if is_whole(matrix):
            lower, upper = np.ceil(lower), np.floor(upper)
        return cls(Columns(_cut_back(matrix, lower, upper), through), lower, upper)

    @classmethod
    def strongest(cls, lifted: Lifted, constraint: Constraint, rows: Rows) -> RowLimits:
        """The rows or, if they are the edges of a graph, cliques that cover those."""
        cliques = constraint.family.clique_rows if rows is constraint.family.rows[0] else None
        if cliques is None:
            return cls.of_rows(lifted, constraint, rows)
        limits, first = cls.of_rows(lifted, constraint, cliques), disjoint_cliques(cliques.matrix.csr.tocsc())
        return replace(limits, priced_first=np.tile(first, lifted.k if constraint.scope is Scope.AGENT else 1))


def _cut_back(matrix: sparse.csr_array, lower: Floats, upper: Floats) -> sparse.csr_array:
    """Among nonnegative entries, one far above its row's limit says nothing more, and upsets the prices."""
    enough = np.where(np.isfinite(upper), _FAR_TOO_LARGE * upper, lower)
    enough = np.where(enough > 0, enough, np.inf)
    if not matrix.nnz or matrix.data.max() <= enough.min() or matrix.data.min() < 0:
        return matrix
    return sparse.csr_array(
        (np.minimum(matrix.data, enough[matrix.indices]), matrix.indices, matrix.indptr), matrix.shape
    )


def priced(lifted: Lifted, limits: RowLimits, slope: Floats, typical: float) -> Prices | None:
    """θ · (upper - load) ≥ 0 and θ · (load - lower) ≥ 0 for θ ≥ 0. `typical` is about what one pair is worth.

    None if no row can be broken. Rows that must be filled start at the least cost of a unit.
    """
    columns, lower, upper, ones = limits.columns, limits.lower, limits.upper, np.ones(lifted.size)
    net, gross = columns.loads(ones), columns.absolute.loads(ones)
    equal = (lower == upper) & (gross > 0)
    floors = np.flatnonzero(equal | ((lower > (net - gross) / 2) & (gross > 0)))
    ceilings = np.flatnonzero(~equal & (upper < (net + gross) / 2) & (gross > 0))
    column = np.concatenate([floors, ceilings])
    if not len(column):
        return None
    sign = np.repeat([-1.0, 1.0], [len(floors), len(ceilings)])
    offset = sign * np.concatenate([lower[floors], upper[ceilings]])
    unit = _mean_entries(columns)[column]
    start, first = np.zeros(len(column)), lower > 0 if limits.priced_first is None else limits.priced_first
    if len(floors):
        start[: len(floors)] = _unit_costs(columns, np.maximum(-slope, 0), first)[floors]
    elif limits.priced_first is not None:
        start = _unit_costs(columns, np.maximum(slope, 0), first)[ceilings]
    metric = typical / unit / np.sqrt(unit * np.maximum(unit, np.abs(offset)))
    least, owner = np.where(equal[column], -np.inf, 0.0), np.zeros(len(column), np.int64)
    return Prices(
        columns,
        Plane.flat(lifted),
        offset,
        least,
        np.full(len(column), np.inf),
        metric,
        owner,
        start,
        0.0,
        column,
        sign,
    )


def _mean_entries(columns: Columns) -> Floats:
    if columns.matrix is None:
        return np.ones(columns.width)
    indices, sizes = columns.matrix.indices, np.abs(columns.matrix.data)
    return np.bincount(indices, sizes, columns.width) / np.maximum(np.bincount(indices, sizes > 0, columns.width), 1)


def _unit_costs(columns: Columns, cost: Floats, needed: Mask) -> Floats:
    """For each column, the least cost of a pair in it, shared among the needed columns that the pair serves."""
    shared = cost / np.maximum(columns.absolute.charges(needed.astype(np.float64)), 1e-12)
    if columns.through is not None:
        least = np.full(columns.through.count, np.inf)
        np.minimum.at(least, columns.through.ids, shared)
        shared = least
    if columns.matrix is not None:
        least = np.full(columns.width, np.inf)
        np.minimum.at(least, columns.matrix.indices, np.repeat(shared, np.diff(columns.matrix.indptr)))
        shared = least
    return np.where(np.isfinite(shared) & needed, shared, 0.0)
