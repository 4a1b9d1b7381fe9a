"""Points, from the tables that hold their coordinates."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from masolang import limits
from masolang.data import arithmetic
from masolang.data.table import Table, signature
from masolang.errors import MasoError
from masolang.ir import Domain, Floats
from masolang.ir.arrays import densify

_SINGLE = Domain("point", ["point"])  # the index of a single point, which no result keeps
_FORMS = "points are a param x[item, feature], or a list of params over one index such as [lat, lon]"


@dataclass(frozen=True, eq=False)
class Points:
    """One row of `values`, dense or CSR, for each member of `index`, and a column for each of `features`."""

    index: Domain
    values: Any
    features: Domain | None = None

    def dense(self) -> Floats:
        if sparse.issparse(self.values):
            limits.DENSE_CELLS.check(
                int(np.prod(self.values.shape)), "the points", "use metric = cosine, if angles will do"
            )
        return np.asarray(densify(self.values), np.float64)


class Coordinates:
    """An argument that gives points: one table, or a list with a table for each coordinate."""

    def __init__(self, tables: Sequence[Table], is_list: bool) -> None:
        self.vector = tables[0] if not is_list and len(tables[0].dims) == 1 else None
        if not is_list and len(tables[0].dims) == 2:
            self.points = Points(tables[0].dims[0], tables[0].matrix(), tables[0].dims[1])
            return
        dims = {table.dims for table in tables} - {()} or {(_SINGLE,) if is_list else ()}
        if len(dims) != 1 or len(index := dims.pop()) != 1:
            found = ", ".join(signature(table.dims) for table in tables)
            raise MasoError(f"these are not points: their indices are {found}", _FORMS)
        columns = [np.broadcast_to(table.dense(), len(index[0])) for table in tables]
        self.points = Points(index[0], np.column_stack(columns).astype(np.float64))

    def beside(self, other: Points) -> Points:
        """A vector is one point if it runs over the other side's features, and otherwise points on a line."""
        if self.vector is None or other.features is None:
            return self.points
        (index,) = self.vector.dims
        is_point = index is other.features or (len(other.features) > 1 and _same_members(index, other.features))
        return Points(_SINGLE, self.points.values.T, index) if is_point else self.points


def _same_members(one: Domain, other: Domain) -> bool:
    return one.labels is other.labels or (len(one) == len(other) and set(one.labels) == set(other.labels))


def paired(one: Coordinates, other: Coordinates | None) -> tuple[Points, Points]:
    """The points of two arguments, with their coordinates in one order. With no second, the first twice."""
    if other is None:
        if one.points.index is _SINGLE:
            raise MasoError("this is a single point, with nothing to compare it to", _FORMS)
        return one.points, one.points
    first, second = one.beside(other.points), other.beside(one.points)
    widths = first.values.shape[1], second.values.shape[1]
    if widths[0] != widths[1]:
        raise MasoError(f"the first points have {widths[0]} coordinates, and these have {widths[1]}")
    if first.features is None or second.features is None or first.features.labels is second.features.labels:
        return first, second
    if not _same_members(first.features, second.features):
        raise MasoError(f"the first points have the coordinates `{first.features.name}`, not `{second.features.name}`")
    order = [second.features.ids[label] for label in first.features.labels]
    return first, dataclasses.replace(second, values=second.values[:, order])


def without_single_point(table: Table) -> Table:
    axes = [axis for axis, dim in enumerate(table.dims) if dim is _SINGLE]
    if not axes:
        return table
    rest = arithmetic.reduce(np.add, table, axes)
    return arithmetic.truth(rest) if table.is_relation else rest
