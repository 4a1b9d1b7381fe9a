"""What `Model.plan` returns: the Python API."""

from __future__ import annotations

from typing import Any

from masolang.planner import plan as planner
from masolang.routes.route import Guarantee


class Plan:
    """The route that a model gets, what it promises, and why each other route was passed over."""

    def __init__(self, plan: planner.Plan) -> None:
        self._plan = plan

    @property
    def method(self) -> str:
        return self._plan.method

    @property
    def guarantee(self) -> Guarantee | None:
        return self._plan.guarantee

    @property
    def no_guarantee(self) -> str | None:
        """Why there is no guarantee, if there is none."""
        return self._plan.no_guarantee

    @property
    def steps(self) -> list[str]:
        return self._plan.steps

    @property
    def schedule(self) -> list[str]:
        """What a plain solve does, in order. It stops as soon as the answer is proven optimal."""
        return self._plan.stages

    @property
    def reduction(self) -> str:
        return self._plan.reduction

    @property
    def problem_class(self) -> str:
        return self._plan.problem_class

    @property
    def rejected(self) -> list[planner.Rejection]:
        return self._plan.rejected

    def to_dict(self) -> dict[str, Any]:
        return self._plan.to_dict()

    def __repr__(self) -> str:
        promise = f"factor {self.guarantee.factor:.4g} {self.guarantee.holds}" if self.guarantee else "no guarantee"
        return f"<Plan {self.method}, {promise}>"

    def _repr_html_(self) -> str:
        from masolang.report.display import plan_html

        return plan_html(self._plan)
