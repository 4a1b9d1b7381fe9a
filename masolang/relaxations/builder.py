"""Collects named blocks of columns and rows, and assembles them once."""

from __future__ import annotations

import keyword
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from masolang.ir import NO_IDS, Domain, Floats, Ids, Origin
from masolang.ir.lifted import Lifted, LiftedRows
from masolang.relaxations.formulation import Axis, ColumnBlock, Formulation, Hypograph, RowBlock, Separator, Summand
from masolang.runtime.run import Run

_DENOMINATORS = (1, 1_000, 1_000_000)


class Entries(NamedTuple):
    """Coefficients of linear expressions: `value` times `column`, in expression number `row`."""

    row: Ids
    column: Ids
    value: Floats

    def __neg__(self) -> Entries:
        return Entries(self.row, self.column, -self.value)

    def matrix(self, height: int, width: int) -> sparse.csr_array:
        return sparse.csr_array((self.value, (self.row, self.column)), shape=(height, width))


def entries(row: Ids | int, column: Ids | int, value: Floats | float = 1.0) -> Entries:
    return Entries(*np.broadcast_arrays(row, column, np.asarray(value, np.float64)))


def each(columns: Ids, value: Floats | float = 1.0) -> Entries:
    """Column j of these in expression j."""
    return entries(np.arange(len(columns)), columns, value)


def joined(*parts: Entries) -> Entries:
    return Entries(*map(np.concatenate, zip((NO_IDS, NO_IDS, np.zeros(0)), *parts, strict=True)))


def nonzeros(matrix: sparse.csr_array) -> Entries:
    return Entries(np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr)), matrix.indices, matrix.data)


def counted_within(sizes: Ids) -> tuple[Ids, Ids]:
    """For runs of these sizes laid end to end, each place's run and its position in that run."""
    run = np.repeat(np.arange(len(sizes)), sizes)
    return run, np.arange(len(run)) - (np.cumsum(sizes) - sizes)[run]


def common_step(values: Floats) -> float:
    """The largest short decimal of which all the values are multiples, or 0."""
    values = np.abs(values[values != 0])
    for denominator in _DENOMINATORS:
        scaled = values * denominator
        whole = np.rint(scaled)
        if scaled.max(initial=0) < 1e14 and np.all(np.abs(scaled - whole) <= 2e-15 * scaled):
            return float(np.gcd.reduce(whole.astype(np.int64))) / denominator
    return 0.0


def written(origin: Origin, argument: str) -> str:
    """An argument as the model wrote it, or else its name in the language."""
    text = origin.arguments.get(argument, argument)
    return text if text.replace(".", "_").isidentifier() or text[:1].isdigit() else argument


class Value(NamedTuple):
    """A function as one linear expression for each agent.

    Columns can bring it to the function's value at any answer, and no further in the objective's direction.
    """

    by_agent: Entries
    formula: str


