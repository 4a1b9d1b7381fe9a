"""What a model's plain counts ask of each element and agent, and the form of a proof that they can't be met."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from masolang.errors import counted
from masolang.explain.words import lines_cited, plural
from masolang.ir import Domain, Floats, Ids, Rows, Scope
from masolang.ir.lifted import Lifted


@dataclass(frozen=True, eq=False)
class Argument:
    """Why there is no answer. It is about only these `agents` and `elements`, and this one of some `rows`, where given.

    An `overall` argument is about totals, so that no few members are to blame.
    """

    text: str
    agents: Ids | None = None
    elements: Ids | None = None
    overall: bool = False
    row: tuple[Rows, int] | None = None


class Tally:
    """The least and the most that each member of a set takes part in, with the lines that say so."""

    def __init__(self, domain: Domain, most: Floats) -> None:
        self.domain, self.least, self.most = domain, np.zeros(len(most)), most.astype(np.float64)
        self.least_line, self.most_line = np.zeros(len(most), np.int64), np.zeros(len(most), np.int64)

    def limit(self, members: Ids, least: Floats, most: Floats, line: int) -> None:
        self.least_line[members[least > self.least[members]]] = line
        self.most_line[members[most < self.most[members]]] = line
        self.least[members] = np.maximum(self.least[members], least)
        self.most[members] = np.minimum(self.most[members], most)

    def named(self, members: Ids) -> str:
        name = self.domain.name
        if len(members) == 1:
            return name if self.domain.show(members[0]) == name else f"{name} {self.domain.show(members[0])}"
        if len(members) == len(self.domain):
            return f"the {len(members):,} {plural(name)}"
        return f"{plural(name)} {self.domain.list(members)}"

    def need(self, members: Ids) -> str:
        amount = counted(int(self.least[members].sum()), "assignment")
        return f"{self.named(members)} need{'s' * (len(members) == 1)} {amount}{lines_cited(self.least_line[members])}"


def is_counting(rows: Rows) -> bool:
    return bool(np.all(rows.matrix.csr.data == 1))


def counts_all(rows: Rows) -> bool:
    """Whether the rows are just one, on the size of the set."""
    return rows.index is None and rows.matrix.csr.nnz == rows.matrix.csr.shape[0] and is_counting(rows)


def tallies_of(lifted: Lifted) -> tuple[Tally, Tally, Tally]:
    """Of the elements, the agents and the whole answer."""
    problem, k, n = lifted.problem, lifted.k, lifted.n
    elements, agents = (
        Tally(problem.ground, np.full(n, k if problem.copies else 1)),
        Tally(problem.agents, np.full(k, n)),
    )
    union = Tally(Domain("the answer", ["the answer"]), np.array([np.inf]))
    if problem.copies:
        elements.limit(np.arange(n), problem.copies.least, problem.copies.most, problem.copies.origin.line)
    for constraint in problem.constraints:
        family, line = constraint.family, constraint.origin.line
        owners = np.array(constraint.owners, np.int64)
        if required := family.required:
            members = [np.flatnonzero(required.of(agent)) for agent in owners.tolist()]
            elements.limit(np.arange(n), np.bincount(np.concatenate(members), minlength=n), elements.most, line)
            if constraint.scope is Scope.AGENT:
                agents.limit(owners, np.array([len(own) for own in members]), agents.most[owners], line)
        for rows in family.rows:
            if counts_all(rows):
                least, most = (side.at(owners, owners * 0) for side in (rows.lower, rows.upper))
                (agents if constraint.scope is Scope.AGENT else union).limit(owners, least, most, line)
    return elements, agents, union
