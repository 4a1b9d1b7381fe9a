"""A plan is printable data, and the very thing that is run."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from masolang.errors import MasoError
from masolang.ir.lifted import Lifted
from masolang.planner.classification import classify
from masolang.planner.schedule import Request, Schedule, describe_schedule, make_schedule
from masolang.planner.table import EXACT, FALLBACK, MAXIMIZING, MINIMIZING, route_named
from masolang.routes.route import Guarantee, Inapplicable, Offer, Route
from masolang.runtime import effort


class Rejection(NamedTuple):
    method: str
    reason: str


class Survey:
    """Each route's offer for one model, or its reason for making none. Routes are asked once, on demand."""

    def __init__(self, lifted: Lifted) -> None:
        self.lifted = lifted
        self.names = MAXIMIZING if lifted.problem.maximize else MINIMIZING
        self._answers: dict[str, Offer | str] = {}

    def ask(self, name: str) -> Offer | str:
        if name not in self._answers:
            self._answers[name] = self._ask(route_named(name))
        return self._answers[name]

    def _ask(self, route: Route) -> Offer | str:
        if self.lifted.problem.sense not in route.senses:
            return f"it can only {route.senses[0]}"
        if self.lifted.impossible and route.name not in (EXACT, FALLBACK):
            return f"the model is infeasible: {self.lifted.impossible}"
        try:
            return route.offer(self.lifted)
        except Inapplicable as refusal:
            return str(refusal)

    @cached_property
    def ranked(self) -> list[tuple[str, Offer, Guarantee]]:
        """The polynomial-time routes that promise a factor: best factor first, then certain ones, then quick ones."""
        offers = ((name, self.ask(name)) for name in self.names)
        promising = [
            (name, offer, offer.guarantee) for name, offer in offers if isinstance(offer, Offer) and offer.guarantee
        ]

        def merit(entry: tuple[str, Offer, Guarantee]) -> tuple[float, bool, float]:
            _, offer, guarantee = entry
            return -self.lifted.sign * round(guarantee.factor, 5), guarantee.holds != "always", offer.work

        return sorted(promising, key=merit)

    def construction(self) -> str | None:
        """A route that builds a first answer and promises a factor for it."""
        offers = ((name, self.ask(name)) for name in self.names if route_named(name).constructs)
        return next((name for name, offer in offers if isinstance(offer, Offer) and offer.guarantee), None)

    def refusal(self, name: str) -> str:
        answer = self.ask(name)
        return answer if isinstance(answer, str) else answer.no_guarantee

    def why_no_theorem(self) -> str:
        """The objection of the most general route for this kind of objective."""
        lifted = self.lifted
        if lifted.problem.maximize:
            return self.refusal("density-greedy" if lifted.monotone else "repeated-greedy")
        return self.refusal("k-split" if lifted.monotone else "ce-rounding")


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """The route that a model gets, what it promises, and why each other route was passed over."""

    survey: Survey
    route: Route
    offer: Offer
    forced: bool = False  # the user named the route

    @property
    def method(self) -> str:
        return self.route.name

    @property
    def guarantee(self) -> Guarantee | None:
        return self.offer.guarantee

    @property
    def no_guarantee(self) -> str | None:
        """Why there is no guarantee, if there is none."""
        if self.guarantee:
            return None
        if self.method == FALLBACK and not self.survey.ranked:
            return f"no theorem covers this model: {self.survey.why_no_theorem()}"
        return self.offer.no_guarantee

    @property
    def steps(self) -> list[str]:
        return [str(step) for step in self.offer.steps]

    @property
    def reduction(self) -> str:
        return self.offer.reduction

    @property
    def problem_class(self) -> str:
        return classify(self.survey.lifted)

    def schedule(self, request: Request) -> Schedule:
        if self.method == EXACT and not request.quick:
            request = replace(request, open_ended=True)
        first, promises = self._first_route(request), self.guarantee is not None and self.method != EXACT
        if request.follow_up and first and not (first[1].is_exact or self.forced or request.raw):
            first = None  # its start has had a whole solve already
        if self.guarantee and self.guarantee.holds == "always" and first and first[0] is self.route:
            promises = False
        return make_schedule(self.survey.lifted, first, request, promises)

    def _first_route(self, request: Request) -> tuple[Route, Offer] | None:
        """The route asked for, an exact one that is affordable, or the best of the quick ones."""
        if request.raw or self.route.constructs or (self.forced and self.method not in (EXACT, FALLBACK)):
            return self.route, self.offer
        if self.forced:
            return None
        if self.offer.is_exact and self.offer.is_affordable:
            return self.route, self.offer
        offers = [(route_named(name), offer) for name, offer, _ in self.survey.ranked]
        constructions = ((route, offer) for route, offer in offers if route.constructs)
        cheap = (each for each in offers if each[1].work <= effort.CHEAP_ROUTE_WORK and each[1].relaxation is None)
        return next(constructions, None) or next(cheap, None)

    @cached_property
    def stages(self) -> list[str]:
        """The schedule of a plain solve, in words."""
        return describe_schedule(self.survey.lifted, self.schedule(Request()), self.method)

    @cached_property
    def rejected(self) -> list[Rejection]:
        others = (name for name in (*self.survey.names, EXACT) if name != self.method)
        return [Rejection(name, self._objection(name)) for name in others]

    def _objection(self, name: str) -> str:
        if name == EXACT:
            return "it can take exponential time, so it runs only when a gap or time limit asks for it"
        offer = self.survey.ask(name)
        if isinstance(offer, str) or offer.guarantee is None:
            return self.survey.refusal(name)
        theirs, ours = offer.guarantee, self.guarantee
        promise = f"it applies, with factor {theirs.factor:.4g} ({theirs.holds})"
        if ours is None or self.method != self.survey.ranked[0][0]:
            return f"{promise}, but {self.method} was asked for"
        if round(theirs.factor, 5) != round(ours.factor, 5) or theirs.holds != ours.holds:
            return f"{promise}, which is weaker"
        return f"{promise}, but is no quicker"

    def to_dict(self) -> dict[str, Any]:
        return {
            "class": self.problem_class,
            "method": self.method,
            "guarantee": self.guarantee and self.guarantee.to_dict(),
            "no_guarantee": self.no_guarantee,
            "reduction": self.reduction,
            "steps": self.steps,
            "schedule": self.stages,
            "rejected": [rejection._asdict() for rejection in self.rejected],
        }


def make_plan(survey: Survey, method: str | None = None, quick: bool = False) -> Plan:
    """A `quick` solve runs no other route than a construction, so if one applies, the others are not asked."""
    forced = method is not None
    if quick and not forced and not survey.lifted.modular:
        method = survey.construction()
    if method is None:
        method = survey.ranked[0][0] if survey.ranked else FALLBACK
    route, offer = route_named(method), survey.ask(method)
    if isinstance(offer, str):
        usable = ", ".join([*(name for name, _, _ in survey.ranked), EXACT, FALLBACK])
        raise MasoError(f"method `{method}` does not apply to this model: {offer}", f"these do: {usable}")
    return Plan(survey, route, offer, forced)
