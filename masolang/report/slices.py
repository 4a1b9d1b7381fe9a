"""The slices, comparisons and changes of an answer as tables of text, for the terminal and the report alike."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from masolang.errors import counted
from masolang.explain.changes import changes_between
from masolang.explain.words import cited
from masolang.ir import Scope
from masolang.report.facts import number, shortened, signed

if TYPE_CHECKING:
    from masolang.explain.answer import Answer
    from masolang.explain.breakdown import Breakdown
    from masolang.ir import Problem, Sets

HeadedRows = tuple[list[str], list[list[str]]]  # a header, and rows
_SIGNS = {"<=": "≤", ">=": "≥", "==": "="}


def has_own_terms(problem: Problem) -> bool:
    """Whether any of the value belongs to single agents."""
    return any(term.scope is Scope.AGENT for term in problem.objective.stated.terms)


def terms(breakdown: Sequence[Breakdown]) -> list[Breakdown]:
    return [each for each in breakdown if each.right is None]


def comparisons(breakdown: Sequence[Breakdown]) -> list[Breakdown]:
    return [each for each in breakdown if each.right is not None and len(each.slots)]


def term_title(term: Breakdown) -> str:
    order = "smallest first" if term.slack is None else "worst first"
    return f"{cited(term.origin)}, by {term.members.name}, {order}"


def sides(comparison: Breakdown, place: int) -> str:
    assert comparison.right is not None
    return f"{number(comparison.left[place])} {_SIGNS[comparison.kind]} {number(comparison.right[place])}"


def slack(comparison: Breakdown, place: int) -> str:
    assert comparison.slack is not None
    return "0" if comparison.tight[place] else number(comparison.slack[place])


def tightest(comparison: Breakdown) -> str:
    """Which member has the least slack, and how many others have none either."""
    if not comparison.indices:
        return ""
    name, tight = shortened(comparison.name(comparison.order[0])), int(comparison.tight.sum())
    return f"{comparison.members.name} {name}" + (f" and {tight - 1:,} more" if tight > 1 else "")


def comparison_table(breakdown: Sequence[Breakdown]) -> HeadedRows:
    """Each comparison where it is tightest."""
    rows = [
        [str(each.line), shortened(each.origin.text), sides(each, each.order[0]), slack(each, each.order[0])]
        + [tightest(each)]
        for each in comparisons(breakdown)
    ]
    return ["line", "comparison", "sides", "slack", "tightest for" if any(row[-1] for row in rows) else ""], rows


def changes(problem: Problem, before: Sets, after: Sets) -> tuple[str, list[str]]:
    """Their number in words, and a line for each element that changed hands."""
    found = changes_between(problem, before, after, as_text=True)
    hands: dict[str, dict[str, list[str]]] = {}
    for action, agent, element in found:
        name = shortened(element if isinstance(element, str) else f"({', '.join(element)})")
        hands.setdefault(element, {"name": [name], "added": [], "dropped": []})[action].append(shortened(agent))
    lines = [_moved(problem, each["name"][0], each["dropped"], each["added"]) for each in hands.values()]
    return counted(len(found), "change") if found else "No change", lines


def _moved(problem: Problem, element: str, givers: list[str], takers: list[str]) -> str:
    if problem.k == 1:
        return f"{element} is {'added' if takers else 'dropped'}"
    if givers and takers:
        return f"{element} moves from {', '.join(givers)} to {', '.join(takers)}"
    return f"{element} goes to {', '.join(takers)}" if takers else f"{element} is taken from {', '.join(givers)}"


def ranking_table(answer: Answer, most: int) -> HeadedRows:
    """The first picks, with what each adds and the value up to there."""
    problem, ranking = answer.instance.problem, answer.ranking
    assert ranking is not None
    several = problem.k > 1
    rows = [
        [f"{place + 1:,}", signed(ranking.gains[place]), number(ranking.values[place + 1])]
        + ([shortened(problem.agents.show(ranking.agents[place]))] if several else [])
        + [shortened(problem.ground.show(ranking.elements[place]))]
        for place in range(min(most, len(ranking.gains)))
    ]
    return ["rank", "gain", "so far", *([problem.agents.name] if several else []), problem.ground.name], rows


def alternatives_table(answers: Sequence[Answer]) -> HeadedRows:
    """Each answer beside the first."""
    best, rows = answers[0], []
    for place, answer in enumerate(answers, 1):
        assert best.sets is not None and answer.sets is not None and None not in (best.value, answer.value)
        count, lines = changes(best.instance.problem, best.sets, answer.sets)
        shown = "; ".join(lines[:3]) + ("; ..." if len(lines) > 3 else "")
        loss = abs((best.value or 0.0) - (answer.value or 0.0))
        rows.append([str(place), number(answer.value), number(loss), f"{count}: {shown}" if lines else ""])
    return ["answer", "value", "worse by", "against the first"], rows
