"""The report: one page with its styles, script, charts and data inside it. It can fetch nothing."""

from __future__ import annotations

import base64
import hashlib
import json
from pathlib import Path
from typing import TYPE_CHECKING

from masolang.errors import counted
from masolang.report import charts, components, facts, palette
from masolang.report.drawing import assignment_figure
from masolang.report.markup import Html, asset, join, tag
from masolang.report.scene import scene_of, serving_function

if TYPE_CHECKING:
    from masolang.explain.answer import Answer
    from masolang.explain.sweeping import Series
    from masolang.planner.instance import Instance
    from masolang.planner.plan import Plan

_MOST_AGENTS = 500


def solution_page(solution: Answer, plan: Plan) -> str:
    model, sections = solution.instance, [components.headline(solution)]
    if solution.value is not None:
        sections += [_overview(solution), _assignment(solution)]
    words = _card("The plan", components.plan_words(plan))
    sections.append(tag("div.columns", words, _card("The model", components.source_listing(model))))
    footer = f"Solved by {solution.method} with seed {solution.seed}: {facts.timing(solution)}."
    return _page(model, components.badge(solution), sections, footer)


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


def _overview(solution: Answer) -> Html:
    shares = facts.shares(solution, _MOST_AGENTS)
    history = charts.inline(charts.history_figure(solution), "The value and the bound over time")
    progress, binding = (
        _card("Value and bound over time", history),
        _card("Binding constraints", components.binding_list(solution)),
    )
    agents = _card("Agents and their limits", components.agents_table(solution, shares, with_members=False))
    if drawing := _drawing(solution, shares):
        return join([tag("div.columns.wide-first", drawing, tag("div.stack", progress, binding)), agents])
    return join([tag("div.columns", progress, binding), agents])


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
