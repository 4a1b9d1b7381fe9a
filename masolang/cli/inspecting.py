"""The commands that look at a model without solving it: check, compile and methods."""

from __future__ import annotations

import warnings
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from masolang.cli import arguments, outputs, terminal
from masolang.cli.arguments import DataDir, DataFiles, Json, ModelFile, Settings
from masolang.cli.exits import Exit
from masolang.cli.progress import Meter
from masolang.errors import Diagnostic, MasoError, counted
from masolang.files import write_atomically

if TYPE_CHECKING:
    from masolang.planner.instance import Instance


class Format(StrEnum):
    IR = "ir"
    PYOMO = "pyomo"
    CVXPY = "cvxpy"
    LP = "lp"
    MPS = "mps"
    LATEX = "latex"


def check(
    model: ModelFile, json: Json = False, settings: Settings = None, data: DataFiles = None, data_dir: DataDir = None
) -> None:
    """Report every error in a model and its data, and warn of likely mistakes."""
    given = arguments.overrides(settings, data)
    from masolang.compiler import compile_source, read_model

    verdict = None
    diagnostics: tuple[Diagnostic, ...]
    try:
        with Meter():
            compiled = compile_source(read_model(model), path=str(model), data=given, data_dir=data_dir)
            diagnostics, problem = tuple(compiled.warnings()), compiled.problem
        verdict = f"{model} is valid: {counted(problem.k, 'agent')}, {counted(problem.n, 'element')}"
    except MasoError as fault:
        diagnostics = fault.diagnostics
    if json:
        found = [diagnostic.to_dict() for diagnostic in diagnostics]
        terminal.write(outputs.json_text({"format": 1, "valid": verdict is not None, "diagnostics": found}))
    else:
        terminal.diagnose(diagnostics)
        if verdict:
            terminal.show([terminal.styled(verdict + f", {counted(len(diagnostics), 'warning')}" * bool(diagnostics))])
    raise typer.Exit(Exit.OK if verdict else Exit.ERROR)


def compile(
    model: ModelFile,
    json: Json = False,
    emit: Annotated[Format | None, typer.Option(help="Print the model in this form instead of its plan.")] = None,
    integer: Annotated[bool, typer.Option("--integer", help="Emit the integer formulation.")] = False,
    minimize: Annotated[
        bool, typer.Option("--minimize", help="Negate a maximized objective in an LP or MPS file.")
    ] = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write --emit or --json to a file.")
    ] = None,
    method: Annotated[str | None, typer.Option(metavar="NAME", help="Show the plan of this route.")] = None,
    settings: Settings = None,
    data: DataFiles = None,
    data_dir: DataDir = None,
) -> None:
    """Show how a model will be solved and what is guaranteed, or emit its relaxation."""
    given, paths = arguments.overrides(settings, data), [output] if output else []
    if emit and (json or method):
        raise typer.BadParameter("--json and --method are for the plan, which --emit replaces")
    if integer and not emit:
        raise typer.BadParameter("--integer needs --emit")
    if minimize and not (emit and emit.value in ("lp", "mps")):
        raise typer.BadParameter("--minimize needs --emit lp or --emit mps")
    if output and not (emit or json):
        raise typer.BadParameter("-o needs --emit or --json")
    arguments.check_method(method)
    if output:
        outputs.check_writable(output)
    with Meter() as meter:
        loaded = arguments.load(model, given, data_dir)
        outputs.check_not_inputs(paths, [model, *loaded.files])
        meter.watch("planning")
        if emit:
            text = _emitted(loaded, emit, integer, minimize, given, data_dir)
        elif json:
            text = outputs.json_text(loaded.plan(method).to_dict())
        else:
            from masolang.cli import summary

            blocks = list(summary.of_plan(loaded, loaded.plan(method)))
    if output:
        write_atomically(output, text)
        terminal.note(f"Wrote {output}")
    elif emit or json:
        terminal.write(text)
    else:
        terminal.show(blocks)


def _emitted(
    model: Instance, form: Format, integer: bool, minimize: bool, given: dict[str, Any], data_dir: Path | None
) -> str:
    from masolang.emit import InexactWarning, SenseWarning
    from masolang.emit.text import emit

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InexactWarning)
        warnings.simplefilter("always", SenseWarning)
        text = emit(model, form.value, integer, given=given, data_dir=data_dir, minimize=minimize)
    terminal.diagnose(Diagnostic(str(warning.message), severity="warning") for warning in caught)
    return text


def methods(json: Json = False) -> None:
    """List the routes, with where each applies and the factor that it proves."""
    from masolang.planner.table import all_routes

    routes = [
        {"method": r.name, "senses": r.senses, "applies_to": r.applies_to, "factor": r.factor, "source": r.source}
        for r in all_routes()
    ]
    if json:
        terminal.write(outputs.json_text({"format": 1, "methods": routes}))
        return
    terminal.show(
        terminal.section(
            f"{route.name} ({', '.join(route.senses)})",
            terminal.table([("applies to", route.applies_to), ("factor", route.factor), ("source", route.source)]),
        )
        for route in all_routes()
    )
