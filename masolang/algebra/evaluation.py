"""Gives variables their columns and expressions their coefficients. Nothing is worked out until it is asked for."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from masolang.algebra.cells import ONE_CELL, Cells, distinct, matches, meeting, spread, with_table
from masolang.algebra.entries import Entries, common_step, joined, raised, sums
from masolang.algebra.expressions import (
    Bounds,
    Definition,
    Expr,
    Indices,
    Negative,
    Number,
    Op,
    Ref,
    Source,
    Support,
    Total,
    Variable,
)
from masolang.algebra.matrix import Axis, ColumnBlock
from masolang.ir import NO_IDS, Floats, Ids, PerAgent
from masolang.ir.lifted import Lifted


class Addends(NamedTuple):
    """Part of an expression. At each cell it adds `value` times a column of `variable`, or the plain value.

    The cells may lack some of the expression's indices, and then it adds the same at all their members.
    """

    cells: Cells
    value: Floats
    variable: Variable | None = None
    column: Ids = NO_IDS

    def moved(self, places: Ids, cells: Cells, factor: Floats | float = 1.0) -> Addends:
        return Addends(
            cells, self.value[places] * factor, self.variable, self.column[places] if self.variable else NO_IDS
        )

    def scaled(self, factor: float) -> Addends:
        return self._replace(value=self.value * factor)


def axes_of(cells: Cells, indices: Indices) -> tuple[Axis, ...]:
    return tuple(Axis(index.name, index.set.domain, cells.ids[index]) for index in indices)


def placed(addends: Addends, cells: Cells) -> tuple[Ids, Ids]:
    """Which of the addends count at which of these distinct, ordered cells."""
    if len(addends.cells.ids) == len(cells.ids):
        return matches(addends.cells, cells)
    return matches(cells, addends.cells)[::-1]


def entries_at(parts: Iterable[Addends], cells: Cells) -> Entries:
    """The coefficients of an expression at each cell."""
    found = [(part.column, part.value, *placed(part, cells)) for part in parts if part.variable]
    return joined(*(Entries(row, column[place], value[place]) for column, value, place, row in found))


def constant_at(parts: Iterable[Addends], cells: Cells) -> Floats:
    """The constant of an expression at each cell."""
    found = [(part.value, *placed(part, cells)) for part in parts if not part.variable]
    return sum((sums(row, value[place], cells.size) for value, place, row in found), np.zeros(cells.size))


def cells_around(lists: Iterable[Cells], indices: Indices, among: Ref | None, source: Source) -> Cells:
    """The values of the indices, among the table's entries, that agree with some cell of these lists."""
    found = []
    for cells in lists:
        if len(cells.ids) < len(indices):
            cells = distinct([cells], tuple(index for index in indices if index in cells.ids))
        found.append(spread(with_table(cells, among)[1] if among else cells, indices, source.agents)[1])
    return distinct(found, indices)


