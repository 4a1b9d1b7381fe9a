"""Prices for the constraints that a subproblem leaves out."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from masolang.bounds.columns import Columns, Grouping
from masolang.bounds.counting import Layer, limits_of
from masolang.bounds.pieces import Prices, flat
from masolang.ir import Constraint, Floats, Mask, Rows
from masolang.ir.lifted import Lifted


@dataclass(frozen=True, eq=False)
class Limits:
    """lower ≤ the columns' loads ≤ upper."""

    columns: Columns
    lower: Floats
    upper: Floats
    priced_first: Mask | None = None  # the rows whose prices start above 0; by default those that must be filled

    @classmethod
    def of_layer(cls, layer: Layer) -> Limits:
        least = np.where(layer.least > 0, layer.least, -np.inf)
        return cls(
            Columns(None, Grouping(layer.group, len(least) + 1)),
            np.append(least, -np.inf),
            np.append(layer.most, np.inf),
        )

    @classmethod
    def of_rows(cls, lifted: Lifted, constraint: Constraint, rows: Rows) -> Limits:
        lower, upper = limits_of(lifted, constraint, rows)
        if constraint.agents is None:
            columns = Columns(
                rows.matrix.csr, None if lifted.k == 1 and lifted.complete else Grouping(lifted.element, lifted.n)
            )
        else:
            columns = Columns(lifted.spread(rows.matrix, apart=True), None)
        whole = np.all(columns.matrix.data == np.rint(columns.matrix.data))  # type: ignore[union-attr]
        upper = rows.ceiling(upper, np.arange(len(upper)) % max(rows.matrix.width, 1), share=1.001)
        return cls(columns, np.ceil(lower), np.floor(upper)) if whole else cls(columns, lower, upper)


def priced(lifted: Lifted, limits: Limits, slope: Floats, typical: float) -> Prices | None:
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
        columns, flat(lifted), offset, least, np.full(len(column), np.inf), metric, owner, start, 0.0, column, sign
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
