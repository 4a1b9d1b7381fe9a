"""What a solve returns: the Python API."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from masolang.frames import pandas_frame, polars_frame

if TYPE_CHECKING:
    from masolang.explain.answer import Answer
    from masolang.explain.binding import Binding
    from masolang.explain.conflict import Conflict


class Solution:
    """An answer that has passed the model's checker, with a proven bound. `to_dict()` is its JSON form."""

    def __init__(self, answer: Answer) -> None:
        self._answer = answer
        self.status, self.sense = answer.status, answer.sense
        self.value, self.bound, self.gap = answer.value, answer.bound, answer.gap
        self.method, self.guarantee = answer.method, answer.guarantee
        self.kept_by, self.note = answer.kept_by, answer.note
        self.found_by, self.proved_by = answer.found_by, answer.proved_by
        self.interrupted, self.oracle_calls = answer.interrupted, answer.oracle_calls
        self.seed, self.seconds = answer.seed, answer.seconds

    @property
    def assignment(self) -> dict[Any, list[Any]] | None:
        """Each agent's members, as the objects that were given."""
        return self._answer.assignment

    @property
    def agent_values(self) -> dict[Any, float] | None:
        return self._answer.agent_values

    @property
    def binding(self) -> list[Binding]:
        """The constraints that the answer meets exactly, with an estimate of what one more unit is worth."""
        return self._answer.binding

    @property
    def conflict(self) -> Conflict | None:
        """Why the model is infeasible, if it is."""
        return self._answer.conflict

    def to_dict(self) -> dict[str, Any]:
        return self._answer.to_dict()

    def to_pandas(self) -> Any:
        """One row for each (agent, element), as a pandas DataFrame."""
        return pandas_frame(self._answer.columns())

    def to_polars(self) -> Any:
        """One row for each (agent, element), as a Polars DataFrame."""
        return polars_frame(self._answer.columns())

    def __repr__(self) -> str:
        figures = (f"{name} {x:.8g}" for name, x in (("value", self.value), ("bound", self.bound)) if x is not None)
        return f"<Solution {', '.join([self.status, *figures])}>"

    def _repr_html_(self) -> str:
        from masolang.report.display import solution_html

        return solution_html(self._answer)


def answer_of(solution: Solution) -> Answer:
    """For the package's own use."""
    return solution._answer
