"""What a solve returns: the Python API."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from masolang.errors import MasoError
from masolang.frames import pandas_frame, polars_frame
from masolang.solver.options import Options

if TYPE_CHECKING:
    from masolang.explain.answer import Answer
    from masolang.explain.binding import Binding
    from masolang.explain.breakdown import Breakdown
    from masolang.explain.changes import Change
    from masolang.explain.conflict import Conflict
    from masolang.explain.ranking import Pick
    from masolang.questions.why import Verdict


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
        """The limits that hold the answer back, with an estimate of what one more unit is worth."""
        return self._answer.binding

    @property
    def estimates(self) -> list[dict[str, Any]]:
        """For each term that is worked out on a sample, its value on a fresh one, with a standard error."""
        return self._answer.estimates

    @property
    def breakdown(self) -> list[Breakdown]:
        """Each `min`, `max` and `sum` term and each comparison, with its `line` and its `values` by member."""
        return self._answer.breakdown

    @property
    def conflict(self) -> Conflict | None:
        """Why the model is infeasible, if it is."""
        return self._answer.conflict

    @property
    def changes(self) -> list[Change] | None:
        """The pairs added and dropped since the start, as (action, agent, element). None if there was no start."""
        return self._answer.changes

    @property
    def dropped(self) -> list[str]:
        """The agents and elements of the start that the data no longer has."""
        return self._answer.dropped

    def ranking(self) -> list[Pick]:
        """The answer's pairs as (agent, element, gain). Each is the best of the rest to add to those before it.

        A gain is the change in the objective. While that is infinite, as the distance to no site is, it counts as 0.
        """
        ranking = self._answer.ranking
        return [] if ranking is None else ranking.picks(self._answer.instance.problem)

    def why_not(
        self,
        element: Any,
        agent: Any = None,
        *,
        gap: float | None = None,
        time_limit: float | None = None,
        seed: int = 0,
        method: str | None = None,
        threads: int | None = None,
        effort: str = "normal",
    ) -> Why:
        """What it would cost to give the element to the agent, or to any. The options are those of `solve`."""
        return self._ask(element, agent, True, Options(gap, time_limit, seed, method, threads=threads, effort=effort))

    def why(
        self,
        element: Any,
        agent: Any = None,
        *,
        gap: float | None = None,
        time_limit: float | None = None,
        seed: int = 0,
        method: str | None = None,
        threads: int | None = None,
        effort: str = "normal",
    ) -> Why:
        """What it would cost to keep the element from the agent, or from all. The options are those of `solve`."""
        return self._ask(element, agent, False, Options(gap, time_limit, seed, method, threads=threads, effort=effort))

    def _ask(self, element: Any, agent: Any, taken: bool, options: Options) -> Why:
        from masolang.questions.why import ask_why

        answer = self._answer
        if answer.sets is None:
            raise MasoError(f"there is no answer to ask about: the status is {answer.status}")
        return Why(
            ask_why(answer.instance, answer.sets, element, agent, replace(options, claim=answer.result.claim), taken)
        )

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


class Why:
    """What one forced choice costs. `solution` answers the model with that choice forced.

    `loss` is how much worse it is than the answer asked about, and no answer with the choice loses less than
    `least_loss`. If the constraints forbid the choice, both are None and `conflict` names them.
    """

    def __init__(self, verdict: Verdict) -> None:
        self._verdict = verdict
        self.solution = Solution(verdict.forced)
        self.loss, self.least_loss, self.changes = verdict.loss, verdict.least_loss, verdict.changes

    @property
    def conflict(self) -> Conflict | None:
        return self.solution.conflict

    def to_dict(self) -> dict[str, Any]:
        return self._verdict.to_dict()

    def __repr__(self) -> str:
        return str(self._verdict)
