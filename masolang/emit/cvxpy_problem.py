"""A formulation as a cvxpy problem. A relaxation states its concave curves as atoms."""

from __future__ import annotations

from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from masolang.errors import MasoError
from masolang.ir import Curve, Floats
from masolang.relaxations.formulation import ColumnBlock, Formulation, Hypograph, RowBlock, Separator


def _atoms(formulation: Formulation) -> tuple[Hypograph, ...]:
    """The solvers that come with cvxpy take integers or cones, but not both."""
    return () if formulation.integer else formulation.curves


def separators_needed(formulation: Formulation) -> list[Separator]:
    replaced = {f"{curve.rows.name}_cuts" for curve in _atoms(formulation)}
    return [separator for separator in formulation.separators if separator.name not in replaced]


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
        replaced = {curve.rows for curve in _atoms(formulation)}
        rules += [rule for rows in formulation.rows if rows not in replaced for rule in self._rows(rows, variables)]
        for curve in _atoms(formulation):
            rules += _under_curve(curve, variables[curve.value], variables[curve.load])
        costs = ((block, self._spread(block, formulation.cost[block.span])) for block in variables)
        value = sum(cp.sum(cp.multiply(cost, variables[block])) for block, cost in costs)
        return cp.Problem((cp.Maximize if formulation.maximize else cp.Minimize)(value), rules)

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
    if curve.curve is Curve.POW:
        groups = (
            (exponent, np.flatnonzero(curve.parameter == exponent)) for exponent in np.unique(curve.parameter).tolist()
        )
        rules = [value[group] <= cp.power(load[group], exponent) for exponent, group in groups]
    else:
        atoms = {Curve.SQRT: cp.sqrt, Curve.LOG1P: cp.log1p, Curve.SATURATE: lambda load: 1 - cp.exp(-load)}
        rules = [value <= atoms[curve.curve](load)]
    return [_labelled(rule, f"{curve.value.name}_under_curve") for rule in rules]
