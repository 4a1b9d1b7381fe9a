"""How large the lowered algebra would be, found without lowering it."""

from __future__ import annotations

import math
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from masolang.algebra.builder import Algebra
from masolang.algebra.expressions import (
    Data,
    Definition,
    Expr,
    Index,
    Indices,
    Op,
    Ref,
    Rows,
    Separated,
    Source,
    Support,
    Total,
    Variable,
)
from masolang.algebra.lowering import merged_rows
from masolang.algebra.statements import write_model
from masolang.ir import Incidence
from masolang.ir.lifted import Lifted


class Size(NamedTuple):
    columns: int
    rows: int
    nonzeros: int


_SIZES: WeakKeyDictionary[Lifted, Size] = WeakKeyDictionary()


def size_of(lifted: Lifted) -> Size:
    """An estimate for the relaxation before any cuts. It errs on the large side where amounts tie or weights are 0."""
    if lifted not in _SIZES:
        _SIZES[lifted] = _Estimator(write_model(Algebra(lifted, integer=False))).size()
    return _SIZES[lifted]


def entries_on_pairs(lifted: Lifted, matrix: Incidence) -> float:
    """About how many entries a matrix by element has on the pairs."""
    if lifted.complete or not sparse.issparse(matrix.values):
        return matrix.entries * lifted.size / matrix.values.shape[0]
    return float(np.diff(matrix.csr.indptr)[matrix.row_ids(lifted.agent, lifted.element)].sum())


class _Count(NamedTuple):
    """So many coefficients, spread evenly over these indices."""

    indices: frozenset[Index]
    number: float


class _Estimator:
    def __init__(self, algebra: Algebra) -> None:
        self.algebra, self.lifted = algebra, algebra.lifted
        self._cells: dict[Support, float] = {}
        self._densities: dict[Data, float] = {}

    def size(self) -> Size:
        algebra = self.algebra
        columns = sum(self._size(variable.support, source) for source, variable in algebra.items(Variable))
        listed = [(source, group[0]) for source, group in merged_rows(algebra)]
        listed += [(source, rows) for source, item in algebra.items(Separated) for rows in item.first]
        sizes = [self._rows(rows, source) for source, rows in listed]
        return Size(*map(math.ceil, (columns, sum(rows for rows, _ in sizes), sum(entries for _, entries in sizes))))

    def _grid(self, indices: Indices | frozenset[Index], source: Source) -> float:
        sizes = (len(index.set.domain) if index.set.about is None else index.set.about for index in indices)
        share = 1.0 if source.agents is None else float(source.agents.mean())
        return math.prod(map(float, sizes)) * (share if any(index.is_agent for index in indices) else 1.0)

    def _density(self, table: Ref | None) -> float:
        data = table and table.symbol
        if not isinstance(data, Data):
            return 1.0
        if data not in self._densities:
            pattern, density = data.table.pattern, data.table.density
            if isinstance(pattern, Incidence):
                density *= entries_on_pairs(self.lifted, pattern) / max(self.lifted.size * pattern.width, 1)
            self._densities[data] = density
        return self._densities[data]

    def _spread(self, part: _Count, indices: Indices, table: Ref | None, source: Source) -> _Count:
        added = frozenset(indices) - part.indices
        return _Count(part.indices | added, part.number * self._grid(added, source) * self._density(table))

    def _size(self, support: Support, source: Source) -> float:
        if support is self.algebra.assignment.support:
            return self.lifted.size * (1.0 if source.agents is None else float(source.agents.mean()))
        if support not in self._cells:
            parts = self._counts(support.where[0], support.source) if support.where else []
            self._cells[support] = self._around(parts, support.indices, support.among, support.source)
        return self._cells[support]

    def _around(self, parts: list[_Count], indices: Indices, among: Ref | None, source: Source) -> float:
        """The cells that the parts with the most indices reach."""
        most, grid = max((len(part.indices) for part in parts), default=0), self._grid(indices, source)
        reached = [self._spread(part, indices, among, source).number for part in parts if len(part.indices) == most]
        return min(max(reached, default=grid), grid * self._density(among))

    def _rows(self, rows: Rows, source: Source) -> tuple[float, float]:
        parts = self._counts(rows.left - rows.right, source)
        if rows.within and rows.within.indices == rows.free:
            height = self._size(rows.within, source)
        else:
            height = self._around(parts, rows.free, rows.among, source)
        repeated = (max(part.number / max(self._grid(part.indices, source), 1), 1) * height for part in parts)
        return height, sum(
            part.number if part.indices == set(rows.free) else count
            for part, count in zip(parts, repeated, strict=True)
        )

    def _counts(self, expr: Expr, source: Source) -> list[_Count]:
        match expr:
            case Ref(symbol=Variable(support=support)):
                return [_Count(frozenset(expr.indices), self._size(support, source))]
            case Ref(symbol=Definition(body=body, source=its_own)):
                return [_Count(frozenset(expr.indices), part.number) for part in self._counts(body, its_own)]
            case Op(operator="*"):
                table = expr.left if isinstance(expr.left, Ref) else None
                return [self._spread(part, expr.left.free, table, source) for part in self._counts(expr.right, source)]
            case Total():
                indices, parts = (
                    (*expr.over, *(expr.among.indices if expr.among else ())),
                    self._counts(expr.body, source),
                )
                # A variable that exists only among a table's entries meets one of them each time.
                tables = (None if part.indices >= set(indices) else expr.among for part in parts)
                parts = [self._spread(part, indices, table, source) for part, table in zip(parts, tables, strict=True)]
                return [_Count(part.indices - set(expr.over), part.number) for part in parts]
        return [part for operand in expr.operands for part in self._counts(operand, source)]
