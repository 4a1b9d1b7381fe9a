"""A compiled model: the Python API."""

from __future__ import annotations

import os
import re
import time
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from masolang.compiler import Compiled, compile_source, read_model
from masolang.errors import MasoError
from masolang.families.bases import Bases
from masolang.families.oracle import OracleFamily
from masolang.functions.oracle import OracleFunction
from masolang.ir import Sets
from masolang.ir.lifted import Lifted
from masolang.planner.plan import Plan, Survey, make_plan
from masolang.solution import Evaluation, Solution
from masolang.solver.options import Options

FilePath = str | os.PathLike[str]
_PARQUET = re.compile(r"\.(parquet|pq)\b", re.IGNORECASE)


class Model:
    """Made by `masolang.compile` or `masolang.load`. It never changes, and may be solved from several threads."""

    def __init__(self, compiled: Compiled, seconds: float = 0.0) -> None:
        self._compiled, self._seconds = compiled, seconds

    @cached_property
    def _lifted(self) -> Lifted:
        return Lifted(self._compiled.problem)

    @cached_property
    def _survey(self) -> Survey:
        return Survey(self._lifted)

    @property
    def _files(self) -> tuple[Path, ...]:
        return self._compiled.files

    def plan(self, method: str | None = None) -> Plan:
        """The polynomial-time route with the best factor, or the one named."""
        return make_plan(self._survey, method)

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
    ) -> Solution:
        """A feasible answer with a proven bound.

        With neither `gap` nor `time_limit` the effort is fixed, and a seed always gives the same answer. `method`
        forces a route, and `raw` returns its one run as it is. `start` is an earlier answer, repaired if it no
        longer fits. `client` is a dask.distributed client, and `parts` the number of parts or seeds to spread over
        it. Ctrl-C returns the best answer so far.
        """
        sets = None if start is None else self._sets(start)
        options = Options(gap, time_limit, seed, method, raw, threads, sets, parts=parts)
        if client is None:
            return self._solve(options)
        from masolang.cluster.solving import solve_on_cluster

        return solve_on_cluster(self, options, client)

    def _solve(self, options: Options) -> Solution:
        started = time.monotonic()
        from masolang.solver.solve import solve

        result = solve(self.plan(options.method), options, started)
        seconds = time.monotonic() - started
        return Solution(self, result, options.seed, seconds, options.raw, options.time_limit)

    def evaluate(self, assignment: Solution | Mapping[Any, Any] | FilePath) -> Evaluation:
        """The value of an assignment and the constraints that it breaks. An agent left out gets nothing."""
        problem, sets = self._compiled.problem, self._sets(assignment)
        values = problem.agent_values(sets)
        by_agent = {problem.agents.given(agent): value for agent, value in enumerate(values)}
        return Evaluation(sum(values) + problem.joint_value(sets), list(problem.violations(sets)), by_agent)

    def _sets(self, assignment: Solution | Mapping[Any, Any] | FilePath) -> Sets:
        from masolang.data.assignments import read_assignment, resolve_assignment

        if isinstance(assignment, str | os.PathLike):
            return read_assignment(Path(assignment), self._compiled.problem)
        members = assignment.assignment if isinstance(assignment, Solution) else assignment
        if members is None:
            raise MasoError("that solution has no assignment")
        return resolve_assignment(members, self._compiled.problem)

    def to_pyomo(self, integer: bool = False) -> Any:
        """The relaxation, or the integer formulation, as a ConcreteModel with the assignment variables in `.x`."""
        from masolang.emit.objects import to_pyomo

        return to_pyomo(self, integer)

    def to_cvxpy(self, integer: bool = False) -> Any:
        """The same as a cvxpy.Problem, with the assignment variables in the variable named "x"."""
        from masolang.emit.objects import to_cvxpy

        return to_cvxpy(self, integer)

    def round(self, fractional: Any, seed: int = 0) -> Solution:
        """Round a solved model from `to_pyomo` or `to_cvxpy`, or a mapping. Only the .maso constraints are honoured."""
        from masolang.emit.objects import read_fractional
        from masolang.solver.rounding import round_point

        started = time.monotonic()
        result = round_point(self._survey, read_fractional(self._lifted, fractional), Options(seed=seed).seed)
        return Solution(self, result, seed, time.monotonic() - started, raw=True)

    def sweep(self, *arguments: Any, **keywords: Any) -> Any:
        """Solve for each value of a scalar param: `model.sweep(budget=range(10, 101, 10))`."""
        from masolang.sweep import sweep

        return sweep(self, *arguments, **keywords)

    def _oracle_calls(self) -> int:
        problem = self._compiled.problem
        families = (c.family.system if isinstance(c.family, Bases) else c.family for c in problem.constraints)
        parts = (*(term.function for term in problem.objective.walk()), *families)
        oracles = {
            oracle for part in parts if isinstance(part, OracleFunction | OracleFamily) for oracle in part.oracles
        }
        return sum(oracle.calls for oracle in oracles if oracle)

    def __repr__(self) -> str:
        problem = self._compiled.problem
        return f"<Model: {problem.sense} over {problem.k} {problem.agents.name} x {problem.n} {problem.ground.name}>"

    def _repr_html_(self) -> str:
        from masolang.report.display import model_html

        return model_html(self)


def compile(
    source: str, data: Mapping[str, Any] | None = None, *, data_dir: FilePath | None = None, files: bool = True
) -> Model:
    """Compile a model's text. `data` overrides any declaration's source. With `files=False` no file is read."""
    if not isinstance(source, str):
        raise MasoError(
            f"`compile` takes a model's text, not {type(source).__name__}", "use `masolang.load` for a file"
        )
    return _build(source, None, data, data_dir, files)


def load(
    path: FilePath, data: Mapping[str, Any] | None = None, *, data_dir: FilePath | None = None, files: bool = True
) -> Model:
    """Compile a .maso file. Its data files are looked for beside it, or in `data_dir`."""
    return _build(read_model(Path(path)), os.fspath(path), data, data_dir, files)


def _build(
    source: str,
    path: str | None,
    data: Mapping[str, Any] | None,
    data_dir: FilePath | None,
    files: bool,
    defer: bool = False,
) -> Model:
    """Large Parquet tables or, with `defer`, any are left unread, so that a cluster can read them in parts."""
    started = time.monotonic()
    folder = None if data_dir is None else Path(data_dir)
    paths = (each for each in data.values() if isinstance(each, os.PathLike)) if isinstance(data, Mapping) else ()
    if files and any(_PARQUET.search(str(text)) for text in (source, *paths)):
        from masolang.cluster.deferred import deferred

        if model := deferred(source, path, data, folder, defer):
            return model
    compiled = compile_source(source, path=path, data=data, data_dir=folder, files=files)
    return Model(compiled, time.monotonic() - started)
