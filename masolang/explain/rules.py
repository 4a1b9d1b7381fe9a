"""A model's statements as lists of single demands and limits, so that any part of them can be tried alone."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from masolang.families.membership import Require
from masolang.functions.modular import Modular
from masolang.ir import (
    Constraint,
    Copies,
    Domain,
    Family,
    Floats,
    Ids,
    Origin,
    PerAgent,
    Problem,
    Rows,
    Scope,
    Sum,
    Term,
)
from masolang.ir.arrays import mask_of
from masolang.ir.domain import product_of


@dataclass(frozen=True, eq=False)
class SomeRows(Family):
    """What is left of a linear family when most of its limits are lifted."""

    kept: tuple[Rows, ...]

    @property
    def rows(self) -> tuple[Rows, ...]:
        return self.kept


@dataclass(frozen=True, eq=False)
class Rule:
    """One kind of clause of a statement. Clause j is about `agent[j]` (-1 for the union) and `index[j]`.

    `kind` is "least" or "most" (of a row's load, or of an element's takers if `rows` is None), "require", "slice"
    for a comparison that is not linear, or "whole" for a family that is only kept or dropped for an agent.
    """

    statement: Constraint | Copies
    kind: str
    agent: Ids
    index: Ids
    limit: Floats
    domain: Domain | None = None
    rows: Rows | None = None

    @property
    def origin(self) -> Origin:
        return self.statement.origin

    @property
    def bars_pairs(self) -> bool:
        return isinstance(self.statement, Constraint) and self.statement.family.allowed is not None

    @cached_property
    def everything(self) -> Ids:
        return np.arange(len(self.agent))


Selection = Mapping[Rule, Ids]  # the clauses that are kept


def rules_of(problem: Problem, statement: Constraint | Copies) -> list[Rule]:
    if isinstance(statement, Copies):
        sides = ("least", statement.least, statement.least > 0), ("most", statement.most, statement.most < problem.k)
        return [
            Rule(statement, kind, np.full(marked.sum(), -1), np.flatnonzero(marked), limit[marked], problem.ground)
            for kind, limit, marked in sides
        ]
    family = statement.family
    owners = np.array(statement.owners if statement.scope is Scope.AGENT else [-1], np.int64)
    if required := family.required:
        place, index = sparse.csr_array(required.values)[_places(required, owners)].nonzero()
        return [Rule(statement, "require", owners[place], index, np.ones(len(index)), problem.ground)]
    if family.compared and not family.linear:
        indices = family.compared.left.indices[statement.scope is Scope.AGENT :]
        domain = product_of(indices) if indices else None
        width = 1 if domain is None else len(domain)
        agent, index = np.repeat(owners, width), np.tile(np.arange(width), len(owners))
        return [Rule(statement, "slice", agent, index, np.zeros(len(index)), domain)]
    if family.allowed or not family.linear:
        return [Rule(statement, "whole", owners, owners * 0, np.zeros(len(owners)))]
    rules = []
    for rows in family.rows:
        for kind, limits in (("least", rows.lower), ("most", rows.upper)):
            table = limits.dense[_places(limits, owners)]
            place, index = np.nonzero(np.isfinite(table))
            rules.append(Rule(statement, kind, owners[place], index, table[place, index], rows.index, rows))
    return rules


def _places(data: PerAgent, owners: Ids) -> Ids:
    return np.maximum(owners, 0) * (not data.shared)


def with_statements(problem: Problem, statements: list[Constraint | Copies]) -> Problem:
    """The model with no objective and only these statements. Without its `copies`, any sharing is allowed."""
    nothing = Sum((Term(Modular("modular", PerAgent.constant(0, problem.n)), np.ones(problem.k)),))
    free = problem.copies and Copies(np.zeros(problem.n, np.int64), np.full(problem.n, problem.k))
    copies = next((statement for statement in statements if isinstance(statement, Copies)), free)
    constraints = tuple(statement for statement in statements if isinstance(statement, Constraint))
    return replace(problem, objective=nothing, constraints=constraints, copies=copies)


def with_clauses(problem: Problem, selection: Selection) -> Problem:
    statements: list[Constraint | Copies] = []
    takers = {"least": np.zeros(problem.n, np.int64), "most": np.full(problem.n, problem.k)}
    for rule, kept in selection.items():
        if isinstance(rule.statement, Copies):
            takers[rule.kind][rule.index[kept]] = rule.limit[kept]
            statements.append(Copies(takers["least"], takers["most"], rule.origin))
        elif len(kept):
            statements.append(_narrowed(problem, rule, rule.statement, kept))
    return with_statements(problem, statements)


def _narrowed(problem: Problem, rule: Rule, constraint: Constraint, kept: Ids) -> Constraint:
    apart = constraint.scope is Scope.AGENT
    agents = mask_of(rule.agent[kept], problem.k) if apart else constraint.agents
    family, places = constraint.family, (np.maximum(rule.agent[kept], 0), rule.index[kept])
    height = problem.k if apart else 1
    if rule.kind == "require":
        members = sparse.csr_array((rule.limit[kept], places), shape=(height, problem.n))
        family = Require("require", family.ground, PerAgent(members))
    elif rule.kind == "slice":
        held = np.zeros((height, 1 if rule.domain is None else len(rule.domain)), bool)
        held[places] = True
        family = family.only_slices(held.ravel())
    elif rule.rows is not None:
        lower, upper = (np.full((height, rule.rows.matrix.width), end) for end in (-np.inf, np.inf))
        (lower if rule.kind == "least" else upper)[places] = rule.limit[kept]
        family = SomeRows(
            family.name, family.ground, (replace(rule.rows, lower=PerAgent(lower), upper=PerAgent(upper)),)
        )
    return Constraint(family, constraint.scope, agents, constraint.origin, implied=constraint.implied)
