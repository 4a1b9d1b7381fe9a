"""A model's statements, terms and sets under names that survive edits to its data, comments and layout."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

import numpy as np

from masolang.emit.tables import Tables, of_copies, of_family, of_term
from masolang.ir import Constraint, Copies, Domain, Ids, Problem, Term

Subject = Term | Constraint | Copies


@dataclass(frozen=True, eq=False)
class Part:
    """`key` is the built-in's name, and then "name 2" and so on. Tables by agent are for `agents` only."""

    key: str
    subject: Subject
    tables: Tables
    agents: Ids


class Catalog:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.parts: dict[str, Part] = {}
        self.sets: dict[str, Domain] = {}
        self._by_subject: dict[Subject, Part] = {}
        self._uses = Counter[str]()
        self.key_of(problem.agents)
        self.key_of(problem.ground)
        if problem.copies:
            self._add("copies", problem.copies, of_copies(problem, problem.copies))
        for constraint in problem.constraints:
            self._add(constraint.family.name, constraint, of_family(constraint.family))
        for term in problem.objective.walk():
            self._add(term.function.name, term, of_term(problem, term))

    def _add(self, name: str, subject: Subject, tables: Tables) -> None:
        self._uses[name] += 1
        key, everyone = name if self._uses[name] == 1 else f"{name} {self._uses[name]}", self.problem.agents
        marked = subject.agents if isinstance(subject, Constraint) else None
        agents = np.arange(len(everyone)) if marked is None else np.flatnonzero(marked)
        self.parts[key] = self._by_subject[subject] = Part(key, subject, tables, agents)
        if len(agents) < len(everyone):
            self.sets[f"{key} agents"] = Domain(everyone.name, [everyone.labels[agent] for agent in agents.tolist()])
        for table in tables.values():
            for domain in table.axes:
                self.key_of(domain)

    def part(self, subject: Subject) -> Part:
        return self._by_subject[subject]

    def key_of(self, domain: Domain) -> str:
        """The set's own name, numbered if another set has it too."""
        key, number = domain.name, 1
        while self.sets.setdefault(key, domain).labels is not domain.labels:
            number += 1
            key = f"{domain.name} {number}"
        return key
