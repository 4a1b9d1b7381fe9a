"""The parts of a page that take an answer apart: its slices, its comparisons and its changes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from masolang.errors import counted
from masolang.report import facts, palette, slices
from masolang.report.components import bar, with_code
from masolang.report.markup import Html, join, table, tag

if TYPE_CHECKING:
    from masolang.explain.answer import Answer
    from masolang.explain.breakdown import Breakdown


def term_slices(term: Breakdown, most: int) -> Html:
    """A bar for each slice, with the worst marked."""
    largest, rows = float(np.abs(term.left).max(initial=0)) or 1.0, []
    for place in term.order[:most].tolist():
        worst = bool(term.tight[place])
        colour = palette.BOUND if worst else palette.VALUE
        gauge = bar(facts.number(term.left[place]), abs(term.left[place]) / largest, colour)
        rows.append([facts.shortened(term.name(place)), gauge, tag("b.worst", "worst") if worst else ""])
    caption = tag("p", with_code(slices.term_title(term)))
    return join([caption, table([term.members.name, "value", ""], rows), _rest(len(term.slots) - len(rows))])


def comparison_slack(answer: Answer, most: int) -> Html:
    """Each comparison where it is tightest. One that is repeated opens to show its members."""
    header, rows = slices.comparison_table(answer.breakdown)
    marked = [[line, tag("code", text), *rest] for line, text, *rest in rows]
    repeated = (each for each in slices.comparisons(answer.breakdown) if len(each.slots) > 1)
    return join([table(header, marked, numeric=[3]), *(_by_member(each, most) for each in repeated)])


def _by_member(comparison: Breakdown, most: int) -> Html:
    rows = [
        [facts.shortened(comparison.name(place)), slices.sides(comparison, place), slices.slack(comparison, place)]
        for place in comparison.order[:most].tolist()
    ]
    title = tag("summary", f"Line {comparison.line} for each {comparison.members.name}")
    listed = table([comparison.members.name, "sides", "slack"], rows, numeric=[2])
    return tag("details", title, listed, _rest(len(comparison.slots) - len(rows)))


def changes(answer: Answer, most: int) -> Html:
    assert answer.start is not None and answer.sets is not None
    count, lines = slices.changes(answer.instance.problem, answer.start, answer.sets)
    caption = tag(
        "p.note", f"{count}. A move counts as two." if lines and answer.instance.problem.k > 1 else f"{count}."
    )
    return join([caption, tag("ul", *(tag("li", line) for line in lines[:most])), _rest(len(lines) - most)])


def _rest(count: int) -> Html:
    return tag("p.note", f"Not shown: {counted(count, 'more row')}.") if count > 0 else Html()
