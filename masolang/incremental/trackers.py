"""Incremental values for the terms that have no kernel: ranks, determinants, oracles and their wrappers."""

from __future__ import annotations

import numpy as np

from masolang.functions.determinants import LEAST_EXCESS, LogDet, MutualInformation
from masolang.functions.rank import Rank
from masolang.functions.wrappers import Concave
from masolang.ir import NO_IDS, Floats, Function, Ids, Sum


class Tracker:
    """One agent's value under one function, by plain evaluation."""

    def __init__(self, function: Function | Sum, agent: int) -> None:
        self.function, self.agent = function, agent
        self.members: list[int] = []
        self.value = function.value(agent, NO_IDS)

    def changes(self, elements: Ids) -> Floats:
        """The change in value if each element alone is added or, if it is a member, removed."""
        members = np.array(self.members, np.int64)
        after = (members[members != v] if v in self.members else np.append(members, v) for v in elements.tolist())
        return np.array([self.function.value(self.agent, subset) for subset in after]) - self.value

    def toggle(self, element: int) -> None:
        self.value += float(self.changes(np.array([element]))[0])
        self._relist(element)

    def _relist(self, element: int) -> None:
        if element in self.members:
            self.members.remove(element)
        else:
            self.members.append(element)


class _Cholesky:
    """ln det (I + K / ridge)_S. Each member adds one row of the factor, against all n elements.

    `excess` is each element's variance given the members, less 1: kept apart, a tiny one is not lost beside the 1.
    """

    def __init__(self, kernel: Floats, ridge: float) -> None:
        self.kernel, self.ridge = kernel, ridge
        self.members: list[int] = []
        self.place = np.full(len(kernel), -1)  # among the members
        self.factor = np.empty((8, len(kernel)))
        self.excess = np.asarray(kernel.diagonal(), np.float64) / ridge

    def changes(self, elements: Ids) -> Floats:
        result = np.log1p(np.maximum(self.excess[elements], LEAST_EXCESS))
        if len(inside := np.flatnonzero(self.place[elements] >= 0)):
            inverse = np.linalg.inv(self.factor[: len(self.members), self.members])
            # A member's excess stays as it was when it joined. The later members explain more of its variance.
            later = np.triu(inverse / inverse.diagonal()[:, None], 1)[self.place[elements[inside]]]
            result[inside] = np.log1p((later**2).sum(axis=1)) - result[inside]
        return result

    def toggle(self, element: int) -> None:
        if (place := self.place[element]) < 0:
            self._append(element)
            return
        self.place[self.members[place:]] = -1
        later = self.members[place + 1 :]
        dropped = self.factor[place : len(self.members)]
        dropped[np.arange(len(dropped)), self.members[place:]] = 0.0
        self.excess += (dropped**2).sum(axis=0)
        del self.members[place:]
        for member in later:
            self._append(member)

    def _append(self, element: int) -> None:
        size = len(self.members)
        if size == len(self.factor):
            self.factor = np.concatenate([self.factor, np.empty_like(self.factor)])
        row = (
            np.asarray(self.kernel[element], np.float64) / self.ridge - self.factor[:size, element] @ self.factor[:size]
        )
        root = np.sqrt(1 + max(self.excess[element], LEAST_EXCESS))
        self.factor[size] = row / root
        self.factor[size, [*self.members, element]] = 0.0  # the members' columns stay triangular
        self.excess -= self.factor[size] ** 2
        self.factor[size, element] = root
        self.place[element] = size
        self.members.append(element)


class _Determinants(Tracker):
    def __init__(self, function: LogDet | MutualInformation, agent: int) -> None:
        super().__init__(function, agent)
        self.parts = [_Cholesky(kernel, ridge) for kernel, ridge in function.sides(agent)]

    def changes(self, elements: Ids) -> Floats:
        return np.add.reduce([part.changes(elements) for part in self.parts]) / len(self.parts)

    def toggle(self, element: int) -> None:
        super().toggle(element)
        for part in self.parts:
            part.toggle(element)


class _Ranks(Tracker):
    """Keeps a basis of the members, which is built again only when one of its own elements leaves."""

    def __init__(self, function: Rank, agent: int) -> None:
        super().__init__(function, agent)
        self.matroid = function.matroid
        self._take, self._basis = self.matroid.builder(agent), set[int]()

    def changes(self, elements: Ids) -> Floats:
        if len(elements) < 4:
            return super().changes(elements)
        return self.matroid.rank_changes(self.agent, np.array(self.members, np.int64), elements)

    def toggle(self, element: int) -> None:
        joining = element not in self.members
        self._relist(element)
        if joining and self._take(element):
            self._basis.add(element)
        elif element in self._basis:
            self._take = self.matroid.builder(self.agent)
            self._basis = set(filter(self._take, self.members))
        self.value = float(len(self._basis))


class _Wrapper(Tracker):
    def __init__(self, function: Concave, agent: int) -> None:
        super().__init__(function, agent)
        self.curve, self.parameter = function.curve, function.parameter.of(agent)[0]
        self.parts = [(t.scale[agent], track(t.function, agent)) for t in function.inner.terms if t.scale[agent]]

    def changes(self, elements: Ids) -> Floats:
        inner = sum(
            (scale * (part.value + part.changes(elements)) for scale, part in self.parts), np.zeros(len(elements))
        )
        return self.curve(inner, self.parameter) - self.value

    def toggle(self, element: int) -> None:
        self._relist(element)
        for _, part in self.parts:
            part.toggle(element)
            if not self.members:  # what rounding leaves of an emptied sum would show under a root
                part.value = part.function.value(self.agent, NO_IDS)
        self.value = float(self.curve(sum(scale * part.value for scale, part in self.parts), self.parameter))


def track(function: Function, agent: int) -> Tracker:
    if isinstance(function, LogDet | MutualInformation):
        return _Determinants(function, agent)
    if isinstance(function, Rank):
        return _Ranks(function, agent)
    return _Wrapper(function, agent) if isinstance(function, Concave) else Tracker(function, agent)


def is_batched(function: Function) -> bool:
    """Whether the gains of all elements cost about as little as one."""
    return isinstance(function, LogDet | MutualInformation)
