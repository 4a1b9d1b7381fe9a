"""How models, plans, solutions and sweeps show in a notebook."""

from __future__ import annotations

from typing import TYPE_CHECKING

from masolang.errors import counted
from masolang.report import analysis, components, facts, slices
from masolang.report.markup import asset, tag

if TYPE_CHECKING:
    from masolang.explain.answer import Answer
    from masolang.explain.sweeping import Series
    from masolang.planner.instance import Instance
    from masolang.planner.plan import Plan

_MOST_ROWS = 20


def _framed(*parts: str) -> str:
    # Notebooks would otherwise typeset any names that lie between dollar signs.
    return str(tag("div.maso.tex2jax_ignore.mathjax_ignore", tag("style", asset("components.css")), *parts))


def model_html(model: Instance) -> str:
    problem = model.problem
    sizes = f"{counted(problem.k, 'agent')} ({problem.agents.name}), {counted(problem.n, 'element')}"
    caption = tag("p", tag("b", "Model"), f" to {problem.sense}: {sizes} ({problem.ground.name})")
    return _framed(caption, components.source_listing(model))


def plan_html(plan: Plan) -> str:
    return _framed(components.plan_words(plan))


def solution_html(solution: Answer) -> str:
    parts = [tag("p", components.badge(solution), tag("span.note", f" {facts.timing(solution)}"))]
    parts.append(components.headline(solution))
    if solution.value is not None:
        parts.append(components.agents_table(solution, facts.shares(solution, _MOST_ROWS), with_members=True))
    parts += (analysis.term_slices(term, _MOST_ROWS) for term in slices.terms(solution.breakdown))
    if slices.comparisons(solution.breakdown):
        parts.append(tag("details", tag("summary", "Comparisons"), analysis.comparison_slack(solution, _MOST_ROWS)))
    if solution.changes is not None:
        parts.append(tag("details", tag("summary", "Changes from the start"), analysis.changes(solution, _MOST_ROWS)))
    if solution.binding:
        parts.append(tag("details", tag("summary", "Limits that hold it back"), components.binding_list(solution)))
    return _framed(*parts)


def sweep_html(sweep: Series) -> str:
    from masolang.report import charts

    chart = charts.inline(charts.sweep_figure(sweep), f"Value and bound for each {sweep.param}")
    return _framed(tag("div.sweep", chart), components.sweep_table(sweep))
