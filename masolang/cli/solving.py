"""The commands about answers: solve, verify and sweep."""

from __future__ import annotations

import contextlib
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from masolang.cli import Exit, arguments, outputs, summary, terminal
from masolang.cli.arguments import (
    DataDir,
    DataFiles,
    Gap,
    Json,
    Method,
    ModelFile,
    Raw,
    Scheduler,
    Seed,
    Settings,
    Threads,
    TimeLimit,
)
from masolang.cli.progress import Meter
from masolang.errors import MasoError
from masolang.report import facts
from masolang.solver.options import Options

if TYPE_CHECKING:
    from masolang.explain.answer import Answer

_EXITS = {"optimal": Exit.OK, "feasible": Exit.OK, "infeasible": Exit.INFEASIBLE, "unknown": Exit.NO_ANSWER}


def _output_option(kinds: str) -> Any:
    return typer.Option("--output", "-o", metavar="FILE", help=f"Also write a {kinds} file. May be repeated.")


def solve(
    model: ModelFile,
    json: Json = False,
    output: Annotated[list[Path] | None, _output_option(".json, .csv or .html")] = None,
    gap: Gap = None,
    time_limit: TimeLimit = None,
    method: Method = None,
    raw: Raw = False,
    seed: Seed = 0,
    threads: Threads = None,
    start: Annotated[Path | None, arguments.solver_option("--start", "FILE", "Begin from an earlier answer.")] = None,
    scheduler: Scheduler = None,
    parts: Annotated[
        int | None, arguments.solver_option("--parts", "N", "Split the work into N parts or seeds.")
    ] = None,
    settings: Settings = None,
    data: DataFiles = None,
    data_dir: DataDir = None,
) -> None:
    """Find a feasible answer and prove a bound on the optimum."""
    given, paths = arguments.overrides(settings, data), output or []
    options = _options(gap, time_limit, seed, method, raw, threads, parts=parts)
    if raw and start:
        raise typer.BadParameter("--raw runs the route from nothing, so it cannot use --start")
    outputs.check_extensions(paths, outputs.solution_formats(method))
    from masolang.cluster.solving import solve_anywhere

    with _cluster(scheduler) as client, Meter(seconds=time_limit) as meter:
        loaded = arguments.load(model, given, data_dir, defer=client is not None)
        outputs.check_not_inputs(paths, loaded.files)
        meter.watch("planning")
        options = replace(options, start=loaded.sets(start) if start else None, watch=meter.watch)
        solution = solve_anywhere(loaded, options, client)
    try:
        if json:
            terminal.write(outputs.json_text(solution.to_dict()))
        else:
            terminal.show(summary.of_solution(solution))
    finally:  # a closed pipe must not cost the files
        outputs.save(_that_can_hold(solution, paths), solution, outputs.solution_formats(method))
    raise typer.Exit(_EXITS[solution.status])


def _options(*values: Any, **named: Any) -> Options:
    with arguments.as_usage():
        options = Options(*values, **named)
    arguments.check_method(options.method)
    return options


def _cluster(scheduler: str | None) -> contextlib.AbstractContextManager[Any]:
    if scheduler is None:
        return contextlib.nullcontext()
    if find_spec("distributed") is None:
        raise MasoError("--scheduler needs Dask", 'install the extra: `pip install ".[dask]"` in the masolang checkout')
    from masolang.cluster.connection import connect

    return connect(scheduler)


def _that_can_hold(solution: Answer, paths: list[Path]) -> list[Path]:
    """A CSV file with no rows would read as the empty answer, so there is none without an answer."""
    skipped = [path for path in paths if solution.value is None and path.suffix.lower() == ".csv"]
    for path in skipped:
        terminal.note(f"Did not write {path}: there is no assignment.")
    return [path for path in paths if path not in skipped]


def verify(
    model: ModelFile,
    solution: Annotated[Path, typer.Argument(metavar="SOLUTION", help="A .json or .csv assignment.", readable=False)],
    json: Json = False,
    settings: Settings = None,
    data: DataFiles = None,
    data_dir: DataDir = None,
) -> None:
    """Recompute the value of an assignment, and list the constraints that it breaks."""
    given = arguments.overrides(settings, data)
    with Meter():
        loaded = arguments.load(model, given, data_dir)
        evaluation = loaded.evaluate(solution)
    if json:
        agents = loaded.problem.agents
        values = {agents.show(agent): value for agent, value in enumerate(evaluation.agent_values.values())}
        verdict = {"format": 1, "feasible": evaluation.feasible, "value": evaluation.value}
        terminal.write(outputs.json_text({**verdict, "agent_values": values, "violations": evaluation.violations}))
    else:
        terminal.show(summary.of_evaluation(evaluation))
    raise typer.Exit(Exit.OK if evaluation.feasible else Exit.INFEASIBLE)


def sweep(
    model: ModelFile,
    points: Annotated[str, typer.Argument(metavar="NAME=VALUES", help="Such as budget=10..100:10 or budget=1,2,5.")],
    json: Json = False,
    output: Annotated[list[Path] | None, _output_option(".csv, .json, .html, .svg or .png")] = None,
    gap: Gap = None,
    time_limit: TimeLimit = None,
    method: Method = None,
    raw: Raw = False,
    seed: Seed = 0,
    threads: Threads = None,
    scheduler: Scheduler = None,
    settings: Settings = None,
    data: DataFiles = None,
    data_dir: DataDir = None,
) -> None:
    """Solve for each value of a scalar param, to see what each budget buys. Limits apply to each solve."""
    given, paths = arguments.overrides(settings, data), output or []
    name, values = arguments.sweep_points(points)
    if name in given:
        raise typer.BadParameter("a param cannot be both swept and set")
    options = _options(gap, time_limit, seed, method, raw, threads)
    outputs.check_extensions(paths, outputs.SWEEP_FORMATS)
    from masolang.explain.sweeping import run_sweep

    with _cluster(scheduler) as client, Meter(points=len(values)) as meter:
        loaded = arguments.load(model, {**given, name: values[0]}, data_dir)
        outputs.check_not_inputs(paths, loaded.files)
        meter.watch("solving")
        swept = run_sweep(loaded, name, values, replace(options, watch=meter.watch), client, meter.advance)
    try:
        if json:
            terminal.write(outputs.json_text(swept.to_dict()))
        else:
            header, rows = facts.sweep_table(swept)
            terminal.show([terminal.table(rows, header, numeric=range(len(header) - 1))])
    finally:
        outputs.save(paths, swept, outputs.SWEEP_FORMATS)
    if swept.interrupted:
        terminal.note(f"Interrupted after {len(swept)} of {len(values)} values.")
    exits = {_EXITS[solution.status] for solution in swept.solutions}
    raise typer.Exit(Exit.OK if Exit.OK in exits else max(exits, default=Exit.NO_ANSWER))
