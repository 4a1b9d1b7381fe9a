"""What there is to say about a solution or a plan, worded once for the terminal, the notebook and the report."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from masolang.explain.answer import Answer
    from masolang.explain.sweeping import Series
    from masolang.ir import Domain, Ids
    from masolang.planner.plan import Plan
    from masolang.routes.route import Guarantee

_STATUS = {
    "optimal": "optimal",
    "feasible": "feasible",
    "infeasible": "infeasible: no assignment meets every constraint",
    "unknown": "unknown: no answer was found, and none was ruled out",
}
_LONGEST_NAME = 60


def number(value: float | None) -> str:
    """Six significant digits, or all those before the point."""
    if value is None:
        return "none"
    return f"{value:,.0f}" if 1e5 <= abs(value) < 1e15 else f"{value + 0.0:,.6g}"


def percent(fraction: float | None) -> str:
    """Rounded up, since a gap is a promise. One that counts as optimal is 0."""
    if fraction is None:
        return "unknown"
    return "0%" if fraction <= 1e-6 else f"{math.ceil(fraction * 1e4 - 1e-9) / 100:g}%"


def factor(guarantee: Guarantee, sense: str) -> str:
    """Four decimals, rounded to the safe side."""
    scaled = guarantee.factor * 1e4
    rounded = (math.floor(scaled + 1e-9) if sense == "maximize" else math.ceil(scaled - 1e-9)) / 1e4
    return f"{rounded or guarantee.factor:.10g}"


def promise(guarantee: Guarantee | None, sense: str) -> str:
    if guarantee is None:
        return "none"
    if guarantee.factor == 1:
        return f"the optimum, {guarantee.holds}"
    return (
        f"at {'least' if sense == 'maximize' else 'most'} {factor(guarantee, sense)} × the optimum, {guarantee.holds}"
    )


def shortened(name: str, most: int = _LONGEST_NAME) -> str:
    return name if len(name) <= most else f"{name[: most - 3]}..."


def status(solution: Answer) -> str:
    return _STATUS[solution.status] + " (interrupted)" * solution.interrupted


def bound_meaning(sense: str) -> str:
    return f"no answer is {'higher' if sense == 'maximize' else 'lower'}"


def solution_fields(solution: Answer) -> list[tuple[str, str]]:
    fields = [("status", status(solution))]
    if solution.value is not None:
        fields.append(("value", number(solution.value)))
    if solution.bound is not None:
        fields.append(("bound", f"{number(solution.bound)} (proven: {bound_meaning(solution.sense)})"))
    if solution.value is not None:
        fields += [
            ("gap", percent(solution.gap)),
            ("guarantee", promise(solution.guarantee, solution.sense)),
            ("kept by" if solution.guarantee else "because", solution.note),
            ("method", solution.method),
        ]
    if solution.oracle_calls:
        fields.append(("oracle calls", f"{solution.oracle_calls:,}"))
    return [*fields, ("time", timing(solution))]


def timing(solution: Answer) -> str:
    return "{compile:.2f} s to compile, {solve:.2f} s to solve".format(**solution.seconds)


def plan_fields(plan: Plan) -> list[tuple[str, str]]:
    guarantee = plan.guarantee
    return [
        ("class", plan.problem_class),
        ("method", plan.method),
        ("reduction", plan.reduction),
        ("guarantee", promise(guarantee, plan.survey.lifted.problem.sense)),
        ("theorem", guarantee.source) if guarantee else ("because", plan.no_guarantee or ""),
    ]


@dataclass(frozen=True)
class Share:
    """One agent's part of an answer."""

    agent: int
    name: str
    value: float
    members: Ids


def shares(solution: Answer, most: int) -> list[Share]:
    """The agents in order or, if there are more than `most`, those with the largest values and sets."""
    sets, values = solution.sets or [], list((solution.agent_values or {}).values())
    order: Sequence[int] = range(len(sets))
    if len(sets) > most:
        order = sorted(order, key=lambda agent: (-abs(values[agent]), -len(sets[agent])))[:most]
    agents = solution.instance.problem.agents
    return [Share(agent, shortened(agents.show(agent)), values[agent], sets[agent]) for agent in order]


def joint_value(solution: Answer) -> float:
    """The part of the value that belongs to no one agent."""
    return solution.instance.problem.joint_value(solution.sets) if solution.sets else 0.0


def members_text(ground: Domain, members: Ids, width: int) -> str:
    """As many members as fit, and a count of the rest."""
    names: list[str] = []
    for member in members:
        name = shortened(ground.show(int(member)))
        width -= len(name) + 2
        if names and width < 0:
            return f"{', '.join(names)} and {len(members) - len(names):,} more"
        names.append(name)
    return ", ".join(names)


def sweep_table(sweep: Series) -> tuple[list[str], list[list[str]]]:
    """The header and the rows."""
    rows = [
        [number(point), *_figures(one), _blank_or(slope), one.status]
        for point, one, slope in zip(sweep.values, sweep.solutions, sweep._slopes(), strict=True)
    ]
    return [sweep.param, "value", "bound", "gap", "per unit", "status"], rows


def _figures(solution: Answer) -> list[str]:
    figures = (number, solution.value), (number, solution.bound), (percent, solution.gap)
    return ["" if figure is None else written(figure) for written, figure in figures]


def _blank_or(slope: float | None) -> str:
    return "" if slope is None else "+" * (slope > 0) + number(slope)
