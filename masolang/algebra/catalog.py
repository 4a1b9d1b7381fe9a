"""A model's statements, terms and sets under names that survive edits to its data, comments and layout."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

import numpy as np

from masolang.algebra.tables import Tables, by_agent, vector
from masolang.ir import Constraint, Copies, Domain, Ids, Origin, Problem, Scope, Term


@dataclass(frozen=True, eq=False)
class Part:
    """`key` is the built-in's name, and then "name 2" and so on. A script's tables by agent are for `agents` only."""

    key: str
    origin: Origin
    tables: Tables
    agents: Ids


class Catalog:
    """Scripts ask for everything by these names, so the order in which they are handed out must never change."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.parts: dict[str, Part] = {}
        self.sets: dict[str, Domain] = {}
        self._terms: dict[Term, Part] = {}
        self._keys: dict[tuple[str, int], str] = {}
        self._uses, self._namesakes = Counter[str](), Counter[str]()
        self.key_of(problem.agents)
        self.key_of(problem.ground)

    def of_copies(self, copies: Copies) -> Part:
        ground, most = self.problem.ground, np.minimum(copies.most, self.problem.k)
        return self._add("copies", copies.origin, {"min": vector(copies.least, ground), "max": vector(most, ground)})

    def of_constraint(self, constraint: Constraint) -> Part:
        family = constraint.family
        agents = None if constraint.scope is not Scope.AGENT else np.flatnonzero(constraint.agents)
        return self._add(family.name, constraint.origin, family.tables(), agents)

    def of_term(self, term: Term) -> Part:
        """The terms inside it are named next, whether or not they are formulated."""
        if term not in self._terms:
            tables = term.function.tables(self.problem.ground)
            if np.all(term.scale >= 0):
                tables["scale"] = by_agent(term.scale)
            self._terms[term] = self._add(term.function.name, term.origin, tables)
            for inner in term.function.inner_terms:
                self.of_term(inner)
        return self._terms[term]

    def again(self, part: Part) -> Part:
        """For something that is formulated once more, as from its other side. Its tables are for all the agents."""
        return self._add(f"{part.key} again", part.origin, part.tables)

    def _add(self, name: str, origin: Origin, tables: Tables, agents: Ids | None = None) -> Part:
        key, everyone = _numbered(name, self._uses), self.problem.agents
        agents = np.arange(len(everyone)) if agents is None else agents
        self.parts[key] = Part(key, origin, dict(tables), agents)
        if len(agents) < len(everyone):
            self.sets[f"{key} agents"] = Domain(everyone.name, [everyone.labels[agent] for agent in agents.tolist()])
        for table in tables.values():
            for domain in table.axes:
                self.key_of(domain)
        return self.parts[key]

    def key_of(self, domain: Domain) -> str:
        """The set's own name, numbered if another set has it too."""
        identity = domain.name, id(domain.labels)
        if identity not in self._keys:
            self._keys[identity] = _numbered(domain.name, self._namesakes)
            self.sets[self._keys[identity]] = domain
        return self._keys[identity]


def _numbered(name: str, uses: Counter[str]) -> str:
    uses[name] += 1
    return name if uses[name] == 1 else f"{name} {uses[name]}"
