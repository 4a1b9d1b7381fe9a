"""Solutions and plans, laid out for the terminal. The length does not grow with the data."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from masolang.cli.terminal import fields, lines, section, styled, table
from masolang.errors import counted
from masolang.report import facts, slices, story

if TYPE_CHECKING:
    from rich.console import RenderableType

    from masolang.explain.answer import Answer
    from masolang.explain.breakdown import Breakdown
    from masolang.planner.instance import Evaluation, Instance
    from masolang.planner.plan import Plan
    from masolang.solver.options import Options

_MOST_AGENTS, _MOST_LINES, _MOST_SLICES, _MOST_RANKED = 12, 10, 6, 30  # rows shown
_AGENT_WIDTH, _CHOSEN_WIDTH = 56, 400  # characters of members' names
_STATUS_STYLES = {"optimal": "bold green", "feasible": "green", "infeasible": "bold red", "unknown": "bold yellow"}
_ALL_OF_THEM = "Use -o or --json for all of them."


def of_answer(
    answer: Answer, options: Options, ranked: bool = False, alternatives: Sequence[Answer] = ()
) -> Iterator[RenderableType]:
    yield styled(story.verdict(answer), "bold")
    (label, status), *others = facts.solution_fields(answer)
    yield fields([(label, styled(status, _STATUS_STYLES[answer.status])), *others])
    if answer.sets is not None:
        yield from _assignment(answer)
        yield from _breakdown(answer.breakdown)
        if estimates := facts.estimates(answer):
            yield section("On a fresh sample", _first_few(estimates))
        if answer.start is not None:
            count, moves = slices.changes(answer.instance.problem, answer.start, answer.sets)
            yield section(f"{count} from the start", _first_few(moves))
        if ranked:
            yield from _ranking(answer)
        if alternatives:
            header, rows = slices.alternatives_table(alternatives)
            yield section("Alternatives", table(rows, header, numeric=(1, 2)))
    if answer.binding:
        yield section("Limits that hold it back", _first_few(answer.binding))
    if answer.conflict:
        yield section("Why", lines([str(answer.conflict)]))
    if advice := story.advice(answer, options):
        yield styled(advice)


def _assignment(answer: Answer) -> Iterator[RenderableType]:
    problem, shares = answer.instance.problem, facts.shares(answer, _MOST_AGENTS)
    if problem.k == 1:
        title = f"Chosen: {len(shares[0].members):,} of {story.many(problem.n, problem.ground)}"
        yield section(title, lines([facts.members_text(problem.ground, shares[0].members, _CHOSEN_WIDTH)]))
        return
    rows = [
        [share.name, facts.number(share.value), f"{len(share.members):,}"]
        + [facts.members_text(problem.ground, share.members, _AGENT_WIDTH)]
        for share in shares
    ]
    header, joint = [problem.agents.name, "value", "count", problem.ground.name], facts.joint_value(answer)
    valued = slices.has_own_terms(problem)
    if not valued:
        for row in (header, *rows):
            del row[1]
    elif joint:
        rows.append(["(shared)", facts.number(joint)])
    yield table(rows, header, numeric=(1, 2) if valued else (1,))
    if problem.k > len(shares):
        yield styled(f"... and {counted(problem.k - len(shares), 'more agent')}. {_ALL_OF_THEM}")


def _breakdown(breakdown: Sequence[Breakdown]) -> Iterator[RenderableType]:
    for term in slices.terms(breakdown)[:_MOST_LINES]:
        rows = [
            [facts.shortened(term.name(place)), facts.number(term.left[place]), "worst" if term.tight[place] else ""]
            for place in term.order[:_MOST_SLICES].tolist()
        ]
        if rest := len(term.slots) - len(rows):
            rows.append(["...", "", f"and {rest:,} more, the last at {facts.number(term.left[term.order[-1]])}"])
        yield section(slices.term_title(term), table(rows, numeric=(1,)))
    header, rows = slices.comparison_table(breakdown)
    if rows:
        yield section("Comparisons", table(rows[: 2 * _MOST_LINES], header, numeric=(0, 3)))


def _ranking(answer: Answer) -> Iterator[RenderableType]:
    header, rows = slices.ranking_table(answer, _MOST_RANKED)
    yield section("In order of gain", table(rows, header, numeric=(0, 1, 2)))
    if (rest := sum(map(len, answer.sets or [])) - len(rows)) > 0:
        yield styled(f"... and {rest:,} more. {_ALL_OF_THEM}")


def _first_few(items: Sequence[object], most: int = _MOST_LINES) -> RenderableType:
    rest = [f"... and {len(items) - most:,} more"] if len(items) > most else []
    return lines([*map(str, items[:most]), *rest])


def of_evaluation(evaluation: Evaluation, breakdown: Sequence[Breakdown]) -> Iterator[RenderableType]:
    status = "feasible" if evaluation.feasible else "infeasible"
    yield fields([("status", styled(status, _STATUS_STYLES[status])), ("value", f"{evaluation.value:,.12g}")])
    if evaluation.violations:
        yield section("Broken constraints", _first_few(evaluation.violations, 5 * _MOST_LINES))
    else:
        yield from _breakdown(breakdown)


def _numbered(steps: Sequence[str]) -> RenderableType:
    return table((f"{position}.", step) for position, step in enumerate(steps, 1))


def of_plan(instance: Instance, plan: Plan) -> Iterator[RenderableType]:
    from masolang.emit.mathematics import describe

    yield lines(story.of_plan(plan))
    yield section("What a plain solve runs", _numbered(plan.stages))
    yield section("Theory", fields(facts.plan_fields(plan)))
    yield section("Relaxation", lines(describe(instance, plan)))
    yield section(f"Steps of {plan.method}", _numbered(plan.steps))
    yield section("Why not another route", table(plan.rejected))
