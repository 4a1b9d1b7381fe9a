"""The lifting reduction (Section 3.1): one agent's problem over the allowed (agent, element) pairs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, wraps
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from masolang.ir import NO_IDS, Constraint, Floats, Ids, Incidence, Mask, PerAgent, Problem, Rows, Scope, Sets, Sum
from masolang.ir.arrays import ranges

T = TypeVar("T")


def whatever_the_objective(derive: Callable[[Lifted], T]) -> Callable[[Lifted], T]:
    """For what follows from the pairs and the constraints alone. It is worked out once, for every objective."""

    @wraps(derive)
    def derived(lifted: Lifted) -> T:
        if derived not in lifted.derived:
            lifted.derived.setdefault(derived, derive(lifted))  # of two threads, both take the first one's
        return lifted.derived[derived]

    return derived


@dataclass(frozen=True, eq=False)
class LiftedRows:
    """`lower ≤ matrix @ x ≤ upper` over pairs. Row r is `rows`' row `index[r]`, for `agent[r]` (-1 under `family`)."""

    constraint: Constraint
    rows: Rows
    matrix: sparse.csr_array
    lower: Floats
    upper: Floats
    agent: Ids
    index: Ids


class Lifted:
    """Pair p is (`agent[p]`, `element[p]`), in order of agent, then element. An answer is an array of pair ids.

    `allow` has deleted its pairs. `family all`, `family require`, `copies` and disjointness have become
    `least` and `most`, the limits on each element's takers. `capacity require` and `capacity all` have become
    `forced`. What is left is in `constraints`. If `impossible` holds a reason, the model is infeasible.
    """

    def __init__(self, problem: Problem, pairs: tuple[Ids, Ids] | None = None) -> None:
        self.problem, self.k, self.n = problem, problem.k, problem.n
        self.sign = 1 if problem.maximize else -1
        self.derived: dict[object, Any] = {}  # by `whatever_the_objective`
        self.agent, self.element = _allowed_pairs(problem) if pairs is None else pairs
        self.size = len(self.agent)
        self.complete = self.size == self.k * self.n
        self.start = np.searchsorted(self.agent, np.arange(self.k + 1, dtype=np.int32))
        self.constraints = tuple(c for c in problem.constraints if not (c.family.allowed or c.family.required))
        self.least = np.zeros(self.n, np.int64) if problem.copies is None else problem.copies.least.astype(np.int64)
        self.most = np.ones(self.n, np.int64) if problem.copies is None else np.minimum(problem.copies.most, self.k)
        self.most = self.most.astype(np.int64)
        self.forced: Ids = NO_IDS
        self.impossible: str | None = None
        for constraint in problem.constraints:
            if required := constraint.family.required:
                self._require(constraint, required)
        if self.least.any() and len(short := np.flatnonzero(self.least > np.minimum(self.most, self.offers))):
            self.impossible = f"too few agents may take {problem.ground.list(short)}"
        self._regardless_of_objective = dict(vars(self))

    def with_objective(self, problem: Problem) -> Lifted:
        """The lifting of a problem that differs from this one only in its objective. The two share all else."""
        lifted, shared = object.__new__(Lifted), self._regardless_of_objective | {"problem": problem}
        vars(lifted).update(shared, _regardless_of_objective=shared)
        return lifted

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy works out again what follows from the pairs."""
        return type(self), (self.problem, (self.agent, self.element))

    def _require(self, constraint: Constraint, required: PerAgent) -> None:
        if constraint.scope is not Scope.AGENT:
            self.least = np.maximum(self.least, required.of(0) != 0)
            return
        for agent in constraint.owners:
            elements = np.flatnonzero(required.of(agent))
            pairs = self.pair(agent, elements)
            if (pairs < 0).any():
                who, what = self.problem.agents.show(agent), self.problem.ground.list(elements[pairs < 0])
                self.impossible = f"{constraint.origin} gives {who} what it may not take: {what}"
            self.forced = np.union1d(self.forced, pairs[pairs >= 0])

    def restricted(self, pairs: Ids) -> Lifted:
        """The same model with only these pairs, in ascending order: its pair j is `pairs[j]` here."""
        return Lifted(self.problem, (self.agent[pairs], self.element[pairs]))

    @property
    @whatever_the_objective
    def offers(self) -> Ids:
        """How many pairs each element has."""
        return np.full(self.n, self.k) if self.complete else np.bincount(self.element, minlength=self.n)

    def offer_places(self) -> Ids:
        """For the pairs in any order that sorts them by element, each one's place among its element's, from 0."""
        return ranges(np.zeros_like(self.offers), self.offers)

    @property
    @whatever_the_objective
    def by_element(self) -> sparse.csr_array:
        """The 0/1 matrix of elements by pairs: `by_element @ x` is the union's vector z_1 + ... + z_k."""
        columns = sparse.csc_array((np.ones(self.size), self.element, np.arange(self.size + 1)), (self.n, self.size))
        return columns.tocsr()

    @property
    @whatever_the_objective
    def _codes(self) -> Ids:
        return self.agent.astype(np.int64) * self.n + self.element

    def pair(self, agents: Ids | int, elements: Ids) -> Ids:
        """The ids of these pairs; -1 for one that is not allowed."""
        codes = np.asarray(agents, np.int64) * self.n + np.asarray(elements, np.int64)
        if self.complete:
            return codes
        if not self.size:
            return np.full(codes.shape, -1)
        places = np.minimum(np.searchsorted(self._codes, codes), self.size - 1)
        return np.where(self._codes[places] == codes, places, -1)

    def pairs_of(self, agent: int) -> Ids:
        return np.arange(self.start[agent], self.start[agent + 1])

    def sets(self, chosen: Ids) -> list[Ids]:
        chosen = np.sort(np.asarray(chosen, np.int64))
        if self.k == 1:
            return [self.element[chosen].astype(np.int64)]
        elements, starts = self.element[chosen].astype(np.int64), np.searchsorted(chosen, self.start).tolist()
        return [elements[start:end] for start, end in pairwise(starts)]

    def chosen(self, sets: Sets) -> Ids:
        """The pairs of an assignment, less any that are not allowed."""
        agents = np.repeat(np.arange(self.k), [len(members) for members in sets])
        pairs = self.pair(agents, np.concatenate([NO_IDS, *sets]))
        return pairs[pairs >= 0]

    def value(self, chosen: Ids) -> float:
        return self.problem.value(self.sets(chosen))

    def magnitude(self, chosen: Ids) -> float:
        """The summed sizes of the terms in an answer's value. The rounding in that value follows it."""
        agents, elements, sets = self.agent[chosen], self.element[chosen], self.sets(chosen)
        total = 0.0
        for term in self.problem.objective.terms:
            if weights := term.function.modular_weights:
                total += np.abs(term.scale[agents] * weights.at(agents, elements)).sum()
            else:
                alone = replace(self.problem, objective=Sum((term,)))
                total += np.abs(alone.agent_values(sets)).sum() + abs(alone.joint_value(sets))
        return float(total)

    def tie_break(self, chosen: Ids) -> float:
        """The objective's worst cases with the mean of their slices in place of the worst. More is better."""
        agents, elements, total = self.agent[chosen], self.element[chosen], 0.0
        for term in self.problem.objective.terms:
            if term.function.slices is not None:
                total += self.sign * term.scale[0] * term.function.slices.measure(agents, elements)[0].mean()
        return float(total)

    def feasible(self, chosen: Ids) -> bool:
        ordered = np.sort(chosen)
        return not np.count_nonzero(ordered[1:] == ordered[:-1]) and self.problem.feasible(self.sets(ordered))

    @cached_property
    def modular(self) -> bool:
        return self.problem.objective.shape.holds("modular")

    @cached_property
    def separable(self) -> bool:
        """Whether the objective is a sum of the agents' own functions, with no term that counts once."""
        return all(term.scope is Scope.AGENT for term in self.problem.objective.terms)

    @cached_property
    def submodular(self) -> bool:
        return self.problem.objective.shape.holds("submodular")

    @cached_property
    def monotone(self) -> bool:
        return self._holds("monotone")

    @cached_property
    def nonnegative(self) -> bool:
        return self._holds("nonnegative")

    def _holds(self, fact: str) -> bool:
        """Negative weights on pairs that `allow` deleted do no harm."""
        objective = self.problem.objective
        if objective.shape.holds(fact):
            return True
        others = Sum(tuple(term for term in objective.terms if not term.function.modular_weights))
        return others.shape.holds(fact) and bool(np.all(self.linear >= 0))

    def by_pair(self, numbers: PerAgent) -> Floats:
        """Each pair's entry of numbers by element. It may be a view of the model's data."""
        if self.complete and not sparse.issparse(numbers.values):
            dense, shape = numbers.dense, (self.k, self.n)
            return (dense if dense.shape == shape else np.broadcast_to(dense, shape)).reshape(-1)
        return numbers.at(self.agent, self.element)

    def weights(self, total: Sum) -> Floats:
        """The modular terms of a sum, netted for each pair."""
        result = np.zeros(self.size)
        for term in total.terms:
            if weights := term.function.modular_weights:
                result += self.by_pair(weights) * term.scale[0 if term.scales_alike else self.agent]
        return result

    @cached_property
    def linear(self) -> Floats:
        """The objective's modular part, by pair."""
        return self.weights(self.problem.objective)

    def spread(self, matrix: Incidence, apart: bool) -> sparse.csr_array:
        """A pairs-by-targets copy of the matrix. If `apart`, agent i's target t is column i · width + t."""
        rows = sparse.csr_array(matrix.csr[matrix.row_ids(self.agent, self.element)])
        if not apart:
            return rows
        columns = rows.indices + np.repeat(self.agent.astype(np.int64) * matrix.width, np.diff(rows.indptr))
        return sparse.csr_array((rows.data, columns, rows.indptr), (self.size, self.k * matrix.width))

    @property
    @whatever_the_objective
    def rows(self) -> tuple[LiftedRows, ...]:
        """The linear rows of `constraints` as explicit matrices, less those that have no limit."""
        return tuple(self._lift(constraint, rows) for constraint in self.constraints for rows in constraint.family.rows)

    def _lift(self, constraint: Constraint, rows: Rows) -> LiftedRows:
        own = constraint.scope is Scope.AGENT
        shape = (self.k if own else 1, rows.matrix.width)
        lower, upper = (np.broadcast_to(limit.dense[: shape[0]], shape) for limit in (rows.lower, rows.upper))
        limited = np.isfinite(lower) | np.isfinite(upper)
        kept = np.flatnonzero(limited & constraint.agents[:, None] if own else limited)
        matrix = self.spread(rows.matrix, apart=own).T.tocsr()[kept]
        agent, index = np.divmod(kept, max(shape[1], 1))
        return LiftedRows(
            constraint, rows, matrix, lower[agent, index], upper[agent, index], agent if own else agent - 1, index
        )

    @property
    @whatever_the_objective
    def room(self) -> tuple[int, Ids]:
        """Upper bounds on the number of pairs in an answer, and in each agent's part, from plain counts."""
        total, each = float(self.most.sum()), np.diff(self.start).astype(np.float64)
        for constraint in self.constraints:
            if most := constraint.family.size_limit:
                limit = most.dense[:, 0]
                if constraint.scope is not Scope.AGENT:
                    total = min(total, limit[0])
                else:
                    each = np.where(constraint.agents, np.minimum(each, limit), each)
        return int(min(total, each.sum())), np.minimum(each, total).astype(np.int64)


def _allowed_pairs(problem: Problem) -> tuple[Ids, Ids]:
    k, n = problem.k, problem.n
    rules = [(c, allowed) for c in problem.constraints if (allowed := c.family.allowed)]
    # Start from a sparse rule for all agents, if there is one, so that k · n pairs are never listed.
    for rule, members in rules:
        if sparse.issparse(members.values) and not members.shared and rule.scope is Scope.AGENT and rule.agents.all():
            listed = members.values.sorted_indices()
            agent, element = np.repeat(np.arange(k, dtype=np.int32), np.diff(listed.indptr)), listed.indices
            break
    else:
        agent, element = np.repeat(np.arange(k, dtype=np.int32), n), np.tile(np.arange(n, dtype=np.int32), k)
    for rule, members in rules:
        kept: Mask = members.at(agent, element) != 0
        if rule.scope is Scope.AGENT:
            kept |= ~rule.agents[agent]
        agent, element = agent[kept], element[kept]
    return agent, element.astype(np.int32, copy=False)
