"""A model as named blocks of columns and rows. Pyomo, cvxpy, LP files and HiGHS are renderings of it.

A formula is one line made of names, `name[index, ...]`, `Σ_index`, `Σ_{condition}`, `·`, `+`, `-`, `≤`, `≥`, `=`,
`∈` and calls. Data is written as the model wrote it.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from masolang.ir import Curve, Domain, Floats, Ids, Label, Mask, Origin
from masolang.ir.lifted import Lifted, LiftedRows
from masolang.runtime.run import Run

VIOLATION = 2e-8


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
    formula: str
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
    """`formula` says in words what a column stands for."""

    integer: bool = False


@dataclass(frozen=True, eq=False)
class RowBlock(Block):
    """`source` is set where the rows are, one for one, those of a `family` or `capacity` statement."""

    source: LiftedRows | None = None


@dataclass(frozen=True, eq=False)
class Hypograph:
    """value[j] ≤ curve(load[j], parameter[j]). A solver with concave atoms states this in place of `rows`."""

    value: ColumnBlock
    load: ColumnBlock
    curve: Curve
    parameter: Floats
    rows: RowBlock


class Summand(NamedTuple):
    """One term of the objective."""

    origin: Origin
    formula: str


class Cuts(NamedTuple):
    """`matrix @ columns ≤ upper`. Every answer obeys them."""

    matrix: sparse.csr_array
    upper: Floats

    def broken_by(self, point: Floats) -> Cuts:
        """The cuts that the point breaks by more than rounding."""
        excess = self.matrix @ point - self.upper
        if (excess > 0).any():
            terms = np.append(np.abs(self.matrix.data * point[self.matrix.indices]), 0.0)
            excess -= VIOLATION * np.maximum.reduceat(terms, self.matrix.indptr[:-1])
        broken = excess > 0
        return self if broken.all() else Cuts(self.matrix[np.flatnonzero(broken)], self.upper[broken])


@dataclass(eq=False)
class Separator:
    """Rows that are too many to list. Unless `required`, they only tighten what the listed rows already say."""

    name: str
    formula: str
    origin: Origin
    required: bool

    def candidates(self, point: Floats, run: Run) -> Cuts | None:
        """Valid rows, among them one that the point breaks if there is any."""
        raise NotImplementedError

    def separate(self, point: Floats, run: Run | None = None) -> Cuts | None:
        """Rows that the point, a value for every column, breaks. None if there are none."""
        found = self.candidates(point, run or Run())
        found = None if found is None else found.broken_by(point)
        return found if found is not None and len(found.upper) else None


@dataclass(eq=False)
class LovaszSeparator(Separator):
    """Holds each column of `value` above a Lovász extension. Its candidates are one subgradient for each."""

    value: ColumnBlock

    def settle(self, point: Floats, run: Run) -> Cuts:
        """Move the columns, in place, onto the extensions, and return the cuts that touch there."""
        cuts = self.candidates(point, run)
        assert cuts is not None
        point[self.value.span] = 0.0
        point[self.value.span] = cuts.matrix @ point - cuts.upper
        return cuts


@dataclass(frozen=True, eq=False)
class Formulation:
    """Optimize `cost @ v` over `row_lower ≤ matrix @ v ≤ row_upper` and finite `lower ≤ v ≤ upper`.

    The first block of columns is `x`, one for each pair. If `step` is not 0, every answer's value is a multiple of it.
    """

    lifted: Lifted
    integer: bool
    columns: tuple[ColumnBlock, ...]
    rows: tuple[RowBlock, ...]
    objective: tuple[Summand, ...]
    cost: Floats
    lower: Floats
    upper: Floats
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    separators: tuple[Separator, ...] = ()
    curves: tuple[Hypograph, ...] = ()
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

    @cached_property
    def resolution(self) -> float:
        """A value too small to matter even beside an optimum of 0."""
        sizes = np.abs(self.cost) * np.minimum(self.upper - self.lower, 1)
        return 1e-9 * float(sizes[sizes > 0].min()) if sizes.any() else 0.0

    def parts(self, rows: RowBlock) -> list[tuple[ColumnBlock, sparse.csr_array]]:
        """The rows' coefficients on each block of columns that they use."""
        band = self.matrix[rows.span]
        return [(block, part) for block in self.columns if (part := band[:, block.span]).nnz]

    def separate(self, point: Floats, run: Run | None = None) -> list[tuple[Separator, Cuts]]:
        """The required rows that a value for every column breaks."""
        found = ((separator, separator.separate(point, run)) for separator in self.separators if separator.required)
        return [(separator, cuts) for separator, cuts in found if cuts is not None]
