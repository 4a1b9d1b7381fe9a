"""Solutions and plans, laid out for the terminal. The length does not grow with the data."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from masolang.cli.terminal import fields, lines, section, styled, table
from masolang.errors import counted
from masolang.report import facts

if TYPE_CHECKING:
    from rich.console import RenderableType

    from masolang.explain.answer import Answer
    from masolang.planner.instance import Evaluation, Instance
    from masolang.planner.plan import Plan

_MOST_AGENTS, _MOST_LINES = 12, 10
_STATUS_STYLES = {"optimal": "bold green", "feasible": "green", "infeasible": "bold red", "unknown": "bold yellow"}


def of_solution(solution: Answer) -> Iterator[RenderableType]:
    (label, status), *others = facts.solution_fields(solution)
    yield fields([(label, styled(status, _STATUS_STYLES[solution.status])), *others])
    if solution.value is not None:
        yield from _agents(solution)
    if solution.binding:
        yield section("Binding constraints", _first_few(solution.binding))
    if solution.conflict:
        yield section("Why", lines([str(solution.conflict)]))
    if solution.status == "unknown":
        yield styled("Allow more time with --time-limit, or give a feasible answer with --start.")


def _agents(solution: Answer) -> Iterator[RenderableType]:
    problem, shares = solution.instance.problem, facts.shares(solution, _MOST_AGENTS)
    width = 56 if problem.k > 1 else 400
    valued = any(share.value for share in shares) or not (joint := facts.joint_value(solution))
    rows = [
        [share.name, facts.number(share.value), f"{len(share.members):,}"]
        + [facts.members_text(problem.ground, share.members, width)]
        for share in shares
    ]
    header = [problem.agents.name, "value", "count", problem.ground.name]
    if not valued:  # the whole objective is joint
        for row in (header, *rows):
            del row[1]
    elif joint := facts.joint_value(solution):
        rows.append(["(joint)", facts.number(joint)])
    yield table(rows, header, numeric=(1, 2) if valued else (1,))
    if problem.k > len(shares):
        yield styled(f"... and {counted(problem.k - len(shares), 'more agent')}. Use -o or --json for all of them.")


def _first_few(items: Sequence[object], most: int = _MOST_LINES) -> RenderableType:
    rest = [f"... and {len(items) - most:,} more"] * (len(items) > most)
    return lines([*map(str, items[:most]), *rest])


def of_evaluation(evaluation: Evaluation) -> Iterator[RenderableType]:
    status = "feasible" if evaluation.feasible else "infeasible"
    yield fields([("status", styled(status, _STATUS_STYLES[status])), ("value", f"{evaluation.value:,.12g}")])
    if evaluation.violations:
        yield section("Broken constraints", _first_few(evaluation.violations, 5 * _MOST_LINES))


def of_plan(model: Instance, plan: Plan) -> Iterator[RenderableType]:
    from masolang.emit.mathematics import describe

    yield fields(facts.plan_fields(plan))
    yield section("Relaxation", lines(describe(model, plan)))
    yield section("Steps", table((f"{position}.", step) for position, step in enumerate(plan.steps, 1)))
    yield section("Why not another route", table(plan.rejected))
