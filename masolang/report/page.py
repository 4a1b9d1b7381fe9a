"""The report: one page with its styles, script, charts and data inside it. It can fetch nothing."""

from __future__ import annotations

import base64
import hashlib
import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from masolang.errors import counted
from masolang.report import analysis, charts, components, facts, palette, slices
from masolang.report.drawing import assignment_figure
from masolang.report.markup import Html, asset, table, tag
from masolang.report.scene import scene_of, serving_function

if TYPE_CHECKING:
    from masolang.explain.answer import Answer
    from masolang.explain.sweeping import Series
    from masolang.planner.instance import Instance
    from masolang.planner.plan import Plan

_MOST_ROWS = 500  # of a table
_MOST_COMPILED_PICKS, _MOST_PLAIN_PICKS = 3_000, 100  # to rank in quadratic time, with and without a kernel


def solution_page(answer: Answer, plan: Plan, alternatives: Sequence[Answer] = ()) -> str:
    instance, sections = answer.instance, [components.headline(answer)]
    if answer.value is not None:
        sections += [*_overview(answer, alternatives), _assignment(answer)]
    words = _card("The plan", components.plan_words(plan))
    if answer.value is not None:
        history = charts.inline(charts.history_figure(answer), "The value and the bound over time")
        words = tag("div.stack", words, _card("Value and bound over time", history))
    sections.append(tag("div.columns", words, _card("The model", components.source_listing(instance))))
    return _page(instance, components.badge(answer), sections, f"Seed {answer.seed}; {facts.timing(answer)}.")


def sweep_page(sweep: Series) -> str:
    if not sweep.solutions:
        return _document("Sweep", tag("p", "The sweep was interrupted before its first answer."))
    model = sweep.solutions[0].instance
    chart = charts.inline(charts.sweep_figure(sweep), f"Value and bound for each {sweep.param}")
    figures = tag(
        "div.columns", _card(f"What each {sweep.param} buys", chart), _card("Points", components.sweep_table(sweep))
    )
    footer = f"{counted(len(sweep), 'solve')} with seed {sweep.solutions[0].seed}."
    label = tag("span.badge.feasible", "sweep" + ", interrupted" * sweep.interrupted)
    return _page(model, label, [figures, _card("The model", components.source_listing(model))], footer)


def _page(model: Instance, label: Html, sections: list[Html], footer: str) -> str:
    compiled = model.compiled
    title, first_line = Path(compiled.path or "model").stem, compiled.source.lstrip().partition("\n")[0]
    story = [tag("p.story", facts.shortened(first_line.lstrip("# "), 300))] * first_line.startswith("#")
    header = tag("header", tag("h1", title, " ", label), *story)
    return _document(title, header, *sections, tag("footer", f"{footer} Made by masolang."))


def _document(title: str, *body: Html) -> str:
    script = asset("assignment.js")
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'unsafe-inline'; img-src data:; script-src 'sha256-{digest}'"
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", http_equiv="Content-Security-Policy", content=policy),
        tag("title", f"{title}: masolang report"),
        tag("style", asset("components.css"), asset("page.css")),
    )
    page = tag("html", head, tag("body", tag("main.maso", *body), tag("script", script)), lang="en")
    return f"<!doctype html>\n{page}\n"


def _card(title: str, *content: str) -> Html:
    return tag("section.card", tag("h2", title), *content)


