"""One model, solved for each value of a scalar param."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from masolang.errors import MasoError
from masolang.explain.answer import FORMAT, Answer, answer
from masolang.ir import Problem, Sets
from masolang.planner.instance import Instance
from masolang.solver.options import Options

if TYPE_CHECKING:
    from masolang.solver.solve import Result

_FIGURES = ("status", "value", "bound", "gap", "method")


@dataclass(frozen=True, repr=False)
class Series:
    """What the public `Sweep` wraps. `solutions[i]` is the answer with `param` at `values[i]`."""

    param: str
    values: list[float]
    solutions: list[Answer]
    interrupted: bool = False

    def __len__(self) -> int:
        return len(self.values)

    def __iter__(self) -> Iterator[tuple[float, Answer]]:
        return zip(self.values, self.solutions, strict=True)

    def slopes(self) -> list[float | None]:
        """The change in value for each unit of the param, since the point before."""
        found = [solution.value for solution in self.solutions]
        return [
            None if before is None or after is None or start == end else (after - before) / (end - start)
            for start, end, before, after in zip([0, *self.values], self.values, [None, *found], found, strict=False)
        ]

    def columns(self) -> dict[str, list[Any]]:
        columns = {name: [getattr(solution, name) for solution in self.solutions] for name in _FIGURES}
        columns |= {"per_unit": self.slopes(), "seconds": [solution.seconds["solve"] for solution in self.solutions]}
        return {self.param + "_" * (self.param in columns): self.values, **columns}

    def to_dict(self) -> dict[str, Any]:
        columns = self.columns()
        points = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        return {"format": FORMAT, "param": self.param, "interrupted": self.interrupted, "points": points}


def run_sweep(
    model: Instance,
    param: str,
    values: list[float],
    options: Options,
    client: Any = None,
    advance: Callable[[], None] = lambda: None,
) -> Series:
    runs = _in_turn(model, param, values, options) if client is None else _spread(model, param, values, options, client)
    solutions: list[Answer] = []
    with contextlib.suppress(KeyboardInterrupt):
        for solution in runs:
            solutions.append(solution)
            advance()
            if solution.interrupted:
                break
    interrupted = len(solutions) < len(values) or solutions[-1].interrupted
    return Series(param, values[: len(solutions)], solutions, interrupted)


def _at(model: Instance, param: str, value: float) -> Instance:
    started = time.monotonic()
    try:
        compiled = model.compiled.with_data({param: value})
    except MasoError as fault:
        placed = (replace(each, message=f"with {param} = {value}: {each.message}") for each in fault.diagnostics)
        raise MasoError(placed) from None
    return Instance(compiled, time.monotonic() - started)


def _in_turn(model: Instance, param: str, values: list[float], options: Options) -> Iterator[Answer]:
    start, source = None, model.problem
    for value in values:
        point = _at(model, param, value)
        problem = point.problem
        solution = answer(point, replace(options, start=start and _carried(start, source, problem)))
        if solution.sets is not None:
            start, source = solution.sets, problem
        yield solution


def _carried(sets: Sets, source: Problem, target: Problem) -> Sets:
    """The answer in the next point's ids. A param that ends a range changes the sets themselves."""
    if source.ground is target.ground and source.agents is target.agents:
        return sets
    held = dict(zip(source.agents.labels, sets, strict=True))
    labels = ([source.ground.labels[v] for v in held.get(agent, ())] for agent in target.agents.labels)
    ids = target.ground.ids
    return [np.array([ids[label] for label in own if label in ids], np.int64) for own in labels]


def _spread(model: Instance, param: str, values: list[float], options: Options, client: Any) -> Iterator[Answer]:
    """Each point is a task of its own, with no warm start, so the answers do not depend on the workers."""
    from dask import delayed

    shared, options = delayed(model.compiled, traverse=False), replace(options, watch=None)
    futures = client.compute([delayed(_solve_point)(shared, param, value, options) for value in values])
    try:
        for value, future in zip(values, futures, strict=True):
            result, seconds = future.result()
            yield Answer(_at(model, param, value), result, options.seed, seconds, options.raw)
    finally:
        client.cancel(futures)


def _solve_point(compiled: Any, param: str, value: float, options: Options) -> tuple[Result, float]:
    solution = answer(_at(Instance(compiled), param, value), options)
    return solution.result, solution.seconds["solve"]
