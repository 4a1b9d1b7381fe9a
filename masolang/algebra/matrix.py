"""The algebra once it is lowered: named blocks of columns and rows over one sparse matrix."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from masolang import ir
from masolang.algebra.cuts import Cuts, Separator
from masolang.algebra.expressions import Rows
from masolang.ir import Domain, Floats, Ids, Label, Mask, Origin
from masolang.ir.lifted import Lifted
from masolang.runtime.run import Run


class Axis(NamedTuple):
    """One index of a block: entry j is `domain`'s member `ids[j]`, or that plain number if there is no domain."""

    name: str
    domain: Domain | None
    ids: Ids


@dataclass(frozen=True, eq=False)
class Block:
    """`size` columns or rows from `start` on. `name` is an identifier that no other block has.

    No two entries agree on all `axes`, and a block without axes has one entry.
    """

    name: str
    origin: Origin
    axes: tuple[Axis, ...]
    start: int
    size: int

    @property
    def span(self) -> slice:
        return slice(self.start, self.start + self.size)

    @property
    def ids(self) -> Ids:
        return np.arange(self.start, self.start + self.size)

    def label(self, entry: int) -> tuple[Label | int, ...]:
        """The members that index the block's entry, counted from its start."""
        return tuple(int(ids[entry]) if domain is None else domain.labels[ids[entry]] for _, domain, ids in self.axes)


@dataclass(frozen=True, eq=False)
class ColumnBlock(Block):
    meaning: str
    integer: bool = False
    step: float = 0.0  # of which their right values at any answer are multiples, or 0


@dataclass(frozen=True, eq=False)
class RowBlock(Block):
    """`stated` holds the algebra's rows that it comes from. The first cuts of a `separator` are a block too."""

    stated: tuple[Rows, ...]
    separator: Separator | None = None
    on_union: bool = False  # the rows limit each element's takers

    def places(self, width: int) -> Ids:
        """For rows by agent, by one other set of this size, or by both: each one's place in that grid."""
        steps = (width if index.is_agent else 1 for index in self.stated[0].free)
        offsets = (step * axis.ids for step, axis in zip(steps, self.axes, strict=True))
        return sum(offsets, np.zeros(self.size, np.int64))

    def states(self, limits: ir.Rows) -> bool:
        return any(rows.limits is limits for rows in self.stated)


@dataclass(frozen=True, eq=False)
class Formulation:
    """Optimize `cost @ v` over `row_lower ≤ matrix @ v ≤ row_upper` and finite `lower ≤ v ≤ upper`.

    The first block of columns is `x`, one for each pair. If `step` is not 0, every answer's value is a multiple of it.
    `cost_sizes` sums the sizes of the parts that were netted into each cost.
    """

    lifted: Lifted
    integer: bool
    columns: tuple[ColumnBlock, ...]
    rows: tuple[RowBlock, ...]
    cost: Floats
    cost_sizes: Floats
    lower: Floats
    upper: Floats
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    separators: tuple[Separator, ...] = ()
    step: float = 0.0

    @property
    def maximize(self) -> bool:
        return self.lifted.problem.maximize

    @property
    def exact(self) -> bool:
        """Whether the listed rows say everything. If not, their optimum is still a bound."""
        return not any(separator.required for separator in self.separators)

    @cached_property
    def integrality(self) -> Mask:
        return np.repeat([block.integer for block in self.columns], [block.size for block in self.columns])

    def parts(self, rows: RowBlock) -> list[tuple[ColumnBlock, sparse.csr_array]]:
        """The rows' coefficients on each block of columns that they use."""
        band = self.matrix[rows.span]
        return [(block, part) for block in self.columns if (part := band[:, block.span]).nnz]

    def separate(self, point: Floats, run: Run | None = None) -> list[tuple[Separator, Cuts]]:
        """The required rows that a value for every column breaks."""
        found = ((separator, separator.separate(point, run)) for separator in self.separators if separator.required)
        return [(separator, cuts) for separator, cuts in found if cuts is not None]
