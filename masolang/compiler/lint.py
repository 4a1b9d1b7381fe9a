"""Likely mistakes in a model that compiles."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from masolang import ir
from masolang.compiler.namespace import Namespace
from masolang.errors import Diagnostic, printable
from masolang.ir.arrays import NO_IDS
from masolang.syntax import tree
from masolang.syntax.tree import Span


def likely_mistakes(
    problem: ir.Problem, namespace: Namespace, statements: Sequence[tree.Statement]
) -> list[Diagnostic]:
    spans = {
        namespace.source.position(each.value.span.start): each.value.span
        for each in statements
        if isinstance(each, tree.Constraint)
    }
    found = [
        *namespace.notes,
        *namespace.cautions,
        *_unused(namespace),
        *_idle_constraints(problem, namespace, spans),
        *_untakeable(problem, namespace),
        *_idle_agents(problem, namespace),
        *_nothing_to_choose(problem, namespace, statements),
    ]
    return sorted({each.message: each for each in reversed(found)}.values(), key=lambda each: (each.line, each.column))


def _unused(namespace: Namespace) -> Iterator[Diagnostic]:
    for name, declaration in namespace.declarations.items():
        if name not in namespace.used and name not in namespace.roles.values() and declaration.name is not None:
            yield namespace.source.warning(
                declaration.name.span, f"`{name}` is unused: nothing in the model refers to it"
            )


def _idle_constraints(
    problem: ir.Problem, namespace: Namespace, spans: Mapping[tuple[int, int], Span]
) -> Iterator[Diagnostic]:
    for constraint in problem.constraints:
        if (
            not constraint.implied
            and constraint.scope is not ir.Scope.TOTAL
            and (reason := _why_idle(constraint, problem))
        ):
            span = spans[constraint.origin.line, constraint.origin.column]
            yield namespace.source.warning(span, f"this constraint can never bind: {reason}")


def _why_idle(constraint: ir.Constraint, problem: ir.Problem) -> str | None:
    family, everything = constraint.family, np.arange(problem.n)
    if problem.copies is not None and constraint.scope is ir.Scope.UNION:
        everything = np.repeat(everything, problem.copies.most)
    if family.linear and family.downward_closed and all(family.contains(a, everything) for a in constraint.owners):
        return f"it holds even with all {problem.n:,} elements taken"
    if family.upward_closed and all(family.contains(agent, NO_IDS) for agent in constraint.owners):
        return "it holds even with nothing taken"
    own = _size_limit(constraint)
    if own is None or not family.downward_closed:
        return None
    for other in problem.constraints:
        limit = _size_limit(other)
        if limit is None or other.scope is constraint.scope:
            continue
        if other.scope is ir.Scope.UNION and limit[0] <= own.min():
            return f"line {other.origin.line} allows only {limit[0]:g} elements in all"
        if other.scope is ir.Scope.AGENT and len(limit) == problem.k and limit.sum() < own[0]:
            return f"line {other.origin.line} lets the agents take only {limit.sum():g} elements in all"
    return None


def _size_limit(constraint: ir.Constraint) -> ir.Floats | None:
    """The most elements that a plain count allows, for each agent that it applies to."""
    limit = constraint.family.size_limit
    return None if limit is None else limit.at(np.array(constraint.owners, int), np.zeros(len(constraint.owners), int))


def _untakeable(problem: ir.Problem, namespace: Namespace) -> Iterator[Diagnostic]:
    shared = np.ones(problem.n, bool) if problem.copies is None else problem.copies.most > 0
    for constraint in problem.constraints:
        if constraint.scope is ir.Scope.UNION:
            shared &= constraint.family.may_take(0)
    capacities = [each for each in problem.constraints if each.scope is ir.Scope.AGENT]
    takeable = np.zeros(problem.n, bool)
    for agent in range(problem.k):
        own = (each.family.may_take(agent) for each in capacities if each.holds_for(agent))
        takeable |= np.logical_and.reduce([shared, *own])
        if np.array_equal(takeable, shared):
            break
    if len(barred := np.flatnonzero(~takeable)):
        message = f"no agent may take {printable(problem.ground.list(barred))}: the constraints rule it out even alone"
        yield namespace.source.warning(namespace.declarations[problem.ground.name].span, message)


def _idle_agents(problem: ir.Problem, namespace: Namespace) -> Iterator[Diagnostic]:
    idle = np.flatnonzero(np.all([term.scale == 0 for term in problem.objective.stated.terms], axis=0))
    if len(idle) and "agents" in namespace.roles:
        message = f"no objective counts for {printable(problem.agents.list(idle))}, so whatever goes there is worth 0"
        yield namespace.source.warning(namespace.declarations[problem.agents.name].span, message)


def _nothing_to_choose(
    problem: ir.Problem, namespace: Namespace, statements: Sequence[tree.Statement]
) -> Iterator[Diagnostic]:
    must_take = problem.copies is not None and problem.copies.least.any()
    if problem.maximize or must_take or not all(each.family.downward_closed for each in problem.constraints):
        return
    if problem.objective.stated.shape.holds("monotone"):
        span = next(each.span for each in statements if isinstance(each, tree.Sense))
        hint = "say what must be taken, as with `family all` or hitting_set(...)"
        yield namespace.source.warning(
            span, "taking nothing is optimal: it is allowed, and nothing lowers the cost", hint
        )
