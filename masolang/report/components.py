"""The pieces of HTML that notebooks and reports share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from pygments import highlight
from pygments.formatters.html import HtmlFormatter

from masolang.editor.lexer import MasoLexer
from masolang.errors import counted, printable
from masolang.ir import Scope
from masolang.ir.arrays import pairs_of
from masolang.report import facts, palette, slices, story
from masolang.report.loads import Load, load_of, measurable
from masolang.report.markup import Html, definitions, join, table, tag

if TYPE_CHECKING:
    from masolang.explain.answer import Answer
    from masolang.explain.sweeping import Series
    from masolang.planner.instance import Instance
    from masolang.planner.plan import Plan

_MOST_SOURCE_LINES, _LONGEST_SOURCE_LINE, _MOST_BINDING = 400, 400, 100


def badge(solution: Answer) -> Html:
    return tag(f"span.badge.{solution.status}", solution.status + ", interrupted" * solution.interrupted)


def headline(answer: Answer) -> Html:
    """What was found in a sentence, and then the figures."""
    parts = [tag("p.verdict", story.verdict(answer))]
    if answer.conflict:
        parts.append(tag("pre.why", str(answer.conflict)))
    if answer.value is not None:
        proof = f"{facts.bound_meaning(answer.sense)}; proved by {answer.proved_by}" if answer.proved_by else ""
        tiles = [
            (f"Value, to {answer.sense}", facts.number(answer.value), f"found by {answer.found_by or answer.method}"),
            ("Proven bound", facts.number(answer.bound), proof),
            ("Gap", facts.percent(answer.gap), "between the two"),
        ]
        shown = (tag("div.tile", tag("span", name), tag("b", size), tag("small", note)) for name, size, note in tiles)
        parts.append(tag("div.tiles", *shown))
    notes = [f"The guarantee is {kept}"] if (kept := facts.route_promise(answer)) else []
    notes += [*facts.estimates(answer), *(f"Note: {remark}" for remark in answer.remarks)]
    return join([*parts, *(tag("p.note", with_code(f"{note}.")) for note in notes)])


def swatch(colour: str) -> Html:
    return tag("i.swatch", style=f"background:{colour}")


def bar(text: str, fraction: float | None, colour: str) -> Html:
    fill = tag("i", style=f"width:{100 * (fraction or 0):.1f}%;background:{colour}")
    return tag("span.bar", *([] if fraction is None else [tag("span.track", fill)]), text)


def _gauge(load: Load | None, colour: str) -> str:
    return "" if load is None else bar(str(load), load.fraction, colour)


def agents_table(solution: Answer, shares: Sequence[facts.Share], with_members: bool) -> Html:
    """Each agent's value, and its load against each of its limits."""
    problem, colours = solution.instance.problem, palette.agent_colours(shares)
    capacities = [constraint for constraint in measurable(problem) if constraint.scope is Scope.AGENT]
    largest, joint = max(abs(share.value) for share in shares), facts.joint_value(solution)
    valued = slices.has_own_terms(problem)
    rows = []
    for share in shares:
        colour = colours.get(share.agent, palette.OTHER_AGENTS if len(share.members) else palette.FAINT)
        value = bar(facts.number(share.value), abs(share.value) / (largest or 1), colour)
        loads = (_gauge(load_of(capacity, share.agent, share.members), colour) for capacity in capacities)
        members = [facts.members_text(problem.ground, share.members, 60)] * with_members
        rows.append(
            [
                tag("span.name", swatch(colour), share.name),
                f"{len(share.members):,}",
                *[value] * valued,
                *loads,
                *members,
            ]
        )
    limits = (tag("code", facts.shortened(capacity.origin.text)) for capacity in capacities)
    header = [problem.agents.name, "count", *["value"] * valued, *limits, *[problem.ground.name] * with_members]
    notes = [f"{facts.number(joint)} of the value belongs to no one agent."] if joint and valued else []
    notes += [f"Not shown: {counted(problem.k - len(shares), 'more agent')}."] * (problem.k > len(shares))
    return join([table(header, rows, numeric=[1]), _shared_limits(solution), *(tag("p.note", n) for n in notes)])


def _shared_limits(solution: Answer) -> Html:
    problem, pairs = solution.instance.problem, pairs_of(solution.sets or [])
    rows = [
        [tag("code", facts.shortened(family.origin.text)), _gauge(load_of(family, *pairs), palette.MUTED)]
        for family in measurable(problem)
        if family.scope is not Scope.AGENT
    ]
    return table(["limit on the whole answer", "load"], rows) if rows else Html()


def binding_list(solution: Answer) -> Html:
    if not solution.binding:
        return tag("p.note", "No limit that could be loosened holds this answer back.")
    items = [str(binding) for binding in solution.binding[:_MOST_BINDING]]
    items += [f"... and {len(solution.binding) - len(items):,} more"] * (len(solution.binding) > len(items))
    return tag("ul", *(tag("li", with_code(item)) for item in items))


def with_code(text: str) -> Html:
    """Messages mark a model's words with backticks."""
    parts = text.split("`")
    if len(parts) % 2 == 0:
        return join([text])
    return join(tag("code", part) if at % 2 else part for at, part in enumerate(parts))


def plan_words(plan: Plan) -> Html:
    steps = (tag("li", step.text, " ", tag("code.note", step.function.__name__)) for step in plan.offer.steps)
    theory = definitions((label, with_code(text)) for label, text in facts.plan_fields(plan))
    rejected = definitions((method, with_code(reason)) for method, reason in plan.rejected)
    return join(
        [
            tag("p", " ".join(story.of_plan(plan))),
            tag(
                "details",
                tag("summary", "What a plain solve runs"),
                tag("ol", *(tag("li", each) for each in plan.stages)),
            ),
            tag("details", tag("summary", "The theory"), theory, tag("ol", *steps)),
            tag("details", tag("summary", "Why not another route?"), rejected),
        ]
    )


def source_listing(model: Instance) -> Html:
    lines = model.compiled.source.rstrip("\n").split("\n")
    shown = [
        printable(facts.shortened(line, _LONGEST_SOURCE_LINE).expandtabs(4)) for line in lines[:_MOST_SOURCE_LINES]
    ]
    coloured = highlight("\n".join(shown), MasoLexer(stripnl=False), HtmlFormatter(nowrap=True, classprefix="maso-"))
    listing = tag("div.source", *(tag("div", Html(line)) for line in coloured.splitlines()))
    rest = [tag("p.note", f"Not shown: {counted(len(lines) - len(shown), 'more line')}.")] * (len(lines) > len(shown))
    return join([listing, *rest])


def sweep_table(sweep: Series) -> Html:
    header, rows = facts.sweep_table(sweep)
    return table(header, rows, numeric=range(len(header) - 1))
