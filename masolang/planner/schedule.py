"""The stages of a solve and their order. The solver runs just what is listed here."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum
from functools import partial

from masolang.ir.lifted import Lifted
from masolang.routes.route import Offer, Route
from masolang.runtime import effort


class Stage(Enum):
    """What a progress line calls the stage, and what it does. A stage is skipped once the gap is closed."""

    START = "building an answer", "take the answer given as a start, and repair it if it no longer fits"
    CONSTRUCT = "building an answer", "build a first answer by greedy choice and repair"
    ROUTE = "{route}", "run {route}"
    FALL_BACK = "building an answer", "if there is no answer yet, build one by greedy choice and repair"
    FIRST_BOUND = "bounding", "if there is no bound yet, prove one from a single pass over the data"
    CAP = "rescaling", "if some numbers are too large for any good answer to use, cap them and start again"
    SHORT_SEARCH = "improving", "improve the answer briefly, by {searches}"
    BOUND = "bounding", "tighten the bound, by {bounds}"
    FIND_FEASIBLE = "looking for a feasible answer", "if there is still no answer, ask HiGHS for any"
    GUIDED_SEARCH = "improving", "improve the answer again, led by the bound's fractional answer"
    BRANCH_IF_NEAR = "bounding", "if few pairs are still in doubt, branch on them a little"
    BRANCH_BRIEFLY = "branch-and-cut", "branch a little, since the model is small"
    KEEP_FACTOR = "{method}", "run {method}, unless the value and the bound already prove its factor"
    TIMED_SEARCH = "improving", "improve the answer for a third of the time left, by {searches}"
    THOROUGH_BOUND = "bounding", "tighten the bound for as long as that pays, by {bounds}"
    BRANCH = "branch-and-cut", "branch and cut until the gap is closed"
    SEARCH = "improving", "keep improving the answer, by {searches}"
    BREAK_TIES = "improving", "among answers with the same worst case, look for a better total"

    def __init__(self, label: str, text: str) -> None:
        self.label, self.text = label, text


@dataclass(frozen=True)
class Request:
    """The options that shape a schedule. The defaults are those of a plain solve."""

    raw: bool = False
    quick: bool = False
    has_start: bool = False
    follow_up: bool = False
    keeps_bound: bool = False
    open_ended: bool = False
    timed: bool = False
    threads: int = 1


@dataclass(frozen=True)
class Schedule:
    """`stages` run in turn. Then `proving` and `searching` run side by side, each on a thread.

    `closing` runs last, even if the gap is closed.
    """

    route: str | None
    stages: tuple[Stage, ...]
    proving: tuple[Stage, ...] = ()
    searching: tuple[Stage, ...] = ()
    closing: tuple[Stage, ...] = ()

    @property
    def every_stage(self) -> tuple[Stage, ...]:
        return (*self.stages, *self.proving, *self.searching, *self.closing)


def make_schedule(lifted: Lifted, first: tuple[Route, Offer] | None, request: Request, promises: bool) -> Schedule:
    """`first` is the route to begin with, and `promises` says whether the plan has a factor to keep."""
    route = None if first is None else first[0].name
    if request.raw:
        return Schedule(route, (Stage.ROUTE,))
    opening = _opening(first, request)
    if request.quick:
        return Schedule(route, (*opening, Stage.FIND_FEASIBLE))
    opening = (*opening, Stage.CAP)
    has_worst_case = any(term.function.slices is not None for term in lifted.problem.objective.terms)
    schedule = partial(Schedule, route, closing=(Stage.BREAK_TIES,) if has_worst_case else ())
    keep = (Stage.KEEP_FACTOR,) if promises else ()
    fixed = _fixed_effort(lifted, request)
    if not request.open_ended:
        branching = (Stage.BRANCH_IF_NEAR,) if lifted.size <= effort.MEDIUM_PAIRS else ()
        return schedule((*opening, *fixed, Stage.CAP, *branching, *keep))
    brief = (Stage.BRANCH_BRIEFLY,) if lifted.size <= effort.SMALL_PAIRS else ()
    rest = (Stage.SEARCH,) if request.timed else ()  # if branch-and-cut gives up, search gets the time left
    proving = (*brief, Stage.THOROUGH_BOUND, *keep, Stage.BRANCH, *rest)
    if lifted.size <= effort.TINY_PAIRS:
        return schedule((*opening, *proving))
    if request.threads > 1 and not _searches_in_python(lifted):
        return schedule(opening, proving, (Stage.SEARCH,))
    turn = (Stage.TIMED_SEARCH,) if request.timed else ()
    return schedule((*opening, *fixed, Stage.CAP, *keep, *turn, *proving))


def _opening(first: tuple[Route, Offer] | None, request: Request) -> tuple[Stage, ...]:
    """A route that a limit could cut short comes after a first answer and a first bound."""
    start = (Stage.START,) if request.has_start else ()
    if first is None:
        return (*start, Stage.FALL_BACK if request.follow_up else Stage.CONSTRUCT, Stage.FIRST_BOUND)
    route, offer = first
    if route.constructs:
        return (*start, Stage.ROUTE, Stage.FALL_BACK, Stage.FIRST_BOUND)
    if request.timed or not (offer.is_exact or offer.work <= effort.CHEAP_ROUTE_WORK):
        return (*start, Stage.CONSTRUCT, Stage.FIRST_BOUND, Stage.ROUTE)
    return (*start, Stage.ROUTE, Stage.CONSTRUCT, Stage.FIRST_BOUND)


def _fixed_effort(lifted: Lifted, request: Request) -> tuple[Stage, ...]:
    """A follow-up on a large model stays near its start, which has had a whole solve's search."""
    if not request.follow_up or lifted.size <= effort.MEDIUM_PAIRS:
        return Stage.SHORT_SEARCH, Stage.BOUND, Stage.FIND_FEASIBLE, Stage.GUIDED_SEARCH
    return Stage.FIND_FEASIBLE, Stage.SHORT_SEARCH, *(() if request.keeps_bound else (Stage.BOUND,))


def describe_schedule(lifted: Lifted, schedule: Schedule, method: str) -> list[str]:
    from masolang.bounds.table import METHODS
    from masolang.search.table import searches_for

    words = {
        "route": schedule.route,
        "method": method,
        "searches": _listed([search.name for search in searches_for(lifted)]),
        "bounds": _listed([bound.name for bound in METHODS if bound.applies(lifted)]),
    }
    return [stage.text.format(**words) for stage in schedule.every_stage]


def _listed(names: list[str]) -> str:
    *first, last = names or ["no method"]
    return f"{', '.join(first)} and {last}" if first else last


def _searches_in_python(lifted: Lifted) -> bool:
    from masolang.search.table import holds_the_interpreter

    return holds_the_interpreter(lifted)
