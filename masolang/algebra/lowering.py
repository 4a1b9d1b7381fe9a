"""Lowers the algebra to one sparse matrix. It lists only the columns that matter and the rows that can be broken."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from masolang.algebra.builder import Algebra
from masolang.algebra.cells import ONE_CELL, Cells, meeting, with_table
from masolang.algebra.cuts import Separator
from masolang.algebra.entries import ROUNDING, Entries, joined, nonzeros, sums
from masolang.algebra.evaluation import Addends, axes_of, cells_around, constant_at, entries_at
from masolang.algebra.expressions import Bounds, Number, Ref, Rows, Separated, Source, Support, Variable, is_union
from masolang.algebra.matrix import Axis, Formulation, RowBlock
from masolang.ir import Floats, Origin
from masolang.ir.arrays import EXACT_BELOW

_SIGNS = {"<=": 1, ">=": -1, "==": 0}
_BOUND_SHARE = 1.001  # of the checker's slack, so that the order of a sum can't matter


class _Band(NamedTuple):
    """A block of rows, before it has its place."""

    origin: Origin
    stated: tuple[Rows, ...]
    axes: tuple[Axis, ...]
    matrix: sparse.csr_array
    lower: Floats
    upper: Floats
    separator: Separator | None = None


def lowered(algebra: Algebra) -> Formulation:
    return _Lowering(algebra).formulation()


def separator_of(source: Source, item: Separated) -> Separator:
    separator = item.separator()
    separator.origin, separator.required, separator.loose = source.origin, item.required, item.loose
    return separator


def merged_rows(algebra: Algebra) -> list[tuple[Source, list[Rows]]]:
    """Rows that limit one sum become one row with two limits: those of a statement, and all those on the union."""
    groups: dict[Any, tuple[Source, list[Rows]]] = {}
    for source, rows in algebra.items(Rows):
        if rows.excludes:
            continue
        key: Any = rows
        if not (rows.right.varies or rows.among or rows.within) and set(rows.right.free) <= set(rows.left.free):
            key = rows.left if is_union(rows.left) else (rows.left, source)
        groups[key] = source, [*groups.get(key, (source, []))[1], rows]
    return list(groups.values())


class _Lowering:
    def __init__(self, algebra: Algebra) -> None:
        self.algebra, self.evaluator = algebra, algebra.evaluator
        for _, variable in algebra.items(Variable):
            algebra.run.check()
            self.evaluator.block(variable)
        self.objective = self._objective()
        bounds = [self.evaluator.bounds(variable) for variable in self.evaluator.blocks]
        self.lower = np.concatenate([each.lower for each in bounds])
        self.upper = np.concatenate([each.upper for each in bounds])
        whole = [each.step >= 1 and each.step == round(each.step) for each in bounds]
        self.whole = np.repeat(whole, [len(each.lower) for each in bounds])
        for source, rows in algebra.items(Rows):
            if rows.excludes:
                self._exclude(source, rows)

    def _objective(self) -> list[Addends]:
        """Its constant is the cost of a column that is fixed at 1."""
        algebra, evaluator = self.algebra, self.evaluator
        parts = evaluator.addends(algebra.objective, algebra.source)
        if not any(part.variable is None and part.value.any() for part in parts):
            return parts
        support = Support((), algebra.source)
        one = Variable(
            algebra.names.new("one"), (), "carries the objective's constant", "share", support, lambda: Bounds(1)
        )
        column = evaluator.block(one).start
        return [
            part if part.variable else part._replace(variable=one, column=np.full(len(part.value), column))
            for part in parts
        ]

    def _exclude(self, source: Source, rows: Rows) -> None:
        assert isinstance(rows.right, Ref)
        for part in self.evaluator.addends(rows.left, source):
            barred = np.delete(part.column, with_table(part.cells, rows.right)[0])
            self.upper[barred] = self.lower[barred]

    def formulation(self) -> Formulation:
        algebra, width = self.algebra, self.evaluator.width
        items = [(source, item) for source, item in algebra.items(Separated)]
        found = [
            (item, separator_of(source, item))
            for source, item in items
            if self.evaluator.block(item.variables[-1]).size
        ]
        bands = [band for band in (*self._listed(), *self._first_cuts(found)) if len(band.upper)]
        starts = np.cumsum([0, *(len(band.upper) for band in bands)]).tolist()
        costs = entries_at(self.objective, ONE_CELL)
        blocks = self.evaluator.blocks.items()
        used = [(variable, block) for variable, block in blocks if block.size or variable is algebra.assignment]
        return Formulation(
            algebra.lifted,
            algebra.integer,
            tuple(replace(block, step=self.evaluator.bounds(variable).step) for variable, block in used),
            tuple(map(self._placed, bands, starts)),
            sums(costs.column, costs.value, width),
            sums(costs.column, np.abs(costs.value), width),
            self.lower,
            self.upper,
            sparse.vstack([sparse.csr_array((0, width)), *(band.matrix for band in bands)], format="csr"),
            np.concatenate([np.zeros(0), *(band.lower for band in bands)]),
            np.concatenate([np.zeros(0), *(band.upper for band in bands)]),
            tuple(separator for _, separator in found),
            self.evaluator.step_of(algebra.objective, algebra.source),
        )

    def _placed(self, band: _Band, start: int) -> RowBlock:
        first = band.stated[0]
        on_union = is_union(first.left) and not (first.right.varies or first.among)
        return RowBlock(
            first.name, band.origin, band.axes, start, len(band.upper), band.stated, band.separator, on_union
        )

    def _listed(self) -> Iterator[_Band]:
        algebra = self.algebra
        if reason := algebra.lifted.impossible:
            never = Rows(algebra.names.new("impossible"), Number(0), "<=", Number(-1))
            yield _Band(
                Origin(text=reason), (never,), (), joined().matrix(1, len(self.lower)), np.array([-np.inf]), -np.ones(1)
            )
        for source, group in merged_rows(algebra):
            algebra.run.check()
            yield self._band(source, group)

    def _first_cuts(self, found: list[tuple[Separated, Separator]]) -> Iterator[_Band]:
        for item, separator in found:
            if (cuts := separator.first(len(self.lower), self.algebra.run)) is not None:
                cuts.matrix.eliminate_zeros()
                axes, lower = (Axis("cut", None, np.arange(len(cuts.upper))),), np.full(len(cuts.upper), -np.inf)
                yield _Band(separator.origin, (item.rows,), axes, cuts.matrix, lower, cuts.upper, separator)

    def _band(self, source: Source, group: list[Rows]) -> _Band:
        differences = [self.evaluator.addends(rows.left - rows.right, source) for rows in group]
        cells = self._breakable(source, group, differences)
        entries = entries_at(differences[0], cells)
        matrix = entries.matrix(cells.size, len(self.lower))
        matrix.eliminate_zeros()
        row, column, value = nonzeros(matrix)
        lower, upper = np.full(cells.size, -np.inf), np.full(cells.size, np.inf)
        for rows, parts in zip(group, differences, strict=True):
            least, most = _allowed(rows, cells, 0.0 - constant_at(parts, cells))
            lower = lower if rows.relation == "<=" else np.maximum(lower, least)
            upper = upper if rows.relation == ">=" else np.minimum(upper, most)
        if matrix.nnz < len(entries.row):
            error = self._netting_error(entries, nonzeros(matrix), cells.size)
            lower, upper = lower - error, upper + error
        if any(rows.limits or rows.tolerance for rows in group):
            whole = sums(row, (value != np.rint(value)) | ~self.whole[column], cells.size) == 0
            whole &= sums(row, np.abs(value), cells.size) < EXACT_BELOW
            rounded = np.ceil(lower), np.floor(upper)
            # No format takes a row whose limits cross, so an equation that whole numbers can't meet stays as it is.
            whole &= rounded[0] <= rounded[1]
            lower, upper = np.where(whole, rounded[0], lower), np.where(whole, rounded[1], upper)
        ends = value * self.lower[column], value * self.upper[column]
        least, most = sums(row, np.minimum(*ends), cells.size), sums(row, np.maximum(*ends), cells.size)
        kept = np.flatnonzero((least < lower) | (most > upper))
        if len(kept) < cells.size:
            cells, matrix, lower, upper = cells.take(kept), matrix[kept], lower[kept], upper[kept]
        return _Band(source.origin, tuple(group), axes_of(cells, group[0].free), matrix, lower, upper)

    def _netting_error(self, parts: Entries, net: Entries, height: int) -> Floats:
        """How far rounding can have moved each row where parts of one coefficient cancelled."""
        reach = np.maximum(np.abs(self.lower), np.abs(self.upper))
        before, after = (sums(row, np.abs(value) * reach[column], height) for row, column, value in (parts, net))
        exact = (sums(parts.row, parts.value != np.rint(parts.value), height) == 0) & (before < EXACT_BELOW)
        return np.where(exact, 0.0, ROUNDING * np.maximum(before - after, 0))

    def _breakable(self, source: Source, group: list[Rows], differences: list[list[Addends]]) -> Cells:
        """The cells at which something pushes a row the wrong way."""
        first = group[0]
        if first.within and first.within.indices == first.free:
            return self.evaluator.cells(first.within)
        pushing = []
        for rows, parts in zip(group, differences, strict=True):
            for part in parts:
                either_way = rows.relation == "==" or (part.variable is not None and part.variable.range == "free")
                marked = either_way | (_SIGNS[rows.relation] * part.value > 0)
                if marked.any():
                    pushing.append(part.cells if marked.all() else part.cells.take(np.flatnonzero(marked)))
        cells = cells_around(pushing, first.free, first.among, source)
        return meeting(cells, self.evaluator.cells(first.within)) if first.within else cells


def _allowed(rows: Rows, cells: Cells, limit: Floats) -> tuple[Floats, Floats]:
    """The least and the most that the checker takes as meeting the limit."""
    if rows.limits is not None:
        index = cells.members("t")
        return rows.limits.floor(limit, index, _BOUND_SHARE), rows.limits.ceiling(limit, index, _BOUND_SHARE)
    if rows.tolerance is not None:
        slack = rows.tolerance.slack(cells.codes(rows.free), _BOUND_SHARE, limit)
        return limit - slack, limit + slack
    return limit, limit
