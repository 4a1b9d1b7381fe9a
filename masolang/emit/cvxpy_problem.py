"""A formulation as a cvxpy problem. A relaxation states its concave curves as atoms."""

from __future__ import annotations

from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from masolang.algebra.cuts import Hypograph, Separator
from masolang.algebra.matrix import ColumnBlock, Formulation, RowBlock
from masolang.errors import MasoError
from masolang.ir import Curve, Floats

_ATOMS = {
    Curve.SQRT: lambda load, _: cp.sqrt(load),
    Curve.LOG1P: lambda load, _: cp.log1p(load),
    Curve.POW: cp.power,
    Curve.SATURATE: lambda load, _: 1 - cp.exp(-load),
}


def _as_atom(formulation: Formulation, separator: Separator | None) -> Hypograph | None:
    """The curve that takes the separator's place. The solvers that come with cvxpy take integers or cones, not both."""
    curve = separator and separator.hypograph
    return curve if curve and curve.curve in _ATOMS and not formulation.integer else None


def separators_needed(formulation: Formulation) -> list[Separator]:
    return [separator for separator in formulation.separators if not _as_atom(formulation, separator)]


def _labelled(constraint: Any, label: str) -> Any:
    constraint.label = label
    return constraint


class CvxpyColumns:
    def __init__(self, formulation: Formulation) -> None:
        self.formulation, self.lifted = formulation, formulation.lifted
        self._cells = self.lifted.agent.astype(np.int64) * self.lifted.n + self.lifted.element

    def build(self) -> Any:
        formulation, lifted = self.formulation, self.lifted
        x = cp.Variable((lifted.k, lifted.n), name="x", boolean=formulation.integer)
        variables = {formulation.columns[0]: x}
        variables |= {
            block: cp.Variable(block.size, name=block.name, boolean=block.integer) for block in formulation.columns[1:]
        }
        rules = [rule for block, variable in variables.items() for rule in self._bounds(block, variable)]
        for rows in formulation.rows:
            if curve := _as_atom(formulation, rows.separator):
                value, load = (
                    next(variables[block] for block in variables if block.start == ids[0] and block.size)
                    for ids in curve[:2]
                )
                rules += [_labelled(rule, rows.name) for rule in _under_curve(curve, value, load)]
            else:
                rules += self._rows(rows, variables)
        costs = ((block, self._spread(block, formulation.cost[block.span])) for block in variables)
        objective = sum(cp.sum(cp.multiply(cost, variables[block])) for block, cost in costs)
        return cp.Problem((cp.Maximize if formulation.maximize else cp.Minimize)(objective), rules)

    def _spread(self, block: ColumnBlock, values: Floats) -> Floats:
        """Numbers by column, in the shape of the block's variable. A pair that `allow` rules out gets 0."""
        if block is not self.formulation.columns[0]:
            return values
        return np.bincount(self._cells, values, self.lifted.k * self.lifted.n).reshape(self.lifted.k, -1)

    def _bounds(self, block: ColumnBlock, variable: Any) -> list[Any]:
        lower, upper = (
            self._spread(block, limits[block.span]) for limits in (self.formulation.lower, self.formulation.upper)
        )
        return [
            _labelled(variable >= lower, f"{block.name}_lower"),
            _labelled(variable <= upper, f"{block.name}_upper"),
        ]

    def _rows(self, rows: RowBlock, variables: dict[ColumnBlock, Any]) -> list[Any]:
        formulation, first = self.formulation, self.formulation.columns[0]
        parts = formulation.parts(rows) or [(first, sparse.csr_array((rows.size, first.size)))]
        parts = [(block, self._widened(matrix) if block is first else matrix) for block, matrix in parts]
        lower, upper = formulation.row_lower[rows.span], formulation.row_upper[rows.span]

        def body(marked: Any) -> Any:
            kept = np.flatnonzero(marked)
            return sum(matrix[kept] @ cp.vec(variables[block], order="C") for block, matrix in parts)

        equal = lower == upper
        above, below = np.isfinite(lower) & ~equal, np.isfinite(upper) & ~equal
        sides = {
            "exact": equal.any() and body(equal) == upper[equal],
            "min": above.any() and body(above) >= lower[above],
            "max": below.any() and body(below) <= upper[below],
        }
        rules = {side: rule for side, rule in sides.items() if isinstance(rule, cp.Constraint)}
        return [_labelled(rule, rows.name + f"_{side}" * (len(rules) > 1)) for side, rule in rules.items()]

    def _widened(self, matrix: sparse.csr_array) -> sparse.csr_array:
        shape = matrix.shape[0], self.lifted.k * self.lifted.n
        return sparse.csr_array((matrix.data, self._cells[matrix.indices], matrix.indptr), shape=shape)

    def found_in(self, problem: Any) -> Any:
        """The columns of a problem that `build` made, as one vector."""
        named, others = {variable.name(): variable for variable in problem.variables()}, self.formulation.columns[1:]
        if any(block.name not in named or named[block.name].size != block.size for block in others):
            raise MasoError("that cvxpy problem was not made by this model's `to_cvxpy`")
        return cp.hstack([cp.vec(named["x"], order="C")[self._cells], *(named[block.name] for block in others)])


def _under_curve(curve: Hypograph, value: Any, load: Any) -> list[Any]:
    groups = (
        (parameter, np.flatnonzero(curve.parameter == parameter)) for parameter in np.unique(curve.parameter).tolist()
    )
    return [value[group] <= _ATOMS[curve.curve](load[group], parameter) for parameter, group in groups]
