"""Cuts for Pyomo and cvxpy variables, found by the separators of the neutral formulation."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from masolang import ir
from masolang.emit.catalog import Part
from masolang.emit.fractional import library_of
from masolang.errors import MasoError
from masolang.families.independent import Independent
from masolang.functions.concave import SumOfConcave
from masolang.functions.rank import Rank
from masolang.functions.wrappers import Concave
from masolang.ir import Curve, Floats, Problem
from masolang.ir.lifted import Lifted
from masolang.relaxations.formulate import formulate
from masolang.relaxations.formulation import Cuts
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
    """Separates one statement or term, formulated by itself over all k · n pairs."""

    def __init__(self, problem: Problem, part: Part) -> None:
        subject, everyone = part.subject, np.ones(problem.k, bool)
        alone = replace(problem, objective=ir.Sum(()), constraints=(), copies=None)
        if isinstance(subject, ir.Constraint):
            alone = replace(alone, constraints=(subject,))
        elif isinstance(subject, ir.Term) and isinstance(subject.function, Rank) and problem.maximize:
            family = Independent("matroid", problem.ground, subject.function.matroid)
            alone = replace(alone, constraints=(ir.Constraint(family, ir.Scope.AGENT, everyone),))
        elif isinstance(subject, ir.Term):
            sharing = (
                ir.Copies(np.zeros(problem.n, np.int64), np.full(problem.n, problem.k)) if problem.copies else None
            )
            alone = replace(alone, objective=ir.Sum((replace(subject, scale=everyone * 1.0),)), copies=sharing)
        self.formulation = formulate(Lifted(alone))
        self.separators = [separator for separator in self.formulation.separators if separator.required]

    def cuts(self, *variables: Any) -> list[Any]:
        """`variables` are the shares and, for a function, its values. Before any solve, the cuts at the empty set."""
        columns, values = flattened(*variables)
        unsolved, point = len(values) > 1 and np.isnan(values[1]).all(), np.nan_to_num(np.concatenate(values))
        places = self._places()
        found = []
        for separator in self.separators:
            if (cuts := separator.candidates(np.clip(point[places], *self._range()), Run())) is not None:
                matrix = sparse.csr_array(cuts.matrix)
                shape = matrix.shape[0], len(point)
                cuts = Cuts(sparse.csr_array((matrix.data, places[matrix.indices], matrix.indptr), shape), cuts.upper)
                found += constraints(cuts if unsolved else significant(cuts, point), columns)
        return found

    def _range(self) -> tuple[Floats, Floats]:
        return self.formulation.lower, self.formulation.upper

    def _places(self) -> ir.Ids:
        """Where each column of the formulation is among the variables."""
        shares, *others = self.formulation.columns
        places = [shares.ids]
        for block in others:
            ids, sizes = [axis.ids for axis in block.axes], [len(axis.domain or ()) for axis in block.axes]
            places.append(shares.size + (np.ravel_multi_index(ids, sizes) if ids else np.zeros(1, np.int64)))
        return np.concatenate(places)


def tangents(part: Part, level: Any, gain: Any) -> list[Any]:
    """For each gain above its curve, the tangent at its level."""
    function = part.subject.function if isinstance(part.subject, ir.Term) else None
    if not isinstance(function, Concave | SumOfConcave):
        raise MasoError(f"`{part.key}` has no concave curve")
    columns, values = flattened(level, gain)
    (at, height), curve = np.maximum(np.nan_to_num(values), 0), function.curve
    exponent = np.broadcast_to(function.parameter.dense[:, 0], len(at)) if curve is Curve.POW else 0.5
    if curve in (Curve.SQRT, Curve.POW):  # these start vertically, so touch them a little way in
        at = np.maximum(at, np.maximum((0.1 * height) ** (1 / exponent), 1e-12))
    slope = curve.slope(at, exponent)
    matrix = sparse.hstack([sparse.diags_array(-slope), sparse.eye_array(len(at))], format="csr")
    cuts = Cuts(matrix, curve(at, exponent) - slope * at)
    return constraints(significant(cuts, np.nan_to_num(np.concatenate(values))), columns)
