"""The commands about answers: solve, verify and sweep."""

from __future__ import annotations

import contextlib
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any

import typer

from masolang.cli import arguments, outputs, terminal
from masolang.cli.arguments import (
    DataDir,
    DataFiles,
    Effort,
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
    solver_option,
)
from masolang.cli.exits import STATUS_EXITS, Exit
from masolang.cli.progress import Meter
from masolang.errors import MasoError


def _answer_option(name: str, metavar: str | None, text: str, **limits: Any) -> Any:
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel="Answers", **limits)


def solve(
    model: ModelFile,
    json: Json = False,
    output: Annotated[list[Path] | None, arguments.output_option("a .json, .csv or .html")] = None,
    gap: Gap = None,
    time_limit: TimeLimit = None,
    effort: Effort = "normal",
    method: Method = None,
    raw: Raw = False,
    seed: Seed = 0,
    threads: Threads = None,
    scheduler: Scheduler = None,
    parts: Annotated[int | None, solver_option("--parts", "N", "Split the work into N parts or seeds.")] = None,
    ranked: Annotated[bool, _answer_option("--ranked", None, "List the picks in order of what each adds.")] = False,
    start: Annotated[Path | None, _answer_option("--start", "FILE", "Begin from an earlier answer.")] = None,
    max_changes: Annotated[
        int | None, _answer_option("--max-changes", "M", "Add or drop at most M pairs of --start.", min=0)
    ] = None,
    alternatives: Annotated[
        int | None, _answer_option("--alternatives", "N", "Find up to N different answers, best first.", min=1)
    ] = None,
    distance: Annotated[
        int | None, _answer_option("--distance", "D", "Keep the alternatives at least D pairs apart.", min=1)
    ] = None,
    settings: Settings = None,
    data: DataFiles = None,
    data_dir: DataDir = None,
) -> None:
    """Find a feasible answer and prove a bound on the optimum."""
    given, paths = arguments.overrides(settings, data), output or []
    options = arguments.options(gap, time_limit, seed, method, raw, threads, parts=parts, effort=effort)
    misuses = (
        (raw and start, "--raw runs the route from nothing, so it cannot use --start"),
        (max_changes is not None and not start, "--max-changes counts changes from an earlier answer: give --start"),
        (distance and not alternatives, "--distance needs --alternatives"),
        (alternatives and max_changes is not None, "--alternatives and --max-changes cannot be used together"),
    )
    if misuse := next((message for happened, message in misuses if happened), None):
        raise typer.BadParameter(misuse)
    outputs.check_extensions(paths, outputs.ANSWER_FORMATS)
    from masolang.cli import summary
    from masolang.questions.alternatives import alternatives as find_alternatives
    from masolang.questions.restart import solve_from

    with _cluster(scheduler) as client, Meter(seconds=time_limit) as meter:
        instance = arguments.load(model, given, data_dir, defer=client is not None)
        outputs.check_not_inputs(paths, instance.files)
        meter.watch("planning")
        options = replace(options, watch=meter.watch)
        if alternatives:
            options = replace(options, start=instance.surviving_sets(start)[0] if start else None)
            answers = find_alternatives(instance, alternatives, distance or 1, options, client)
        else:
            answers = [solve_from(instance, options, start, max_changes, client)]
    best = answers[0]
    found = outputs.Found(best, method, ranked, answers if alternatives and best.sets is not None else ())
    try:
        if json:
            terminal.write(outputs.json_text(found.to_dict()))
        else:
            terminal.show(summary.of_answer(best, options, ranked, found.alternatives))
    finally:  # a closed pipe must not cost the files
        outputs.save_answer(paths, found)
    raise typer.Exit(STATUS_EXITS[best.status])


def _cluster(scheduler: str | None) -> contextlib.AbstractContextManager[Any]:
    if scheduler is None:
        return contextlib.nullcontext()
    if find_spec("distributed") is None:
        raise MasoError("--scheduler needs Dask", 'install the extra: `pip install ".[dask]"` in the masolang checkout')
    from masolang.cluster.connection import connect

    return connect(scheduler)


def sweep(
    model: ModelFile,
    points: Annotated[str, typer.Argument(metavar="NAME=VALUES", help="Such as budget=10..100:10 or budget=1,2,5.")],
    json: Json = False,
    output: Annotated[list[Path] | None, arguments.output_option("a .csv, .json, .html, .svg or .png")] = None,
    gap: Gap = None,
    time_limit: TimeLimit = None,
    effort: Effort = "normal",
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
    options = arguments.options(gap, time_limit, seed, method, raw, threads, effort=effort)
    outputs.check_extensions(paths, outputs.SWEEP_FORMATS)
    from masolang.explain.sweeping import run_sweep
    from masolang.report import facts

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
    exits = {STATUS_EXITS[solution.status] for solution in swept.solutions}
    raise typer.Exit(Exit.OK if Exit.OK in exits else max(exits, default=Exit.NO_ANSWER))
