"""The pieces of HTML that notebooks and reports share."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from pygments import highlight
from pygments.formatters.html import HtmlFormatter

from masolang.editor.lexer import MasoLexer
from masolang.errors import counted, printable
from masolang.report import facts, palette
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


def headline(solution: Answer) -> Html:
    """The figures, and what they mean in a sentence or two."""
    if solution.value is None:
        bound = f" Any answer is no better than {facts.number(solution.bound)}." * (solution.bound is not None)
        why = [tag("pre.why", str(solution.conflict))] if solution.conflict else []
        return join([tag("p.verdict", f"{facts.status(solution).capitalize()}.{bound}"), *why])
    tiles = [
        ("Value", facts.number(solution.value), f"to {solution.sense}"),
        ("Proven bound", facts.number(solution.bound), facts.bound_meaning(solution.sense)),
        ("Gap", facts.percent(solution.gap), "between the two"),
        ("Guarantee", *_promised(solution)),
    ]
    shown = (tag("div.tile", tag("span", name), tag("b", figure), tag("small", note)) for name, figure, note in tiles)
    kept = f"{'The guarantee is kept' if solution.guarantee else 'There is no guarantee'}: {solution.note}."
    return join([tag("div.tiles", *shown), tag("p.verdict", _verdict(solution), " ", tag("span.note", kept))])


def _promised(solution: Answer) -> tuple[str, str]:
    if (guarantee := solution.guarantee) is None:
        return "none", "only the bound is proven"
    if guarantee.factor == 1:
        return "exact", facts.promise(guarantee, solution.sense)
    sign = "≥" if solution.sense == "maximize" else "≤"
    return f"{sign} {facts.factor(guarantee, solution.sense)}", f"× the optimum, {guarantee.holds}"


def _verdict(solution: Answer) -> str:
    if solution.status == "optimal":
        return "This answer is proven optimal."
    if solution.bound is None or solution.value is None:
        return "This answer meets every constraint."
    low, high = sorted([solution.value, solution.bound])
    between = f"The optimum lies between {facts.number(low)} and {facts.number(high)}"
    if low <= 0:
        return f"{between}."
    if solution.sense == "maximize":
        return f"{between}, so this answer reaches at least {math.floor(1000 * low / high) / 10:g}% of it."
    return f"{between}, so this answer costs at most {facts.percent(high / low - 1)} more."


def swatch(colour: str) -> Html:
    return tag("i.swatch", style=f"background:{colour}")


def _bar(text: str, fraction: float | None, colour: str) -> Html:
    fill = tag("i", style=f"width:{100 * (fraction or 0):.1f}%;background:{colour}")
    return tag("span.bar", *([] if fraction is None else [tag("span.track", fill)]), text)


def _gauge(load: Load | None, colour: str) -> str:
    return "" if load is None else _bar(str(load), load.fraction, colour)


def agents_table(solution: Answer, shares: Sequence[facts.Share], with_members: bool) -> Html:
    """Each agent's value, and its load against each of its limits."""
    problem, colours = solution.instance.problem, palette.agent_colours(shares)
    capacities = [constraint for constraint in measurable(problem) if constraint.agents is not None]
    largest, joint = max(abs(share.value) for share in shares), facts.joint_value(solution)
    valued = bool(largest) or not joint
    rows = []
    for share in shares:
        colour = colours.get(share.agent, palette.OTHER_AGENTS if len(share.members) else palette.FAINT)
        value = _bar(facts.number(share.value), abs(share.value) / (largest or 1), colour)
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
    notes = [f"Joint terms give {facts.number(joint)}, which belongs to no one agent."] * bool(joint)
    notes += [f"Not shown: {counted(problem.k - len(shares), 'more agent')}."] * (problem.k > len(shares))
    return join([table(header, rows, numeric=[1]), _shared_limits(solution), *(tag("p.note", n) for n in notes)])


def _shared_limits(solution: Answer) -> Html:
    problem, union = solution.instance.problem, np.concatenate(solution.sets or [])
    rows = [
        [tag("code", facts.shortened(family.origin.text)), _gauge(load_of(family, 0, union), palette.MUTED)]
        for family in measurable(problem)
        if family.agents is None
    ]
    return table(["limit on the union", "load"], rows) if rows else Html()


def binding_list(solution: Answer) -> Html:
    if not solution.binding:
        return tag("p.note", "No limit is met exactly.")
    items = [str(binding) for binding in solution.binding[:_MOST_BINDING]]
    items += [f"... and {len(solution.binding) - len(items):,} more"] * (len(solution.binding) > len(items))
    return tag("ul", *(tag("li", _with_code(item)) for item in items))


def _with_code(text: str) -> Html:
    """Messages mark a model's words with backticks."""
    parts = text.split("`")
    if len(parts) % 2 == 0:
        return join([text])
    return join(tag("code", part) if at % 2 else part for at, part in enumerate(parts))


def plan_words(plan: Plan) -> Html:
    steps = (tag("li", step.text, " ", tag("code.note", step.function.__name__)) for step in plan.offer.steps)
    rejected = definitions((method, _with_code(reason)) for method, reason in plan.rejected)
    return join(
        [
            definitions((label, _with_code(text)) for label, text in facts.plan_fields(plan)),
            tag("ol", *steps),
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
