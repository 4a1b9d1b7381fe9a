"""The multilinear extension F(x) = E f(R) of the lifted objective, where R holds pair p with probability x[p]."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from weakref import WeakKeyDictionary

import numpy as np

from masolang.algorithms.roundoff import allowance
from masolang.functions.targets.expectations import linear_extension
from masolang.incremental.state import State
from masolang.ir import Floats, Ids, Scope, Sum
from masolang.ir.function import Extension
from masolang.ir.lifted import Lifted
from masolang.runtime.run import Run

SAMPLES = 32  # sets drawn for one estimate
_SUM_OPERATIONS = 24  # in the longest chain of a pairwise sum, counting two for one
_TABLE_PAIRS, _TABLE_ENTRIES = 10, 20_000  # in one table, and in all
_general: WeakKeyDictionary[Lifted, Sum] = WeakKeyDictionary()


def _general_terms(lifted: Lifted) -> Sum:
    if lifted not in _general:
        terms = (term for term in lifted.problem.objective.terms if not term.function.modular_weights)
        _general[lifted] = Sum(tuple(term for term in terms if term.function.multilinear(lifted, term) is None))
    return _general[lifted]


def is_exact(lifted: Lifted) -> bool:
    """Whether every term has a closed form, or so few pairs that all its values can be listed."""
    terms, sizes = _general_terms(lifted).terms, np.diff(lifted.start)
    if any(term.scope is not Scope.AGENT for term in terms):
        return lifted.size <= _TABLE_PAIRS
    return not terms or bool(sizes.max() <= _TABLE_PAIRS and (2**sizes).sum() <= _TABLE_ENTRIES)


class Multilinear:
    """A sum over agents (Lemma 6), apart from joint terms. `sampled` says whether any result so far is an estimate."""

    def __init__(self, lifted: Lifted, run: Run) -> None:
        self.lifted, self.run, self.sampled = lifted, run, False
        self._parts = [linear_extension(lifted.linear)]
        for term in lifted.problem.objective.terms:
            if build := term.function.multilinear(lifted, term):
                self._parts.append(build())
        general = _general_terms(lifted)
        if general.terms and is_exact(lifted):
            self._parts += _tables(lifted, general, run)
        elif general.terms:
            self._parts.append(partial(self._average, general))

    def at(self, x: Floats) -> tuple[float, Floats]:
        """The value and the gradient."""
        self.run.check()
        gradient = np.zeros(len(x))
        return sum(part(x, gradient, None) for part in self._parts), gradient

    @cached_property
    def blur(self) -> float:
        """How far rounding can move a value plus a sum of derivatives, where rising and falling parts cancel."""
        if self.lifted.monotone:
            return 0.0
        value, gradient = self.at(np.zeros(self.lifted.size))
        return float(allowance(abs(value) + np.abs(gradient).sum(), self.lifted.n + _SUM_OPERATIONS))

    def slopes(self, x: Floats, pairs: Ids) -> Floats:
        """The derivatives for a few pairs, at the cost of the data that they touch."""
        gradient = np.zeros(len(x))
        for part in self._parts:
            part(x, gradient, pairs)
        return gradient[pairs]

    def _average(self, total: Sum, x: Floats, gradient: Floats, pairs: Ids | None) -> float:
        value = 0.0
        for chosen, chance in self._scenarios(x):
            self.run.check()
            state = State(self.lifted, chosen, objective=total, constraints=())
            value += chance * state.value
            gradient += np.where(state.taken, -chance, chance) * state.sweep(np.arange(len(x)), self.run)
        return value

    def _scenarios(self, x: Floats) -> Iterator[tuple[Ids, float]]:
        """Every outcome if there are few, else samples in which each pair appears about as often as it should."""
        sure, unsure = np.flatnonzero(x >= 1), np.flatnonzero((x > 0) & (x < 1))
        if len(unsure) < SAMPLES.bit_length():
            outcomes = _subsets(len(unsure))
            chances = np.where(outcomes, x[unsure], 1 - x[unsure]).prod(axis=1)
        else:
            self.sampled, rng = True, self.run.rng
            strata = rng.permuted(np.tile(np.arange(SAMPLES)[:, None], len(unsure)), axis=0)
            outcomes, chances = strata + rng.random(len(unsure)) < SAMPLES * x[unsure], np.full(SAMPLES, 1 / SAMPLES)
        for outcome, chance in zip(outcomes, chances.tolist(), strict=True):
            yield np.concatenate([sure, unsure[outcome]]), chance


def _subsets(count: int) -> Ids:
    return (np.arange(2**count)[:, None] >> np.arange(count) & 1).astype(bool)


def _tables(lifted: Lifted, total: Sum, run: Run) -> Iterator[Extension]:
    elements = lifted.element.astype(np.int64)

    def own_value(agent: int, pairs: Ids) -> float:
        return total.value(agent, elements[pairs])

    for agent in range(lifted.k):
        run.check()
        yield _table(lifted.pairs_of(agent), partial(own_value, agent))
    if any(term.scope is not Scope.AGENT for term in total.terms):
        yield _table(np.arange(lifted.size), lambda pairs: total.joint_value(lifted.agent[pairs], elements[pairs]))


def _table(own: Ids, value: Callable[[Ids], float]) -> Extension:
    subsets = _subsets(len(own))
    values, signs = np.array([value(own[subset]) for subset in subsets]), 2.0 * subsets - 1

    def add(x: Floats, gradient: Floats, pairs: Ids | None) -> float:
        if pairs is not None and not (len(own) and np.any((own[0] <= pairs) & (pairs <= own[-1]))):
            return 0.0
        factors = np.ones((len(values), len(own) + 2))
        factors[:, 1:-1] = np.where(subsets, x[own], 1 - x[own])
        before, after = factors.cumprod(axis=1), factors[:, ::-1].cumprod(axis=1)[:, ::-1]
        gradient[own] += values @ (before[:, :-2] * after[:, 2:] * signs)
        return float(values @ before[:, -1])

    return add
