"""A compiled model: the Python API."""

from __future__ import annotations

import os
import time
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from masolang.cluster.loading import build_instance
from masolang.compiler import read_model
from masolang.errors import Diagnostic, MasoError, MasoWarning
from masolang.ir.lifted import Lifted
from masolang.plan import Plan
from masolang.planner.instance import Evaluation, FilePath, Instance
from masolang.solution import Solution
from masolang.solver.options import Options


class Model:
    """Made by `masolang.compile` or `masolang.load`. It never changes, and may be solved from several threads."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance

    @property
    def _lifted(self) -> Lifted:
        return self._instance.lifted

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        """Likely mistakes, as `masoc check` lists them. Compiling issued each as a `MasoWarning`."""
        return self._instance.warnings

    def with_data(self, data: Mapping[str, Any]) -> Model:
        """A new model with these inputs replaced. Whatever does not rest on them is reused, and no text is parsed.

        A set that took its size from an array may change size. Likely mistakes are in its `warnings`, and only
        those about how the new data was read are issued.
        """
        renewed = self._instance.with_data(data)
        if notes := renewed.compiled.notes:
            _warn([note for note in notes if note not in self._instance.compiled.notes], stacklevel=3)
        return Model(renewed)

    def plan(self, method: str | None = None) -> Plan:
        """The polynomial-time route with the best factor, or the one named."""
        return Plan(self._instance.plan(method))

    def solve(
        self,
        gap: float | None = None,
        time_limit: float | None = None,
        seed: int = 0,
        method: str | None = None,
        raw: bool = False,
        *,
        threads: int | None = None,
        start: Solution | Mapping[Any, Any] | FilePath | None = None,
        client: Any = None,
        parts: int | None = None,
        effort: str = "normal",
        max_changes: int | None = None,
    ) -> Solution:
        """A feasible answer with a proven bound.

        With neither `gap` nor `time_limit` the effort is fixed, and a seed always gives the same answer. `method`
        forces a route, and `raw` returns its one run as it is. `start` is an earlier answer, repaired if it no
        longer fits, and `max_changes` is the most pairs that may be added to it or dropped from it. `client` is a
        dask.distributed client, and `parts` the number of parts or seeds to spread over it. `effort="quick"` stops
        at the first answer and a cheap bound. Ctrl-C returns the best answer so far.
        """
        from masolang.questions.restart import solve_from

        options = Options(gap, time_limit, seed, method, raw, threads, parts=parts, effort=effort)
        members = None if start is None else _members(start)
        return Solution(solve_from(self._instance, options, members, max_changes, client))

    def alternatives(
        self,
        count: int,
        distance: int = 1,
        *,
        gap: float | None = None,
        time_limit: float | None = None,
        seed: int = 0,
        method: str | None = None,
        raw: bool = False,
        threads: int | None = None,
        start: Solution | Mapping[Any, Any] | FilePath | None = None,
        client: Any = None,
        parts: int | None = None,
        effort: str = "normal",
    ) -> list[Solution]:
        """Up to `count` answers, best first, each at least `distance` pairs from those before it.

        Swapping two identical agents makes no distance. With `gap=0` each answer is the best such, and its bound
        always speaks of the answers that keep that distance. The time limit is for them all.
        """
        from masolang.questions.alternatives import alternatives

        sets = None if start is None else self._instance.surviving_sets(_members(start))[0]
        options = Options(gap, time_limit, seed, method, raw, threads, sets, parts=parts, effort=effort)
        found = alternatives(self._instance, count, distance, options, client)
        return [Solution(each) for each in found if each.sets is not None]

    def evaluate(self, assignment: Solution | Mapping[Any, Any] | FilePath) -> Evaluation:
        """The value of an assignment and the constraints that it breaks. An agent left out gets nothing."""
        return self._instance.evaluate(_members(assignment))

    def to_pyomo(self, integer: bool = False) -> Any:
        """The relaxation, or the integer formulation, as a ConcreteModel with the assignment variables in `.x`."""
        from masolang.emit.objects import to_pyomo

        return to_pyomo(self._instance, integer)

    def to_cvxpy(self, integer: bool = False) -> Any:
        """The same as a cvxpy.Problem, with the assignment variables in the variable named "x"."""
        from masolang.emit.objects import to_cvxpy

        return to_cvxpy(self._instance, integer)

    def round(self, fractional: Any, seed: int = 0) -> Solution:
        """Round a solved model from `to_pyomo` or `to_cvxpy`, or a mapping. Only the .maso constraints are honoured."""
        from masolang.emit.objects import read_fractional
        from masolang.explain.answer import Answer
        from masolang.solver.rounding import round_point

        started = time.monotonic()
        result = round_point(self._instance.survey, read_fractional(self._lifted, fractional), Options(seed=seed).seed)
        return Solution(Answer(self._instance, result, seed, time.monotonic() - started, raw=True))

    def sweep(self, *arguments: Any, **keywords: Any) -> Any:
        """Solve for each value of a scalar param: `model.sweep(budget=range(10, 101, 10))`."""
        from masolang.sweep import sweep

        return sweep(self._instance, *arguments, **keywords)

    def __repr__(self) -> str:
        return f"<Model: {self._instance.describe()}>"

    def _repr_html_(self) -> str:
        from masolang.report.display import model_html

        return model_html(self._instance)


def compile(
    source: str, data: Mapping[str, Any] | None = None, *, data_dir: FilePath | None = None, files: bool = True
) -> Model:
    """Compile a model's text. `data` overrides any declaration's source. With `files=False` no file is read."""
    if not isinstance(source, str):
        raise MasoError(
            f"`compile` takes a model's text, not {type(source).__name__}", "use `masolang.load` for a file"
        )
    return Model(build_instance(source, None, data, data_dir, files, _warn))


def load(
    path: FilePath, data: Mapping[str, Any] | None = None, *, data_dir: FilePath | None = None, files: bool = True
) -> Model:
    """Compile a .maso file. Its data files are looked for beside it, or in `data_dir`."""
    return Model(build_instance(read_model(Path(path)), os.fspath(path), data, data_dir, files, _warn))


def _warn(diagnostics: Sequence[Diagnostic], stacklevel: int = 4) -> None:
    """Issue each at the user's own call."""
    for diagnostic in diagnostics:
        warnings.warn(MasoWarning(diagnostic), stacklevel=stacklevel)


def instance_of(model: Model) -> Instance:
    """For the package's own use."""
    return model._instance


def _members(assignment: Solution | Mapping[Any, Any] | FilePath) -> Mapping[Any, Any] | FilePath:
    members = assignment.assignment if isinstance(assignment, Solution) else assignment
    if members is None:
        raise MasoError("that solution has no assignment")
    return members
