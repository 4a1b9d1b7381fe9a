"""Putting the statements of a model together into one problem."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from functools import partial

import numpy as np

from masolang import ir, limits
from masolang.compiler.constraints import constraint, counts_copies
from masolang.compiler.names import check_names
from masolang.compiler.namespace import Namespace
from masolang.compiler.objective import objective_terms
from masolang.compiler.site import Site
from masolang.data.labels import label_of
from masolang.data.members import member_id
from masolang.errors import Diagnostic, did_you_mean, quoted
from masolang.syntax import tree
from masolang.syntax.tree import Span, Statement

_COUNTING = "cardinality, knapsack, quota, and the uniform, partition and laminar matroids"


def check_text(statements: Sequence[Statement], namespace: Namespace) -> list[Statement]:
    """Make the checks that need no data, and give the statements that pass them."""
    sound = check_names(statements, namespace)
    _check_outline(statements, namespace)
    return sound


def assemble(statements: Sequence[Statement], namespace: Namespace) -> ir.Problem | None:
    """The problem of these checked statements, or None if the namespace has errors."""
    _check_supplied_names(namespace)
    for role in ("ground", "agents"):
        if role in namespace.roles:
            namespace.attempt(Span(0, 0), partial(namespace.value, namespace.roles[role]))
    if "agents" in namespace.roles and not namespace.errors:
        span = namespace.declarations[namespace.roles["agents"]].span
        if namespace.attempt(span, partial(_check_pairs, namespace)) is None:
            return None
    for name, declaration in namespace.declarations.items():
        if name in namespace.used or not isinstance(declaration, tree.Oracle):
            namespace.attempt(declaration.span, partial(namespace.value, name))
    senses = {each.word for each in statements if isinstance(each, tree.Sense)}
    better = {"maximize": 1, "minimize": -1}[next(iter(senses))] if len(senses) == 1 else None
    stated = [each for each in statements if isinstance(each, tree.Objective | tree.Constraint)]
    outcomes = [namespace.statement(each, partial(_build, each, namespace, better)) for each in stated]
    built = [each for each in outcomes if each is not None]
    copies = _merged_copies(built, namespace)
    if namespace.errors:
        return None
    namespace.cautions = [warning for each in built for warning in each.warnings]
    written = [each.result for each in built if isinstance(each.result, ir.Constraint)]
    return ir.Problem(
        maximize=better == 1,
        agents=namespace.agents,
        ground=namespace.ground,
        objective=ir.Sum.joined(each.result for each in built if isinstance(each.result, ir.Sum)),
        constraints=(*written, *(constraint for each in built for constraint in each.implied)),
        copies=copies,
    )


@dataclasses.dataclass(frozen=True)
class _Built:
    statement: tree.Objective | tree.Constraint
    result: ir.Sum | ir.Constraint | ir.Copies
    implied: list[ir.Constraint]
    warnings: list[Diagnostic]


def _build(statement: tree.Objective | tree.Constraint, namespace: Namespace, better: int | None) -> _Built:
    keyword = statement.keyword if isinstance(statement, tree.Constraint) else "objective"
    if statement.agents is not None and keyword in ("family", "total"):
        subject = "constrains the union of all agents' sets" if keyword == "family" else "adds up all agents' terms"
        hint = "write `capacity for ...` to constrain an agent's own set, or `for each INDEX:` to repeat a comparison"
        raise namespace.error(statement.agents[0].span, f"`{keyword}` {subject}, so it takes no `for AGENT:`", hint)
    site = Site(namespace, keyword, _audience(statement.agents, namespace), statement.agents is not None)
    if isinstance(statement, tree.Constraint):
        return _Built(statement, constraint(statement, site), site.implied, site.warnings)
    return _Built(statement, ir.Sum.of(objective_terms(statement, site, better)), site.implied, site.warnings)


def _check_outline(statements: Sequence[Statement], namespace: Namespace) -> None:
    senses = [each for each in statements if isinstance(each, tree.Sense)]
    for sense in senses[1:]:
        if sense.word != senses[0].word:
            line = namespace.source.position(senses[0].span.start)[0]
            namespace.report(sense.span, f"a model has one sense, and line {line} says `{senses[0].word}`")
    if any(isinstance(each, tree.Broken) for each in statements):
        return  # the missing statement may be the broken one
    objectives = [each for each in statements if isinstance(each, tree.Objective)]
    last = statements[-1].span if statements else Span(0, 0)
    if "ground" not in namespace.roles:
        first = statements[0].span if statements else last
        namespace.report(
            first, "the model has no ground set", "declare the elements to choose from: ground item = {a, b}"
        )
    if not objectives:
        namespace.report(last, "the model has no objective", "add one, such as: maximize objective modular(1)")
    elif not senses:
        namespace.report(
            objectives[0].span, "the model has no sense", "write `maximize` or `minimize` before the objective"
        )


def _check_supplied_names(namespace: Namespace) -> None:
    for name in namespace.data:
        if name not in namespace.declarations:
            message = f"data is given for {quoted(name)}, but the model does not declare it"
            namespace.errors.append(
                Diagnostic(message, namespace.source.file, hint=did_you_mean(name, namespace.declarations))
            )


def _check_pairs(namespace: Namespace) -> int:
    pairs = len(namespace.agents) * len(namespace.ground)
    limits.PAIRS.check(pairs, "the model", "use fewer agents or elements")
    return pairs


def _audience(members: Sequence[tree.Member] | None, namespace: Namespace) -> ir.Mask:
    audience = np.full(len(namespace.agents), members is None)
    for member in members or ():
        if "agents" not in namespace.roles and member.label != "agent":
            raise namespace.error(member.span, "`for` names an agent, but the model declares no `agents`")
        with namespace.at(member.span):
            audience[member_id(label_of(member.label), namespace.agents)] = True
    return audience


def _merged_copies(built: Sequence[_Built], namespace: Namespace) -> ir.Copies | None:
    every = [each.result for each in built if isinstance(each.result, ir.Copies)]
    if not every:
        return None
    for each in built:
        if not isinstance(each.statement, tree.Constraint) or not isinstance(each.result, ir.Constraint):
            continue
        if each.statement.keyword == "family" and not counts_copies(each.statement, each.result):
            hint = "copies(min = 1, ...) places every element, `total` compares terms, and `capacity` takes any family"
            namespace.report(each.statement.value.span, f"beside `copies`, `family` accepts only {_COUNTING}", hint)
    if len(every) == 1:
        return every[0]
    least, most = np.max([each.least for each in every], axis=0), np.min([each.most for each in every], axis=0)
    return dataclasses.replace(every[0], least=least, most=most)
