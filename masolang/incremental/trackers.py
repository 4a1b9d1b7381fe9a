"""Follows the terms that have no kernel as pairs come and go, in whatever scope they stand."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from masolang.ir import NO_IDS, Floats, Ids, Scope, Term
from masolang.ir.lifted import Lifted


class TermTracker(Protocol):
    """One term's scaled value, starting from the empty set."""

    @property
    def value(self) -> float: ...

    def changes(self, pairs: Ids) -> Floats:
        """The change in value if each pair alone is added or, if it is taken, removed."""

    def toggle(self, pair: int) -> float:
        """Returns the change in value."""


def track(lifted: Lifted, term: Term) -> TermTracker:
    if term.scope is Scope.AGENT:
        return _ByAgent(lifted, term)
    return _AtUnion(lifted, term) if term.scope is Scope.UNION else _OverAllPairs(lifted, term)


class _ByAgent:
    def __init__(self, lifted: Lifted, term: Term) -> None:
        self.lifted, self.scale = lifted, term.scale
        self.own = {agent: term.function.tracker(agent) for agent in np.flatnonzero(term.scale).tolist()}

    @property
    def value(self) -> float:
        return float(sum(self.scale[agent] * tracker.value for agent, tracker in self.own.items()))

    def changes(self, pairs: Ids) -> Floats:
        agents, elements, result = self.lifted.agent[pairs], self.lifted.element[pairs], np.zeros(len(pairs))
        for agent in np.unique(agents).tolist() if self.lifted.k > 1 else [0]:
            if agent in self.own:
                places = np.flatnonzero(agents == agent)
                result[places] = self.scale[agent] * self.own[agent].changes(elements[places])
        return result

    def toggle(self, pair: int) -> float:
        agent = int(self.lifted.agent[pair])
        if agent not in self.own:
            return 0.0
        return float(self.scale[agent] * self.own[agent].toggle(int(self.lifted.element[pair])))


class _AtUnion:
    def __init__(self, lifted: Lifted, term: Term) -> None:
        self.lifted, self.scale, self.union = lifted, float(term.scale[0]), term.function.tracker(0)
        self.taken, self.takers = np.zeros(lifted.size, bool), np.zeros(lifted.n, np.int64)

    @property
    def value(self) -> float:
        return self.scale * self.union.value

    def changes(self, pairs: Ids) -> Floats:
        elements, result = self.lifted.element[pairs], np.zeros(len(pairs))
        alters_union = self.takers[elements] == self.taken[pairs]
        result[alters_union] = self.scale * self.union.changes(elements[alters_union])
        return result

    def toggle(self, pair: int) -> float:
        element = int(self.lifted.element[pair])
        alters_union = self.takers[element] == self.taken[pair]
        self.takers[element] += -1 if self.taken[pair] else 1
        self.taken[pair] ^= True
        return self.scale * self.union.toggle(element) if alters_union else 0.0


class _OverAllPairs:
    """By plain evaluation."""

    def __init__(self, lifted: Lifted, term: Term) -> None:
        self.lifted, self.term, self.chosen = lifted, term, NO_IDS
        self.value = self._value_at(NO_IDS)

    def _value_at(self, chosen: Ids) -> float:
        return self.term.joint_value(self.lifted.agent[chosen], self.lifted.element[chosen].astype(np.int64))

    def changes(self, pairs: Ids) -> Floats:
        return np.array([self._value_at(np.setxor1d(self.chosen, [pair])) for pair in pairs.tolist()]) - self.value

    def toggle(self, pair: int) -> float:
        before, self.chosen = self.value, np.setxor1d(self.chosen, [pair])
        self.value = self._value_at(self.chosen)
        return self.value - before
