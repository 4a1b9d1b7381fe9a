"""Putting the statements of a model together into one problem."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from functools import partial

import numpy as np

from masolang import ir, limits
from masolang.compiler.families import constraint, counts_copies
from masolang.compiler.names import check_names
from masolang.compiler.objective import Combiner
from masolang.compiler.scope import Scope
from masolang.data.labels import label_of
from masolang.data.members import member_id
from masolang.errors import Diagnostic, did_you_mean, quoted
from masolang.syntax import tree
from masolang.syntax.tree import Span, Statement

_COUNTING = "cardinality, knapsack, and the uniform, partition and laminar matroids"


def assemble(statements: Sequence[Statement], scope: Scope) -> ir.Problem | None:
    """The problem, or None if the scope has errors."""
    sound = check_names(statements, scope)
    _check_outline(statements, scope)
    _check_supplied_names(scope)
    for role in ("ground", "agents"):
        if role in scope.roles:
            scope.attempt(Span(0, 0), partial(scope.value, scope.roles[role]))
    if "agents" in scope.roles and not scope.errors:
        span = scope.declarations[scope.roles["agents"]].span
        if scope.attempt(span, partial(_check_pairs, scope)) is None:
            return None
    for name, declaration in scope.declarations.items():
        if name in scope.used or not isinstance(declaration, tree.Oracle):
            scope.attempt(declaration.span, partial(scope.value, name))
    objectives = [scope.attempt(s.span, partial(_terms, s, scope)) for s in sound if isinstance(s, tree.Objective)]
    limited = [
        (statement, scope.attempt(statement.span, partial(_constraint, statement, scope)))
        for statement in sound
        if isinstance(statement, tree.Constraint)
    ]
    copies = _merged_copies(limited, scope)
    if scope.errors:
        return None
    return ir.Problem(
        maximize=any(isinstance(each, tree.Sense) and each.word == "maximize" for each in statements),
        agents=scope.agents,
        ground=scope.ground,
        objective=ir.Sum(tuple(term for terms in objectives for term in terms or ())),
        constraints=tuple(each for _, each in limited if isinstance(each, ir.Constraint)),
        copies=copies,
    )


def _check_outline(statements: Sequence[Statement], scope: Scope) -> None:
    senses = [each for each in statements if isinstance(each, tree.Sense)]
    for sense in senses[1:]:
        if sense.word != senses[0].word:
            line = scope.source.position(senses[0].span.start)[0]
            scope.report(sense.span, f"a model has one sense, and line {line} says `{senses[0].word}`")
    if any(isinstance(each, tree.Broken) for each in statements):
        return  # the missing statement may be the broken one
    objectives = [each for each in statements if isinstance(each, tree.Objective)]
    last = statements[-1].span if statements else Span(0, 0)
    if "ground" not in scope.roles:
        first = statements[0].span if statements else last
        scope.report(first, "the model has no ground set", "declare the elements to choose from: ground item = {a, b}")
    if not objectives:
        scope.report(last, "the model has no objective", "add one, such as: maximize objective modular(1)")
    elif not senses:
        scope.report(
            objectives[0].span, "the model has no sense", "write `maximize` or `minimize` before the objective"
        )


def _check_supplied_names(scope: Scope) -> None:
    for name in scope.data:
        if name not in scope.declarations:
            message = f"data is given for {quoted(name)}, but the model does not declare it"
            scope.errors.append(Diagnostic(message, scope.source.file, hint=did_you_mean(name, scope.declarations)))


def _check_pairs(scope: Scope) -> int:
    pairs = len(scope.agents) * len(scope.ground)
    limits.PAIRS.check(pairs, "the model", "use fewer agents or elements")
    return pairs


def _audience(members: Sequence[tree.Member] | None, scope: Scope) -> ir.Mask:
    audience = np.full(len(scope.agents), members is None)
    for member in members or ():
        if "agents" not in scope.roles and member.label != "agent":
            raise scope.error(member.span, "`for` names an agent, but the model declares no `agents`")
        with scope.at(member.span):
            audience[member_id(label_of(member.label), scope.agents)] = True
    return audience


def _terms(statement: tree.Objective, scope: Scope) -> list[ir.Term]:
    return Combiner(scope, _audience(statement.agents, scope), statement.agents is not None).terms(statement.value)


def _constraint(statement: tree.Constraint, scope: Scope) -> ir.Constraint | ir.Copies:
    if statement.keyword == "capacity":
        return constraint(statement.value, scope, _audience(statement.agents, scope))
    if statement.agents is not None:
        message = "`family` constrains the union of all agents' sets, so it takes no `for`"
        raise scope.error(statement.agents[0].span, message, "write `capacity for ...` to constrain an agent's own set")
    return constraint(statement.value, scope, None)


def _merged_copies(limited: Sequence[tuple[tree.Constraint, object]], scope: Scope) -> ir.Copies | None:
    every = [each for _, each in limited if isinstance(each, ir.Copies)]
    if not every:
        return None
    for statement, each in limited:
        if isinstance(each, ir.Constraint) and each.agents is None and not counts_copies(each.family):
            hint = "copies(min = 1, ...) places every element, and `capacity` takes any family"
            scope.report(statement.value.span, f"beside `copies`, `family` accepts only {_COUNTING}", hint)
    least, most = np.max([each.least for each in every], axis=0), np.min([each.most for each in every], axis=0)
    return dataclasses.replace(every[0], least=least, most=most)
