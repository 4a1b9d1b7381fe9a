"""The arguments that several commands share, and their checks."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from masolang.cli import terminal
from masolang.errors import MasoError, printable, quoted

if TYPE_CHECKING:
    from masolang.planner.instance import Instance
    from masolang.solver.options import Options

_MOST_POINTS = 10_000


def _data_option(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel="Data")


def solver_option(name: str, metavar: str | None, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel="Solving")


def output_option(kinds: str) -> Any:
    return typer.Option("--output", "-o", metavar="FILE", help=f"Also write {kinds} file. May be repeated.")


ModelFile = Annotated[Path, typer.Argument(metavar="MODEL", help="A .maso file.", readable=False)]
Json = Annotated[bool, typer.Option("--json", help="Print JSON instead of text.")]
Settings = Annotated[list[str] | None, _data_option("--set", "NAME=VALUE", "Give a scalar param a value.")]
DataFiles = Annotated[list[str] | None, _data_option("--data", "NAME=FILE", "Read a declaration from this file.")]
DataDir = Annotated[Path | None, _data_option("--data-dir", "DIR", "Look here for the model's data files.")]
Gap = Annotated[float | None, solver_option("--gap", "G", "Go on until the proven gap is at most G; 0 is exact.")]
TimeLimit = Annotated[float | None, solver_option("--time-limit", "SECONDS", "Work to close the gap for this long.")]
Effort = Annotated[str, solver_option("--effort", "quick|normal", "With quick, build one answer and do not search.")]
Method = Annotated[str | None, solver_option("--method", "NAME", "Force a route; `masoc methods` lists them.")]
Raw = Annotated[bool, solver_option("--raw", None, "Return one run of the route, with no improvement.")]
Seed = Annotated[int, solver_option("--seed", "N", "The seed of all random choices.")]
Threads = Annotated[int | None, solver_option("--threads", "N", "Use at most N threads.")]
Scheduler = Annotated[str | None, solver_option("--scheduler", "ADDRESS|local", "Run on a Dask cluster.")]


@contextlib.contextmanager
def as_usage() -> Iterator[None]:
    """Blame a fault on the command line rather than on the model."""
    try:
        yield
    except MasoError as fault:
        first = fault.diagnostics[0]
        raise typer.BadParameter(printable("; ".join(filter(None, [first.message, first.hint])))) from None


def check_method(method: str | None) -> None:
    if method is not None:
        from masolang.planner.table import route_named

        with as_usage():
            route_named(method)


def options(*values: Any, **named: Any) -> Options:
    from masolang.solver.options import Options

    with as_usage():
        checked = Options(*values, **named)
    check_method(checked.method)
    return checked


def overrides(settings: list[str] | None, files: list[str] | None) -> dict[str, Any]:
    """The `data` that --set and --data give. The last one for a name wins."""
    scalars = (_split(setting, "--set", "NAME=VALUE") for setting in settings or ())
    paths = (_split(file, "--data", "NAME=FILE") for file in files or ())
    return {
        **{name: _plain(_number(text, "--set")) for name, text in scalars},
        **{name: Path(text) for name, text in paths},
    }


def load(path: Path, data: dict[str, Any], data_dir: Path | None, defer: bool = False) -> Instance:
    """Prints the model's warnings. With `defer`, Parquet tables are left for a cluster's workers to read."""
    from masolang.cluster.loading import build_instance
    from masolang.compiler import read_model

    return build_instance(read_model(path), str(path), data, data_dir, True, terminal.diagnose, defer)


def sweep_points(text: str) -> tuple[str, list[float]]:
    """The name and the values of `budget=10..100:10`, `budget=1..5` or `budget=1,2,5`."""
    name, listed = _split(text, "the sweep", "NAME=FIRST..LAST:STEP or NAME=A,B,C")
    return name, [_plain(value) for part in listed.split(",") for value in _steps(part)]


def _steps(text: str) -> list[Decimal]:
    start, dots, rest = text.partition("..")
    first = _number(start, "the sweep")
    if not dots:
        return [first]
    end, colon, stride = rest.partition(":")
    last, step = _number(end, "the sweep"), abs(_number(stride, "the sweep")) if colon else Decimal(1)
    if not step:
        raise typer.BadParameter("the step must not be 0", param_hint="the sweep")
    if abs(last - first) >= step * _MOST_POINTS:
        raise typer.BadParameter(f"that is over {_MOST_POINTS:,} values; use a larger step", param_hint="the sweep")
    return [first + i * step.copy_sign(last - first) for i in range(int(abs(last - first) / step) + 1)]


def _split(text: str, option: str, form: str) -> tuple[str, str]:
    name, _, value = text.partition("=")
    if not name.strip() or not value:
        raise typer.BadParameter(f"expected {form}, not {quoted(text)}", param_hint=option)
    return name.strip(), value


def _number(text: str, option: str) -> Decimal:
    """Decimal, so that steps of 0.1 land on their end."""
    with contextlib.suppress(InvalidOperation):
        if (number := Decimal(text)).is_finite() and math.isfinite(number):
            return number
    raise typer.BadParameter(f"{quoted(text)} is not a finite number", param_hint=option)


def _plain(number: Decimal) -> float:
    return int(number) if number == int(number) and abs(number) < 2**53 else float(number)
