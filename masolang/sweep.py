"""One model, solved for each value of a scalar param: the Python API."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np

from masolang.errors import MasoError, quoted
from masolang.explain.sweeping import Series, run_sweep
from masolang.frames import pandas_frame, polars_frame
from masolang.planner.instance import Instance
from masolang.solution import Solution
from masolang.solver.options import Options

if TYPE_CHECKING:
    pass


class Sweep:
    """`solutions[i]` is the answer with `param` at `values[i]`. After Ctrl-C, it has the points that were reached."""

    def __init__(self, series: Series) -> None:
        self._series = series
        self.param, self.values, self.interrupted = series.param, series.values, series.interrupted
        self.solutions = [Solution(answer) for answer in series.solutions]

    def __len__(self) -> int:
        return len(self.values)

    def __iter__(self) -> Iterator[tuple[float, Solution]]:
        return zip(self.values, self.solutions, strict=True)

    def to_pandas(self) -> Any:
        """One row for each value, as a pandas DataFrame."""
        return pandas_frame(self._series.columns())

    def to_polars(self) -> Any:
        """One row for each value, as a Polars DataFrame."""
        return polars_frame(self._series.columns())

    def to_dict(self) -> dict[str, Any]:
        return self._series.to_dict()

    def __repr__(self) -> str:
        return f"<Sweep of {self.param} over {len(self)} values>"

    def _repr_html_(self) -> str:
        from masolang.report.display import sweep_html

        return sweep_html(self._series)


def sweep(
    instance: Instance,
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
    options = Options(gap, time_limit, seed, method, raw, threads)
    return Sweep(run_sweep(instance, name, _numbers(name, points), options, client))


def _numbers(name: str, points: Any) -> list[float]:
    listed = list(points) if np.iterable(points) and not isinstance(points, str) else []
    if not listed or not all(isinstance(point, Real) for point in listed):
        raise MasoError(f"the values of {quoted(name)} must be a list of one or more numbers")
    return [int(point) if isinstance(point, Integral) else float(point) for point in listed]
