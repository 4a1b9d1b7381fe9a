"""Output files: refused before the work starts, and written by their extension."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import typer

from masolang.cli import terminal
from masolang.errors import MasoError, alternatives, quoted
from masolang.files import write_atomically
from masolang.frames import polars_frame

if TYPE_CHECKING:
    from masolang.explain.answer import Answer
    from masolang.explain.sweeping import Series

Result = TypeVar("Result")


def json_text(fields: Mapping[str, Any]) -> str:
    """One line for each field: easy to scan, and short however large the assignment."""
    return "{\n" + ",\n".join(f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in fields.items()) + "\n}\n"


def check_extensions(paths: Iterable[Path], extensions: Collection[str]) -> None:
    for path in paths:
        if path.suffix.lower() not in extensions:
            raise typer.BadParameter(f"{quoted(path)} must end in {alternatives(list(extensions))}", param_hint="-o")
        check_writable(path)


def check_writable(path: Path) -> None:
    folder = os.path.dirname(os.path.realpath(path))
    if os.path.isdir(path):
        raise MasoError(f"cannot write {path}: it is a folder")
    if not os.path.isdir(folder):
        raise MasoError(f"cannot write {path}: there is no folder {path.parent}")
    if not os.access(path if os.path.exists(path) else folder, os.W_OK):
        raise MasoError(f"cannot write {path}: permission denied")


def check_not_inputs(paths: Iterable[Path], inputs: Collection[Path]) -> None:
    for path in paths:
        if os.path.isfile(path) and any(os.path.exists(other) and path.samefile(other) for other in inputs):
            raise typer.BadParameter(f"the model reads {quoted(path)}, so it cannot be the output", param_hint="-o")


def save(paths: Iterable[Path], result: Result, formats: Mapping[str, Callable[[Result], str | bytes]]) -> None:
    for path in paths:
        write_atomically(path, formats[path.suffix.lower()](result))
        terminal.note(f"Wrote {path}" + ". Open it in a browser." * (path.suffix.lower() == ".html"))


def _solution_csv(solution: Answer) -> str:
    from masolang.data.assignments import assignment_csv

    return assignment_csv(solution.instance.problem, solution.sets or [])


def _solution_page(solution: Answer, method: str | None) -> str:
    from masolang.report.page import solution_page

    on_cluster = solution.method if solution.method == "distributed-greedy" else None
    return solution_page(solution, solution.instance.plan(method or on_cluster))


def _sweep_page(sweep: Series) -> str:
    from masolang.report.page import sweep_page

    return sweep_page(sweep)


def _sweep_chart(sweep: Series, format: str) -> bytes:
    from masolang.report import charts

    return charts.image(charts.sweep_figure(sweep), format)


def solution_formats(method: str | None) -> dict[str, Callable[[Answer], str | bytes]]:
    """`method` is the route that was forced, if any, since the report shows its plan."""
    return {
        ".json": lambda solution: json_text(solution.to_dict()),
        ".csv": _solution_csv,
        ".html": lambda solution: _solution_page(solution, method),
    }


SWEEP_FORMATS: dict[str, Callable[[Series], str | bytes]] = {
    ".json": lambda sweep: json_text(sweep.to_dict()),
    ".csv": lambda sweep: polars_frame(sweep.columns()).write_csv(),
    ".html": _sweep_page,
    ".svg": lambda sweep: _sweep_chart(sweep, "svg"),
    ".png": lambda sweep: _sweep_chart(sweep, "png"),
}
