"""A model as text in each format of `masoc compile --emit`."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from masolang.emit import InexactWarning, SenseWarning
from masolang.errors import MasoError, printable, quoted

if TYPE_CHECKING:
    from masolang.planner.instance import Instance

_SENSE = (
    "maximizes by an OBJSENSE section, which CBC ignores and GLPK refuses. "
    "For those, emit it with `--minimize`, which negates the objective"
)


def emit(
    model: Instance,
    format: str,
    integer: bool = False,
    given: Mapping[str, Any] | None = None,
    data_dir: Path | None = None,
    minimize: bool = False,
) -> str:
    """A script loads the model with the numbers and paths in `given`, and with `data_dir`.

    With `minimize`, an LP or MPS file of a maximizing model minimizes the negated objective.
    """
    match format:
        case "pyomo":
            from masolang.emit.pyomo_script import PyomoScript

            return PyomoScript(model, integer).text(given or {}, data_dir)
        case "cvxpy":
            from masolang.emit.cvxpy_script import CvxpyScript

            return CvxpyScript(model, integer).text(given or {}, data_dir)
        case "lp" | "mps":
            return _matrix_file(model, format, integer, minimize)
        case "latex":
            from masolang.emit.mathematics import latex_document

            return latex_document(model.lifted, _title(model), integer)
        case "ir":
            from masolang.emit.ir_text import ir_text

            return ir_text(model.lifted)
    raise MasoError(f"there is no format {quoted(format)}", "the formats are ir, pyomo, cvxpy, lp, mps and latex")


def _title(model: Instance) -> str:
    return printable(Path(model.compiled.path or "a model").name)


def _matrix_file(model: Instance, format: str, integer: bool, minimize: bool) -> str:
    from masolang.emit.matrix_files import lp_file, mps_file
    from masolang.emit.objects import formulation_of, left_out

    formulation = formulation_of(model, integer)
    notes = [f"The {'integer formulation' if integer else 'relaxation'} of {_title(model)}."]
    if gap := left_out(formulation.separators):
        notes.append(f"This file is not exact: {gap}.")
        advice = "`--emit pyomo` and `--emit cvxpy` add the rest as they are needed"
        warnings.warn(f"the {format.upper()} file is not exact: {gap}. {advice}", InexactWarning, stacklevel=3)
    if formulation.maximize and minimize:
        notes.append("The objective is negated: the model's maximum is minus this file's minimum.")
    elif formulation.maximize and format == "mps":
        notes.append(f"This file {_SENSE}.")
        warnings.warn(f"the MPS file {_SENSE}", SenseWarning, stacklevel=3)
    return (lp_file if format == "lp" else mps_file)(formulation, notes, formulation.maximize and not minimize)
