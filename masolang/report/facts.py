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

_LONGEST_NAME = 60


def number(value: float | None) -> str:
    """Six significant digits, or all those before the point."""
    if value is None:
        return "none"
    return f"{value:,.0f}" if 1e5 <= abs(value) < 1e15 else f"{value + 0.0:,.6g}"


def signed(value: float) -> str:
    return f"+{number(value)}" if value > 0 else number(value)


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
    return f"{solution.status} (interrupted)" if solution.interrupted else solution.status


def bound_meaning(sense: str) -> str:
    return f"no answer is {'higher' if sense == 'maximize' else 'lower'}"


def solution_fields(answer: Answer) -> list[tuple[str, str]]:
    fields = [("status", status(answer))]
    if answer.value is not None:
        fields.append(("value", number(answer.value)))
    if answer.bound is not None:
        fields.append(("bound", f"{number(answer.bound)} (proven: {bound_meaning(answer.sense)})"))
    if answer.gap is not None:
        fields.append(("gap", percent(answer.gap)))
    optional = [("guarantee", route_promise(answer)), ("found by", answer.found_by), ("proved by", answer.proved_by)]
    fields += [(label, text) for label, text in optional if text]
    if answer.oracle_calls:
        fields.append(("oracle calls", f"{answer.oracle_calls:,}"))
    return [*fields, *(("note", remark) for remark in answer.remarks), ("time", timing(answer))]


def route_promise(answer: Answer) -> str | None:
    """The guarantee of the route that ran, unless the bound says more."""
    guarantee, value, bound = answer.guarantee, answer.value, answer.bound
    if guarantee is None or value is None or answer.status == "optimal" or answer.kept_by != "route":
        return None
    says_more = bound is not None and bound > 0 and (value >= guarantee.factor * bound) == (answer.sense == "maximize")
    return None if says_more and not answer.raw else f"{promise(guarantee, answer.sense)}, by {answer.method}"


def estimates(answer: Answer) -> list[str]:
    """What a fresh sample says of each sampled term."""
    several = answer.instance.problem.k > 1
    return [
        f"`{shortened(each['term'])}` (line {each['line']})"
        + (f" for {each['agent']}" if several and each["agent"] else "")
        + f" is about {number(each['estimate'])}, with a standard error of {each['standard_error']:.2g}"
        for each in answer.estimates
    ]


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
        for point, one, slope in zip(sweep.values, sweep.solutions, sweep.slopes(), strict=True)
    ]
    return [sweep.param, "value", "bound", "gap", "per unit", "status"], rows


def _figures(solution: Answer) -> list[str]:
    figures = (number, solution.value), (number, solution.bound), (percent, solution.gap)
    return ["" if figure is None else written(figure) for written, figure in figures]


def _blank_or(slope: float | None) -> str:
    return "" if slope is None else signed(slope)
