"""Output files: refused before the work starts, and written by their extension."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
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
        terminal.note(f"Wrote {path}. Open it in a browser." if path.suffix.lower() == ".html" else f"Wrote {path}")


@dataclass(frozen=True)
class Found:
    """An answer, with what was asked for beside it. `method` is the route that was forced, if any."""

    answer: Answer
    method: str | None = None
    ranked: bool = False
    alternatives: Sequence[Answer] = ()  # the answer itself is the first

    def to_dict(self) -> dict[str, Any]:
        fields = self._fields(self.answer)
        return fields | {"alternatives": list(map(self._fields, self.alternatives))} if self.alternatives else fields

    def _fields(self, answer: Answer) -> dict[str, Any]:
        if not self.ranked:
            return answer.to_dict()
        problem, ranking = answer.instance.problem, answer.ranking
        picks = ranking and [
            {"agent": problem.agents.show(agent), "element": problem.ground.labels[element], "gain": gain}
            for agent, element, gain in zip(ranking.agents, ranking.elements, ranking.gains.tolist(), strict=True)
        ]
        return answer.to_dict() | {"ranking": picks}


def _answer_csv(found: Found) -> str:
    from masolang.data.assignments import assignment_csv
    from masolang.ir.arrays import pairs_of

    rows: list[tuple[Any, ...]] = []
    for place, answer in enumerate(found.alternatives or [found.answer], 1):
        if found.ranked and (ranking := answer.ranking):
            columns = [ranking.agents, ranking.elements, range(1, len(ranking.gains) + 1), ranking.gains.tolist()]
        else:
            columns = list(pairs_of(answer.sets or []))
        rows += ((*row, place) if found.alternatives else row for row in zip(*columns, strict=True))
    extras = (["rank", "gain"] if found.ranked else []) + (["alternative"] if found.alternatives else [])
    return assignment_csv(found.answer.instance.problem, rows, extras)


def _answer_page(found: Found) -> str:
    from masolang.report.page import solution_page

    answer = found.answer
    plan = answer.instance.plan(answer.method if answer.instance.partial else found.method)
    return solution_page(answer, plan, found.alternatives)


def save_answer(paths: Sequence[Path], found: Found) -> None:
    """A CSV file with no rows would read as the empty answer, so there is none without an answer."""
    skipped = [path for path in paths if found.answer.sets is None and path.suffix.lower() == ".csv"]
    for path in skipped:
        terminal.note(f"Did not write {path}: there is no assignment.")
    save([path for path in paths if path not in skipped], found, ANSWER_FORMATS)


def _sweep_page(sweep: Series) -> str:
    from masolang.report.page import sweep_page

    return sweep_page(sweep)


def _sweep_chart(sweep: Series, format: str) -> bytes:
    from masolang.report import charts

    return charts.image(charts.sweep_figure(sweep), format)


ANSWER_FORMATS: dict[str, Callable[[Found], str | bytes]] = {
    ".json": lambda found: json_text(found.to_dict()),
    ".csv": _answer_csv,
    ".html": _answer_page,
}
SWEEP_FORMATS: dict[str, Callable[[Series], str | bytes]] = {
    ".json": lambda sweep: json_text(sweep.to_dict()),
    ".csv": lambda sweep: polars_frame(sweep.columns()).write_csv(),
    ".html": _sweep_page,
    ".svg": lambda sweep: _sweep_chart(sweep, "svg"),
    ".png": lambda sweep: _sweep_chart(sweep, "png"),
}
