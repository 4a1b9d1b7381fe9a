"""One model, solved for each value of a scalar param."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np

from masolang.errors import MasoError, quoted
from masolang.frames import Tabular
from masolang.ir import Problem, Sets
from masolang.model import Model
from masolang.solution import FORMAT, Solution
from masolang.solver.options import Options

if TYPE_CHECKING:
    from masolang.solver.solve import Result

_FIGURES = ("status", "value", "bound", "gap", "method")


@dataclass(frozen=True, repr=False)
class Sweep(Tabular):
    """`solutions[i]` is the answer with `param` at `values[i]`. After Ctrl-C, it has the points that were reached."""

    param: str
    values: list[float]
    solutions: list[Solution]
    interrupted: bool = False

    def __len__(self) -> int:
        return len(self.values)

    def __iter__(self) -> Iterator[tuple[float, Solution]]:
        return zip(self.values, self.solutions, strict=True)

    def _slopes(self) -> list[float | None]:
        """The change in value for each unit of the param, since the point before."""
        found = [solution.value for solution in self.solutions]
        return [
            None if before is None or after is None or start == end else (after - before) / (end - start)
            for start, end, before, after in zip([0, *self.values], self.values, [None, *found], found, strict=False)
        ]

    def _columns(self) -> dict[str, list[Any]]:
        columns = {name: [getattr(solution, name) for solution in self.solutions] for name in _FIGURES}
        columns |= {"per_unit": self._slopes(), "seconds": [solution.seconds["solve"] for solution in self.solutions]}
        return {self.param + "_" * (self.param in columns): self.values, **columns}

    def to_dict(self) -> dict[str, Any]:
        columns = self._columns()
        points = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        return {"format": FORMAT, "param": self.param, "interrupted": self.interrupted, "points": points}

    def __repr__(self) -> str:
        return f"<Sweep of {self.param} over {len(self)} values>"

    def _repr_html_(self) -> str:
        from masolang.report.display import sweep_html

        return sweep_html(self)


def sweep(
    model: Model,
    param: str | None = None,
    values: Iterable[float] | None = None,
    /,
    *,
    gap: float | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    method: str | None = None,
    raw: bool = False,
    threads: int | None = None,
    client: Any = None,
    **named: Iterable[float],
) -> Sweep:
    """Name the param by keyword, or by position if an option has its name. The options apply to each solve."""
    swept: list[tuple[Any, Any]] = [*named.items(), *([(param, values)] if param is not None else [])]
    if len(swept) != 1 or not isinstance(swept[0][0], str):
        raise MasoError("a sweep takes exactly one param", "write `model.sweep(budget=range(10, 101, 10))`")
    name, points = swept[0]
    return run_sweep(model, name, _numbers(name, points), Options(gap, time_limit, seed, method, raw, threads), client)


def _numbers(name: str, points: Any) -> list[float]:
    listed = list(points) if np.iterable(points) and not isinstance(points, str) else []
    if not listed or not all(isinstance(point, Real) for point in listed):
        raise MasoError(f"the values of {quoted(name)} must be a list of one or more numbers")
    return [int(point) if isinstance(point, Integral) else float(point) for point in listed]


def run_sweep(
    model: Model,
    param: str,
    values: list[float],
    options: Options,
    client: Any = None,
    advance: Callable[[], None] = lambda: None,
) -> Sweep:
    runs = _in_turn(model, param, values, options) if client is None else _spread(model, param, values, options, client)
    solutions: list[Solution] = []
    with contextlib.suppress(KeyboardInterrupt):
        for solution in runs:
            solutions.append(solution)
            advance()
            if solution.interrupted:
                break
    interrupted = len(solutions) < len(values) or solutions[-1].interrupted
    return Sweep(param, values[: len(solutions)], solutions, interrupted)


def _at(model: Model, param: str, value: float) -> Model:
    started = time.monotonic()
    try:
        compiled = model._compiled.rebind(**{param: value})
    except MasoError as fault:
        placed = (replace(each, message=f"with {param} = {value}: {each.message}") for each in fault.diagnostics)
        raise MasoError(placed) from None
    return Model(compiled, time.monotonic() - started)


def _in_turn(model: Model, param: str, values: list[float], options: Options) -> Iterator[Solution]:
    start, source = None, model._compiled.problem
    for value in values:
        point = _at(model, param, value)
        problem = point._compiled.problem
        solution = point._solve(replace(options, start=start and _carried(start, source, problem)))
        if solution._sets is not None:
            start, source = solution._sets, problem
        yield solution


def _carried(sets: Sets, source: Problem, target: Problem) -> Sets:
    """The answer in the next point's ids. A param that ends a range changes the sets themselves."""
    if source.ground is target.ground and source.agents is target.agents:
        return sets
    held = dict(zip(source.agents.labels, sets, strict=True))
    labels = ([source.ground.labels[v] for v in held.get(agent, ())] for agent in target.agents.labels)
    ids = target.ground.ids
    return [np.array([ids[label] for label in own if label in ids], np.int64) for own in labels]


def _spread(model: Model, param: str, values: list[float], options: Options, client: Any) -> Iterator[Solution]:
    """Each point is a task of its own, with no warm start, so the answers do not depend on the workers."""
    from dask import delayed

    shared, options = delayed(model._compiled, traverse=False), replace(options, watch=None)
    futures = client.compute([delayed(_solve_point)(shared, param, value, options) for value in values])
    try:
        for value, future in zip(values, futures, strict=True):
            result, seconds = future.result()
            yield Solution(_at(model, param, value), result, options.seed, seconds, options.raw)
    finally:
        client.cancel(futures)


def _solve_point(compiled: Any, param: str, value: float, options: Options) -> tuple[Result, float]:
    solution = _at(Model(compiled), param, value)._solve(options)
    return solution._result, solution.seconds["solve"]
