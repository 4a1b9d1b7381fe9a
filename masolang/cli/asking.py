"""The commands that question an answer which the user has: verify and why."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path
from typing import Annotated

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
    Seed,
    Settings,
    Threads,
    TimeLimit,
)
from masolang.cli.exits import STATUS_EXITS, Exit
from masolang.cli.progress import Meter

SolutionFile = Annotated[Path, typer.Argument(metavar="SOLUTION", help="A .json or .csv assignment.", readable=False)]


def verify(
    model: ModelFile,
    solution: SolutionFile,
    json: Json = False,
    settings: Settings = None,
    data: DataFiles = None,
    data_dir: DataDir = None,
) -> None:
    """Recompute the value of an assignment, and list the constraints that it breaks."""
    given = arguments.overrides(settings, data)
    from masolang.cli import summary
    from masolang.explain.breakdown import break_down

    with Meter():
        instance = arguments.load(model, given, data_dir)
        sets = instance.sets(solution)
        evaluation, breakdown = instance.evaluate_sets(sets), break_down(instance.problem, sets)
    if json:
        names = map(instance.problem.agents.show, range(instance.problem.k))
        found = {
            "format": 1,
            "feasible": evaluation.feasible,
            "value": _finite(evaluation.value),
            "agent_values": dict(zip(names, map(_finite, evaluation.agent_values.values()), strict=True)),
            "violations": evaluation.violations,
            "breakdown": [each.to_dict() for each in breakdown],
        }
        terminal.write(outputs.json_text(found))
    else:
        terminal.show(summary.of_evaluation(evaluation, breakdown))
    raise typer.Exit(Exit.OK if evaluation.feasible else Exit.INFEASIBLE)


def _finite(value: float) -> float | None:
    """JSON has no infinity."""
    return value if math.isfinite(value) else None


def why(
    model: ModelFile,
    solution: SolutionFile,
    element: Annotated[str, typer.Argument(metavar="ELEMENT", help="A member of the ground set; a,b for a pair.")],
    agent: Annotated[str | None, typer.Argument(metavar="[AGENT]", help="Ask about this agent alone.")] = None,
    json: Json = False,
    output: Annotated[list[Path] | None, arguments.output_option("the other answer to a .json, .csv or .html")] = None,
    gap: Gap = None,
    time_limit: TimeLimit = None,
    effort: Effort = "normal",
    method: Method = None,
    seed: Seed = 0,
    threads: Threads = None,
    settings: Settings = None,
    data: DataFiles = None,
    data_dir: DataDir = None,
) -> None:
    """Say what it would cost to reverse one choice: to drop an element that was chosen, or add one that was not."""
    given, paths = arguments.overrides(settings, data), output or []
    options = arguments.options(gap, time_limit, seed, method, threads=threads, effort=effort)
    outputs.check_extensions(paths, outputs.ANSWER_FORMATS)
    from masolang.questions.why import ask_why

    with Meter(seconds=time_limit) as meter:
        instance = arguments.load(model, given, data_dir)
        outputs.check_not_inputs(paths, instance.files)
        verdict = ask_why(instance, instance.sets(solution), element, agent, replace(options, watch=meter.watch))
    try:
        if json:
            terminal.write(outputs.json_text(verdict.to_dict()))
        else:
            terminal.show([terminal.lines([str(verdict)])])
    finally:
        outputs.save_answer(paths, outputs.Found(verdict.forced, method))
    raise typer.Exit(STATUS_EXITS[verdict.forced.status])
