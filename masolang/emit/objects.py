"""The lowered formulation as live Pyomo and cvxpy objects."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import numpy as np

from masolang.algebra.cuts import Separator
from masolang.algebra.matrix import Formulation
from masolang.emit import InexactWarning
from masolang.emit.fractional import assignment_variable, library_of, read_fractional
from masolang.errors import MasoError
from masolang.lp.formulating import formulate

if TYPE_CHECKING:
    from masolang.planner.instance import Instance

__all__ = ["broken_rows", "read_fractional", "to_cvxpy", "to_pyomo"]

_FORMULATIONS: WeakKeyDictionary[Instance, dict[bool, Formulation]] = WeakKeyDictionary()


def formulation_of(model: Instance, integer: bool) -> Formulation:
    known = _FORMULATIONS.setdefault(model, {})
    if integer not in known:
        known[integer] = formulate(model.lifted, integer)
    return known[integer]


def left_out(separators: Iterable[Separator]) -> str:
    """What the listed rows do not say, in words. Empty if they say everything."""
    origins = {str(separator.origin): None for separator in separators if separator.required}
    if not origins:
        return ""
    return (
        f"the rows for {', '.join(origins)} are too many to list, so only some are included: "
        "the optimum is a bound, and a solution may break the model or misjudge its value"
    )


def _warn(separators: Iterable[Separator]) -> None:
    if gap := left_out(separators):
        loop = "add `masolang.scripting.separate(model, solved)` and solve again until it returns nothing"
        warnings.warn(f"{gap}. To close the gap, {loop}", InexactWarning, stacklevel=4)


def to_pyomo(model: Instance, integer: bool = False) -> Any:
    from masolang.emit.pyomo_model import PyomoColumns

    formulation = formulation_of(model, bool(integer))
    _warn(formulation.separators)
    return PyomoColumns(formulation).build()


def to_cvxpy(model: Instance, integer: bool = False) -> Any:
    from masolang.emit.cvxpy_problem import CvxpyColumns, separators_needed

    formulation = formulation_of(model, bool(integer))
    _warn(separators_needed(formulation))
    return CvxpyColumns(formulation).build()


def broken_rows(model: Instance, solved: Any) -> list[Any]:
    """The rows that were left out and that the solution breaks, as constraints of its own library."""
    from masolang.emit.separation import constraints, significant

    if not (library := library_of(solved)):
        raise MasoError(f"`separate` takes a solved Pyomo model or cvxpy problem, not {type(solved).__name__}")
    read_fractional(model.lifted, solved)  # raises if it is unsolved or foreign
    columns: Any
    if library == "pyomo":
        from masolang.emit.pyomo_model import PyomoColumns

        formulation = formulation_of(model, any(share.is_integer() for share in solved.x.values()))
        separators, columns = list(formulation.separators), PyomoColumns(formulation).found_in(solved)
        point = np.array([column.value or 0.0 for column in columns], np.float64)
    else:
        from masolang.emit.cvxpy_problem import CvxpyColumns, separators_needed

        formulation = formulation_of(model, bool(assignment_variable(solved).attributes["boolean"]))
        separators, columns = separators_needed(formulation), CvxpyColumns(formulation).found_in(solved)
        point = np.array(columns.value, np.float64)
    found = (separator.separate(point) for separator in separators if separator.required)
    return [row for cuts in found if cuts for row in constraints(significant(cuts, point), columns)]
