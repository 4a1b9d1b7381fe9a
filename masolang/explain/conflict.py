"""Why a model is infeasible: the fewest statements that conflict, and the members that they conflict over."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from masolang.errors import listing, printable
from masolang.explain.arguments import argue, counting_decides
from masolang.explain.rules import Rule, Selection, rules_of, with_clauses, with_statements
from masolang.explain.tallies import Argument, is_counting
from masolang.explain.words import cited, plural, shortened
from masolang.ir import NO_IDS, Constraint, Copies, Ids, Origin, Problem
from masolang.ir.lifted import Lifted
from masolang.runtime.run import Interrupted, Run

MOST_LISTED = 20
_WORK = 12_000_000  # pairs looked at, over all trials
_WORK_OF_A_TRIAL = 20_000  # what even the smallest trial costs
_SOLVING_COSTS = 20  # times as much as arguing
_SECONDS = 5.0  # a guard against a part that is small but hard to decide

Statement = Constraint | Copies


@dataclass(frozen=True)
class Clause:
    """One demand or limit of a statement."""

    agent: str | None
    member: str | None
    text: str


@dataclass(frozen=True)
class Culprit:
    """A statement in the conflict, with the first few of the `count` clauses at fault: none if it is all of it."""

    origin: Origin
    clauses: tuple[Clause, ...] = ()
    count: int = 0
    implied: bool = False  # it is a term, which must stay finite

    def to_dict(self) -> dict[str, Any]:
        members = [vars(clause).copy() for clause in self.clauses]
        return {
            "line": self.origin.line,
            "statement": shortened(self.origin.text),
            "members": members,
            "count": self.count,
        }

    def __str__(self) -> str:
        clauses = listing((clause.text for clause in self.clauses), self.count, separator="; ")
        statement = cited(self.origin) + (" must be finite" if self.implied else "")
        return f"{statement}: {printable(clauses)}" if clauses else statement


@dataclass(frozen=True)
class Conflict:
    """The culprits alone admit no answer. If `minimal`, it is proven that they do without any one that is named."""

    reason: str
    culprits: tuple[Culprit, ...]
    minimal: bool

    def to_dict(self) -> dict[str, Any]:
        statements = [culprit.to_dict() for culprit in self.culprits]
        return {"reason": self.reason, "statements": statements, "minimal": self.minimal, "text": str(self)}

    def __str__(self) -> str:
        caveat = [] if self.minimal else ["The search for a smaller conflict was cut short, so there may be one."]
        return "\n".join([printable(self.reason), *(f"  {culprit}" for culprit in self.culprits), *caveat])


class Judge:
    """Decides parts of a model, within a budget. A part that it cannot decide counts as feasible."""

    def __init__(self, lifted: Lifted, run: Run) -> None:
        self.run, self.work, self.undecided = run.fork(_SECONDS), _WORK, False
        self.most_pairs, self.spent = lifted.k * lifted.n, False

    def infeasible(self, problem: Problem, pairs: int | None = None) -> bool:
        from masolang.lp.exact.feasibility import find_feasible

        if not self._afford(self.most_pairs if pairs is None else pairs):
            return False
        part = Lifted(problem)
        if part.impossible or argue(part):
            return True
        if counting_decides(part) or part.feasible(NO_IDS) or not self._afford(part.size * _SOLVING_COSTS):
            return False
        try:
            chosen, proven = find_feasible(part, self.run)
        except Interrupted:
            chosen, proven = None, False
        self.undecided |= chosen is None and not proven
        return proven

    def _afford(self, pairs: int) -> bool:
        cost = _WORK_OF_A_TRIAL + pairs
        if cost > self.work or self.run.stopped:
            self.undecided = self.spent = True
            return False
        self.work -= cost
        return True


def explain_infeasibility(lifted: Lifted, run: Run) -> Conflict:
    """The model must be infeasible."""
    problem, judge = lifted.problem, Judge(lifted, run)
    statements = _fewest_statements(problem, judge)
    part = Lifted(with_statements(problem, statements))
    argument = argue(part)
    culprits = [Culprit(statement.origin, implied=_is_implied(statement)) for statement in statements]
    if not (argument and argument.overall):
        selection = _fewest_clauses(problem, statements, argument, judge, part.size)
        argument = argue(Lifted(with_clauses(problem, selection))) or argument
        culprits = [_culprit(problem, statement, selection) for statement in statements]
    reason = argument.text if argument else _general_reason(problem, statements)
    return Conflict(reason, tuple(culprits), not judge.undecided)


def _is_implied(statement: Statement) -> bool:
    return isinstance(statement, Constraint) and statement.implied


def _general_reason(problem: Problem, statements: list[Statement]) -> str:
    text = "no answer meets this statement" if len(statements) == 1 else "no answer meets these statements together"
    sharing = f", with each {problem.ground.name} going to at most one {problem.agents.name}"
    return text + sharing * (problem.k > 1 and problem.copies is None)


def _fewest_statements(problem: Problem, judge: Judge) -> list[Statement]:
    """Drop statements one by one, then look for a conflict among fewer."""
    every: list[Statement] = [*problem.constraints, *filter(None, [problem.copies])]
    every.sort(key=lambda statement: statement.origin.line)
    kept = every
    for statement in reversed(every):
        others = [other for other in kept if other is not statement]
        if others and judge.infeasible(with_statements(problem, others)):
            kept = others
    undecided = judge.undecided  # what follows cannot make the conflict less than minimal
    subsets = (subset for size in range(1, len(kept)) for subset in itertools.combinations(every, size))
    for subset in itertools.islice((subset for subset in subsets if not set(subset) <= set(kept)), 40):
        if judge.infeasible(with_statements(problem, list(subset))):
            return list(subset)
    judge.undecided = undecided
    return kept


def _fewest_clauses(
    problem: Problem, statements: list[Statement], argument: Argument | None, judge: Judge, pairs: int
) -> Selection:
    judge.spent = False  # smaller trials may still be affordable
    selection = {rule: rule.everything for statement in statements for rule in rules_of(problem, statement)}
    if argument:
        concerned = {rule: _concerned(problem, rule, argument) for rule in selection}
        if argue(Lifted(with_clauses(problem, concerned))):
            selection = concerned
    for rule in [rule for rule in selection if not rule.bars_pairs]:

        def enough(kept: Ids, rule: Rule = rule) -> bool:
            return judge.infeasible(with_clauses(problem, {**selection, rule: kept}), pairs)

        selection[rule] = _thinned(selection[rule], enough, judge)
    return selection


def _concerned(problem: Problem, rule: Rule, argument: Argument) -> Ids:
    marked = np.ones(len(rule.agent), bool)
    if argument.agents is not None and not rule.bars_pairs:
        marked &= (rule.agent < 0) | np.isin(rule.agent, argument.agents)
    if argument.elements is not None and rule.domain is problem.ground and rule.rows is None:
        marked &= np.isin(rule.index, argument.elements)
    if argument.row is not None and rule.rows is argument.row[0]:
        marked &= rule.index == argument.row[1]
    return np.flatnonzero(marked)


def _thinned(clauses: Ids, enough: Callable[[Ids], bool], judge: Judge) -> Ids:
    """A deletion filter that drops long runs first, so that a small conflict takes few trials."""
    runs = [clauses] if len(clauses) else []
    while runs:
        run = runs.pop()
        if enough(rest := np.setdiff1d(clauses, run, assume_unique=True)):
            clauses = rest
        elif len(run) > 1:
            runs += np.array_split(run, 2)
        if judge.spent:
            break
    return clauses


def _culprit(problem: Problem, statement: Statement, selection: Selection) -> Culprit:
    own = [(rule, kept) for rule, kept in selection.items() if rule.statement is statement and not rule.bars_pairs]
    clauses = (_clause(problem, rule, clause) for rule, kept in own for clause in kept.tolist())
    listed = tuple(clause for clause in itertools.islice(clauses, MOST_LISTED) if clause.text)
    return Culprit(statement.origin, listed, sum(len(kept) for _, kept in own) if listed else 0, _is_implied(statement))


def _clause(problem: Problem, rule: Rule, clause: int) -> Clause:
    named = rule.agent[clause] >= 0 and problem.k > 1
    agent = problem.agents.show(rule.agent[clause]) if named else None
    member = None if rule.domain is None else rule.domain.show(rule.index[clause])
    who = f"{problem.agents.name} {agent}" if named else None
    what = None if rule.domain is None else f"{rule.domain.name} {member}"
    if rule.kind in ("whole", "slice"):
        text = f"for {', '.join(filter(None, [who, what]))}" if who or what else ""
    elif rule.kind == "require":
        text = f"{agent} must take {member}" if named else f"{member} must be taken"
    else:
        text = _limit_in_words(problem, rule, rule.limit[clause], who, what)
    return Clause(agent, member, text)


def _limit_in_words(problem: Problem, rule: Rule, limit: float, who: str | None, what: str | None) -> str:
    """Such as "team 7 needs 2 of gender f"."""
    if rule.rows is None:
        takers = problem.agents.name if limit == 1 else plural(problem.agents.name)
        return f"{what} goes to at {rule.kind} {limit:.15g} {takers}"
    if _is_implied(rule.statement) and what:
        return f"{what} must be served" + (f" by {who}" if who else "")
    if not is_counting(rule.rows):
        owner, place = f" of {who}" if who else "", f" for {what}" if what else ""
        return f"the {rule.rows.noun}{owner}{place} is at {rule.kind} {limit:.15g}"
    verb = "needs" if rule.kind == "least" else "can have at most"
    things = f"of {what}" if what else problem.ground.name if limit == 1 else plural(problem.ground.name)
    return f"{who or 'the answer'} {verb} {limit:.15g} {things}"
