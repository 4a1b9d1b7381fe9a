"""Cuts for Pyomo and cvxpy variables, found by the separators of the model's algebra."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from masolang.algebra.builder import Algebra
from masolang.algebra.cells import grid_size
from masolang.algebra.cuts import Cuts
from masolang.algebra.expressions import Separated, Source
from masolang.algebra.lowering import separator_of
from masolang.emit.fractional import library_of
from masolang.errors import MasoError
from masolang.ir import Floats
from masolang.runtime.run import Run

_TOLERANCE = 1e-6  # above a solver's own, or a cut that it takes as met would be found again and again
_NEGLIGIBLE = 1e-9  # HiGHS drops such coefficients too, and under Pyomo says so on standard output


def significant(cuts: Cuts, point: Floats) -> Cuts:
    size = abs(cuts.matrix).multiply(np.abs(point)).max(axis=1).toarray().ravel()
    broken = np.flatnonzero(cuts.matrix @ point - cuts.upper > _TOLERANCE * np.maximum(size, 1))
    return Cuts(cuts.matrix[broken], cuts.upper[broken])


def constraints(cuts: Cuts, columns: Any) -> list[Any]:
    """`columns` is a list of Pyomo variables, or a cvxpy vector."""
    if not len(cuts.upper):
        return []
    if not isinstance(columns, list):
        return [cuts.matrix @ columns <= cuts.upper]
    from masolang.emit.pyomo_model import linear_forms

    matrix = sparse.csr_array(cuts.matrix, copy=True)
    matrix.data[np.abs(matrix.data) <= _NEGLIGIBLE] = 0.0
    matrix.eliminate_zeros()
    forms = linear_forms(matrix, columns)
    return [form <= limit for form, limit in zip(forms, cuts.upper.tolist(), strict=True)]


def flattened(*variables: Any) -> tuple[Any, list[Floats]]:
    """The variables end to end, and the values of each: NaN where there is none yet."""
    if library_of(variables[0]) == "pyomo":
        columns = [list(variable.values()) for variable in variables]
        return sum(columns, []), [np.array([column.value for column in own], np.float64) for own in columns]
    import cvxpy as cp

    values = [np.full(one.size, np.nan) if one.value is None else np.ravel(one.value) for one in variables]
    return cp.hstack([cp.vec(variable, order="C") for variable in variables]), values


class Cutter:
    """Runs one separator on a script's variables, which have an entry for every value of their indices."""

    def __init__(self, algebra: Algebra, source: Source, item: Separated) -> None:
        self.evaluator, self.variables = algebra.evaluator, item.variables
        self.blocks = [self.evaluator.block(variable) for variable in item.variables]
        self.separator = separator_of(source, item)

    def cuts(self, *variables: Any) -> list[Any]:
        """`variables` are those that the algebra lists for it. Before any solve, the result is its first cuts."""
        columns, values = flattened(*variables)
        sizes = [grid_size(variable.indices) for variable in self.variables]
        if sizes != [len(own) for own in values]:
            raise MasoError("those variables are not the ones that these cuts are for", "emit the script again")
        places = np.zeros(self.evaluator.width, np.int64)
        for variable, block, start in zip(self.variables, self.blocks, np.cumsum([0, *sizes]), strict=False):
            places[block.span] = start + self.evaluator.cells(variable.support).codes(variable.indices)
        point, unsolved = np.nan_to_num(np.concatenate(values)), np.isnan(values[-1]).all()
        if unsolved:
            cuts = self.separator.first(len(places), Run())
        else:
            cuts = self.separator.candidates(np.maximum(point[places], 0), Run())
        if cuts is None:
            return []
        matrix = sparse.csr_array(cuts.matrix)
        matrix = sparse.csr_array((matrix.data, places[matrix.indices], matrix.indptr), (len(cuts.upper), len(point)))
        cuts = Cuts(matrix, cuts.upper)
        return constraints(cuts if unsolved else significant(cuts, point), columns)
