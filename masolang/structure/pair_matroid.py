"""One layer of the lifted family as a matroid on the pairs, with the forced pairs contracted."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from masolang.ir import Floats, Ids, Mask, Packing, Scope
from masolang.ir.lifted import Lifted
from masolang.ir.matroid import Builder
from masolang.kernels.scan import scan
from masolang.runtime.run import Run
from masolang.structure.derived import structure_of
from masolang.structure.laminar import Groups
from masolang.structure.parts import COUNTING, Part


class PairMatroid:
    """The sets that its methods take and give leave out the forced pairs, which must be independent."""

    def __init__(self, lifted: Lifted, layer: Sequence[Part]) -> None:
        self.lifted, self.forced = lifted, structure_of(lifted).forced
        counts = [part for part in layer if part.kind in COUNTING]
        self.tests = [part for part in layer if part.kind not in COUNTING]
        if any(part.scope is not Scope.AGENT for part in self.tests) and all(part.kind != "takers" for part in counts):
            counts.append(Part("takers"))  # the pairs of one element are parallel (Corollary 5)
        self.groups = Groups(lifted, counts)
        self.room = self.groups.upper - self.groups.loads(self.forced)
        self.usable = lifted.most[lifted.element] > 0
        self.usable[self.forced] = False

    def basis(self, order: Ids, run: Run | None = None) -> Ids:
        """The pairs that greedy keeps when it meets them in this order."""
        order = np.asarray(order, np.int64)
        order = order[self.usable[order]]
        if self.tests:
            take, pairs = self.builder(), order.tolist()
            return order[np.array([take(pair) for pair in (run.watching(pairs) if run else pairs)], bool)]
        kept = np.zeros(len(order), np.uint8)
        scan(self.groups.chain, self.room.copy(), order, kept)
        return order[kept.view(bool)]

    def heaviest(self, pairs: Ids, weights: Floats, run: Run | None = None) -> Ids:
        """The heaviest independent subset of `pairs`. `weights` has one entry for each."""
        positive = np.flatnonzero(weights > 0)
        return self.basis(pairs[positive[np.argsort(-weights[positive], kind="stable")]], run)

    def builder(self) -> Builder:
        room, chain, lifted = self.room.tolist(), self.groups.chain, self.lifted
        builders: dict[int, Builder | None] = {}
        on_union = any(part.scope is not Scope.AGENT for part in self.tests)

        def take(pair: int) -> bool:
            groups, owner = chain[pair].tolist(), 0 if on_union else int(lifted.agent[pair])
            if any(room[group] < 1 for group in groups):
                return False
            if owner not in builders:
                builders[owner] = self._own_builder(owner)
            if (own := builders[owner]) is not None and not own(int(lifted.element[pair])):
                return False
            for group in groups:
                room[group] -= 1
            return True

        return take

    def _own_builder(self, owner: int) -> Builder | None:
        for part in self.tests:
            if part.scope is not Scope.AGENT or part.agents[owner]:
                take, own = part.system.builder(owner), self.lifted.agent[self.forced] == owner
                for element in self.lifted.element[
                    self.forced if part.scope is not Scope.AGENT else self.forced[own]
                ].tolist():
                    take(element)
                return take
        return None

    def joinable(self, inside: Ids, outside: Ids, run: Run | None = None) -> Mask:
        """Whether each outside pair can join the independent set."""
        return self.exchanges(inside, outside, run)[0] if self.tests else self._full(inside, outside).sum(axis=1) == 0

    def _full(self, inside: Ids, outside: Ids) -> Mask:
        return (self.groups.loads(inside) >= self.room)[self.groups.chain[outside]]

    def exchanges(self, inside: Ids, outside: Ids, run: Run | None = None) -> tuple[Mask, Mask]:
        """Whether each outside pair can join the independent set, and in place of which members it can."""
        chain, full = self.groups.chain, self._full(inside, outside)
        fits = full.sum(axis=1) == 0
        tightest = np.where(fits, self.groups.count, chain[outside, full.argmax(axis=1)])
        replaces = np.zeros((len(outside), len(inside)), bool)
        for level in chain[inside].T:
            replaces |= tightest[:, None] == level
        held = np.concatenate([inside, self.forced])
        for family, owner, asking, holding in self._scopes(held, outside):
            members = self.lifted.element[held[holding]].astype(np.int64)
            asking = asking[~np.isin(self.lifted.element[outside[asking]], members)]
            elements, place = np.unique(self.lifted.element[outside[asking]].astype(np.int64), return_inverse=True)
            free, circuit = _circuits(family, owner, members, elements, run)
            allowed = np.zeros((len(elements), len(held)), bool)
            allowed[:, holding] = circuit
            allowed[free] = True
            fits[asking] &= free[place]
            replaces[asking] &= allowed[place, : len(inside)]
        return fits, replaces

    def _scopes(self, held: Ids, outside: Ids) -> Iterator[tuple[Packing, int, Ids, Ids]]:
        """Each test with its agent, and the places in `outside` and `held` that it sees."""
        askers, holders = self.lifted.agent[outside], self.lifted.agent[held]
        for part in self.tests:
            if part.scope is not Scope.AGENT:
                yield part.system, 0, np.arange(len(outside)), np.arange(len(held))
                continue
            for agent in np.unique(askers[part.agents[askers]]).tolist():
                yield part.system, agent, np.flatnonzero(askers == agent), np.flatnonzero(holders == agent)


def _circuits(family: Packing, agent: int, inside: Ids, outside: Ids, run: Run | None) -> tuple[Mask, Mask]:
    """An oracle is asked once for each member, so the run is checked for each element."""
    if run is None or not family.opaque or not len(outside):
        return family.circuits(agent, inside, outside)
    found = [family.circuits(agent, inside, element) for element in run.watching(outside[:, None])]
    return np.concatenate([free for free, _ in found]), np.concatenate([circuit for _, circuit in found])


def matroids_of(lifted: Lifted, least: int = 1) -> list[PairMatroid]:
    """The model's matroids, with free ones added to make `least` of them."""
    layers = structure_of(lifted).layers
    return [PairMatroid(lifted, layer) for layer in [*layers, *[()] * (least - len(layers))]]