class Evaluator:
    """`x` has a column for each of the lifted model's pairs, and those come first."""

    def __init__(self, lifted: Lifted, x: Variable) -> None:
        self.x, self.width = x, 0
        self.blocks: dict[Variable, ColumnBlock] = {}
        self._cells = {x.support: Cells(dict(zip(x.indices, (lifted.agent, lifted.element), strict=True)), lifted.size)}
        self._addends: dict[tuple[Expr, Source], list[Addends]] = {}
        self._bounds: dict[Variable, Bounds] = {}
        self.block(x)

    def cells(self, support: Support) -> Cells:
        if support not in self._cells:
            lists = [[part.cells for part in self.addends(expr, support.source)] for expr in support.where]
            cells = cells_around(lists[0] if lists else [ONE_CELL], support.indices, support.among, support.source)
            for expr, others in zip(support.where[1:], lists[1:], strict=True):
                cells = meeting(cells, distinct(others, expr.free))
            if support.wanted is not None:
                cells = cells.take(np.flatnonzero(support.wanted.at(cells.members("i"), cells.members("t"))))
            self._cells[support] = cells
        return self._cells[support]

    def block(self, variable: Variable) -> ColumnBlock:
        if variable not in self.blocks:
            cells, origin = self.cells(variable.support), variable.support.source.origin
            axes, whole = axes_of(cells, variable.indices), variable.range == "binary"
            block = ColumnBlock(variable.name, origin, axes, self.width, cells.size, variable.meaning, whole)
            self.blocks[variable] = block
            self.width += cells.size
        return self.blocks[variable]

    def columns(self, variable: Ref) -> Ids:
        assert isinstance(variable.symbol, Variable)
        return self.block(variable.symbol).ids

    def bounds(self, variable: Variable) -> Bounds:
        """With an array of each limit."""
        if variable not in self._bounds:
            size = self.block(variable).size
            lower, upper, step = variable.bounds() if size else Bounds()
            self._bounds[variable] = Bounds(np.full(size, lower, np.float64), np.full(size, upper, np.float64), step)
        return self._bounds[variable]

    def entries(self, expr: Expr, support: Support) -> Entries:
        """The expression's coefficients at each cell of the support."""
        return entries_at(self.addends(expr, support.source), self.cells(support))

    def by_cell(self, numbers: PerAgent, support: Support) -> Floats:
        """Numbers by agent and target, at each cell of the support."""
        cells = self.cells(support)
        return numbers.at(cells.members("i"), cells.members("t"))

    def step_of(self, expr: Expr, source: Source) -> float:
        """A number of which the expression's right values at any answer are multiples, or 0."""
        parts = [part for part in self.addends(expr, source) if part.value.any()]
        steps = [1.0 if part.variable is None else self.bounds(part.variable).step for part in parts]
        multiples = [step * part.value for step, part in zip(steps, parts, strict=True)]
        return common_step(np.concatenate([np.zeros(0), *multiples])) if all(steps) else 0.0

    def range_of(self, expr: Expr, support: Support) -> tuple[Floats, Floats]:
        """The least and the most that the variables' bounds let the expression be, at each cell of the support."""
        cells = self.cells(support)
        least, most, sizes = np.zeros((3, cells.size))
        for part in self.addends(expr, support.source):
            ends = np.array([part.value, part.value])
            if part.variable is not None:
                ends *= np.array(self.bounds(part.variable)[:2])[:, part.column - self.block(part.variable).start]
            place, row = placed(part, cells)
            for totals, values in ((least, ends.min(0)), (most, ends.max(0)), (sizes, np.abs(ends).max(0))):
                totals += sums(row, values[place], cells.size)
        return -raised(-least, sizes), raised(most, sizes)

    def addends(self, expr: Expr, source: Source) -> list[Addends]:
        if not isinstance(expr, Total | Ref):
            return self._evaluated(expr, source)
        if (expr, source) not in self._addends:
            self._addends[expr, source] = self._evaluated(expr, source)
        return self._addends[expr, source]

    def _evaluated(self, expr: Expr, source: Source) -> list[Addends]:
        match expr:
            case Ref(symbol=Variable() | Definition()):
                return self._of_symbol(expr, source)
            case Number() | Ref():
                return _times([Addends(ONE_CELL, np.ones(1))], expr)
            case Negative():
                return [part.scaled(-1) for part in self.addends(expr.body, source)]
            case Op(operator="*"):
                return _times(self.addends(expr.right, source), expr.left)
            case Op():
                right = expr.right if expr.operator == "+" else Negative(expr.right)
                return self.addends(expr.left, source) + self.addends(right, source)
        assert isinstance(expr, Total)
        return [_summed(part, expr, source) for part in self.addends(expr.body, source)]

    def _of_symbol(self, ref: Ref, source: Source) -> list[Addends]:
        symbol = ref.symbol
        if isinstance(symbol, Definition):
            parts = self.addends(symbol.body, symbol.source)
        else:
            assert isinstance(symbol, Variable)
            block = self.block(symbol)
            parts = [Addends(self.cells(symbol.support), np.ones(block.size), symbol, block.ids)]
        names = dict(zip(symbol.indices, ref.indices, strict=True))
        renamed = [
            Cells({names[index]: ids for index, ids in part.cells.ids.items()}, len(part.value)) for part in parts
        ]
        if source.agents is None:
            return [part._replace(cells=cells) for part, cells in zip(parts, renamed, strict=True)]
        return [
            part.moved(*spread(cells, tuple(cells.ids), source.agents))
            for part, cells in zip(parts, renamed, strict=True)
        ]


def _times(parts: list[Addends], factor: Expr) -> list[Addends]:
    match factor:
        case Number():
            return [part.scaled(factor.value) for part in parts]
        case Op(operator="+" | "-"):
            sign = 1 if factor.operator == "+" else -1
            return _times(parts, factor.left) + [part.scaled(sign) for part in _times(parts, factor.right)]
    assert isinstance(factor, Ref)
    return [part.moved(*with_table(part.cells, factor)) for part in parts]


def _summed(part: Addends, total: Total, source: Source) -> Addends:
    if total.among:
        places, cells, values = with_table(part.cells, total.among)
        part = part.moved(places, cells, values if total.weighted else 1.0)
    if part.variable is None or any(index not in part.cells.ids for index in total.over):
        part = part.moved(*spread(part.cells, total.over, source.agents))
    kept = {index: ids for index, ids in part.cells.ids.items() if index not in total.over}
    return part._replace(cells=Cells(kept, part.cells.size))