class Builder:
    def __init__(self, lifted: Lifted, integer: bool, run: Run) -> None:
        self.lifted, self.integer, self.run = lifted, integer, run
        self.problem = lifted.problem
        self.maximize = self.problem.maximize
        self.separators: list[Separator] = []
        self.curves: list[Hypograph] = []
        self._columns: list[ColumnBlock] = []
        self._rows: list[RowBlock] = []
        self._column_data: list[Floats] = [np.zeros((3, 0))]  # lower, upper, step
        self._limits: list[Floats] = [np.zeros((2, 0))]
        self._entries: list[Entries] = []
        self._names: set[str] = set()
        self.width = self.height = 0
        self.element = self.problem.ground.name
        self.x = "x" + self.index(self.pair_axes(NO_IDS))

    def agent_axes(self, agents: Ids) -> tuple[Axis, ...]:
        """The agents' axis, unless there is only one."""
        return (Axis(self.problem.agents.name, self.problem.agents, agents),) if self.lifted.k > 1 else ()

    def element_axis(self, elements: Ids) -> Axis:
        return Axis(self.element, self.problem.ground, elements)

    def target_axis(self, domain: Domain, ids: Ids) -> Axis:
        """An axis that is named apart from the ground set's, even where it runs over the same members."""
        return Axis(f"other_{domain.name}" if domain.name == self.element else domain.name, domain, ids)

    def pair_axes(self, pairs: Ids) -> tuple[Axis, ...]:
        return (*self.agent_axes(self.lifted.agent[pairs]), self.element_axis(self.lifted.element[pairs]))

    @staticmethod
    def index(axes: tuple[Axis, ...]) -> str:
        return f"[{', '.join(axis.name for axis in axes)}]" if axes else ""

    def at(self, block: ColumnBlock) -> str:
        return block.name + self.index(block.axes)

    def name(self, wanted: str) -> str:
        """An identifier like this one that is not taken yet."""
        name, number = wanted, 1
        while name in self._names or keyword.iskeyword(name):
            number += 1
            name = f"{wanted}_{number}"
        self._names.add(name)
        return name

    def columns(
        self,
        name: str,
        meaning: str,
        origin: Origin,
        axes: tuple[Axis, ...],
        size: int,
        lower: Any = 0.0,
        upper: Any = 1.0,
        *,
        binary: bool = False,
        step: float = 1.0,
    ) -> ColumnBlock:
        """At any answer the columns can take their best values on multiples of `step`. 0 promises nothing."""
        block = ColumnBlock(self.name(name), meaning, origin, axes, self.width, size, binary and self.integer)
        data = np.empty((3, size))
        data[0], data[1], data[2] = lower, upper, step
        self._columns.append(block)
        self._column_data.append(data)
        self.width += size
        return block

    def rows(
        self,
        name: str,
        formula: str,
        origin: Origin,
        axes: tuple[Axis, ...],
        size: int,
        *parts: Entries,
        lower: Any = -np.inf,
        upper: Any = 0.0,
        source: LiftedRows | None = None,
    ) -> RowBlock:
        """By default, the sum of the parts is at most 0."""
        block = RowBlock(self.name(name), formula, origin, axes, self.height, size, source)
        limits = np.empty((2, size))
        limits[0], limits[1] = lower, upper
        self._rows.append(block)
        self._limits.append(limits)
        self._entries += [Entries(part.row + self.height, part.column, part.value) for part in parts]
        self.height += size
        return block

    def step_of(self, expressions: Entries) -> float:
        """A number of which these expressions' best values at any answer are multiples, or 0."""
        used = expressions.value != 0
        steps = np.concatenate([data[2] for data in self._column_data])[expressions.column[used]]
        return common_step(steps * expressions.value[used]) if steps.all() else 0.0

    def finish(self, objective: list[tuple[Origin, Value]]) -> Formulation:
        total = joined(*(value.by_agent for _, value in objective))
        lower, upper, _ = np.concatenate(self._column_data, axis=1)
        row_lower, row_upper = np.concatenate(self._limits, axis=1)
        matrix = joined(*self._entries).matrix(self.height, self.width)
        matrix.eliminate_zeros()
        return Formulation(
            self.lifted,
            self.integer,
            tuple(block for block in self._columns if block.size or block is self._columns[0]),
            tuple(block for block in self._rows if block.size),
            tuple(Summand(origin, value.formula) for origin, value in objective),
            np.bincount(total.column, total.value, self.width).astype(np.float64),
            lower,
            upper,
            matrix,
            row_lower,
            row_upper,
            tuple(self.separators),
            tuple(curve for curve in self.curves if curve.value.size),
            step=self.step_of(total),
        )


def taken(axes: tuple[Axis, ...], places: Ids) -> tuple[Axis, ...]:
    return tuple(axis._replace(ids=axis.ids[places]) for axis in axes)


def summed(axes: tuple[Axis, ...]) -> str:
    """The sum signs for these axes, ready to be followed by a term."""
    return "".join(f"Σ_{axis.name} " for axis in axes)