def _overview(answer: Answer, alternatives: Sequence[Answer]) -> Iterator[Html]:
    """The answer itself first, and then what shaped it."""
    shares = facts.shares(answer, _MOST_ROWS)
    drawing = _drawing(answer, shares)
    cards = [_card("Slices", analysis.term_slices(term, _MOST_ROWS)) for term in slices.terms(answer.breakdown)]
    if answer.start is not None:
        cards.append(_card("Changes from the start", analysis.changes(answer, _MOST_ROWS)))
    cards += filter(None, [_returns(answer)])
    cards.append(_card("Limits that hold it back", components.binding_list(answer)))
    if drawing:  # it is as tall as two cards
        yield tag("div.columns", drawing, tag("div.stack", *cards[:2]))
        cards = cards[2:]
    for first in range(0, len(cards), 2):
        yield tag("div.columns", *cards[first : first + 2]) if first + 1 < len(cards) else cards[first]
    if alternatives:
        yield _card("Alternatives", table(*slices.alternatives_table(alternatives), numeric=(1, 2)))
    if slices.comparisons(answer.breakdown):
        yield _card("Comparisons and their slack", analysis.comparison_slack(answer, _MOST_ROWS))
    yield _card("Agents and their limits", components.agents_table(answer, shares, with_members=False))


def _returns(answer: Answer) -> Html | None:
    """Ranking is quick for a sum with diminishing returns. For any other it takes time quadratic in the picks."""
    lifted, picks = answer.instance.lifted, sum(map(len, answer.sets or []))
    compiled = lifted.problem.objective.compiled
    is_quick = lifted.modular or (compiled and lifted.submodular and lifted.problem.maximize)
    if picks < 2 or not (is_quick or picks <= (_MOST_COMPILED_PICKS if compiled else _MOST_PLAIN_PICKS)):
        return None
    title = "Value against the number of picks"
    note = "Each pick is the best of the rest of this answer. Its first picks need not meet the model's minimums."
    return _card(title, charts.inline(charts.returns_figure(answer), title), tag("p.note", note))


def _drawing(solution: Answer, shares: list[facts.Share]) -> Html | None:
    compiled, sets, colours = solution.instance.compiled, solution.sets or [], palette.agent_colours(shares)
    if (scene := scene_of(compiled)) is None:
        return None
    keys = [(colours[share.agent], share.name) for share in shares if share.agent in colours]
    if compiled.problem.k == 1:
        keys = [(colour, "chosen") for colour, _ in keys]
    keys += [(palette.OTHER_AGENTS, "other agents")] * (sum(len(members) > 0 for members in sets) > len(keys))
    keys += [(palette.FAINT, "not chosen")] * (len({v for own in sets for v in own.tolist()}) < compiled.problem.n)
    legend = tag("p.legend", *(tag("span", components.swatch(colour), name) for colour, name in keys))
    notes = ["Squares are agents, and hollow ones are unused."] * (scene.homes is not None)
    if not scene.on_edges and serving_function(compiled.problem):
        notes.append("A pale dot is served by the chosen one that it is tied to. Larger dots weigh more.")
    notes += ["An element with several agents has the colour of one."] * (compiled.problem.copies is not None)
    title = f"The answer on the {'graph' if scene.laid_out else 'map'}"
    chart = charts.inline(assignment_figure(compiled.problem, scene, sets, colours), title)
    return _card(title, legend, chart, *(tag("p.note", note) for note in notes))


def _assignment(solution: Answer) -> Html:
    """The rows travel as JSON, and the script shows one page of them at a time."""
    problem = solution.instance.problem
    groups = [
        [problem.agents.show(agent), [problem.ground.show(v) for v in members.tolist()]]
        for agent, members in enumerate(solution.sets or [])
    ]
    data = Html(json.dumps(groups, separators=(",", ":")).replace("<", "\\u003c"))
    controls = tag(
        "div.controls",
        tag("input", id="search", type="search", placeholder="Search", aria_label="Search the assignment"),
        tag("span.note", id="count", aria_live="polite"),
        tag("button", "Previous", id="previous", type="button"),
        tag("button", "Next", id="next", type="button"),
    )
    header = tag("thead", tag("tr", tag("th", problem.agents.name), tag("th", problem.ground.name)))
    rows = tag("div.scroll", tag("table", header, tag("tbody", id="rows"), id="assignment"))
    fallback = tag("noscript", "This table needs JavaScript. `masoc solve -o FILE.csv` writes the same rows.")
    return _card("Assignment", controls, rows, fallback, tag("script", data, id="groups", type="application/json"))
