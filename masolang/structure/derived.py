"""What lifting makes of a model's families: the rows of the paper's Table 1, as derived properties."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from masolang.errors import counted
from masolang.ir import Constraint, Floats, Ids, Scope
from masolang.ir.lifted import Lifted, whatever_the_objective
from masolang.structure.layers import merge
from masolang.structure.parts import COUNTING, Part, on_union, parts_of, takers_parts


@dataclass(frozen=True, eq=False)
class Structure:
    """The lifted family: the supersets of `forced` that obey `layers` and `knapsacks`, `demands` and `others`."""

    agents: int
    forced: Ids  # contracted pairs
    layers: list[tuple[Part, ...]]  # each a matroid or a p-system
    knapsacks: list[Part]
    demands: list[Part]
    others: list[Constraint]  # neither limits nor counts: covers, rings, paths, perfect matchings
    dead_end: Part | None  # a demand that some maximal set may miss although another meets it
    flow: list[tuple[Part, ...]] | None  # at most two laminar families that state the whole model
    network: str | None  # Theorem 15: what the family is on the lifted multigraph
    ring_capacities: bool  # Proposition 5: the capacities together are one ring family

    @cached_property
    def limits(self) -> list[Part]:
        return [part for layer in self.layers for part in layer]

    @cached_property
    def q(self) -> int | None:
        """The number of matroids, or None if some layer is not one."""
        return None if any(part.kind == "system" for part in self.limits) else len(self.layers)

    @cached_property
    def p(self) -> float | None:
        """The layers together are a p-system. None if contraction has voided an oracle's p."""
        if len(self.forced) and any(part.p > 1 and part.family and part.family.opaque for part in self.limits):
            return None
        return sum(max(part.p for part in layer) for layer in self.layers)

    @cached_property
    def one_matroid(self) -> bool:
        """Whether all upper limits together are a matroid."""
        return self.q in (0, 1) and not self.knapsacks

    @cached_property
    def counting(self) -> bool:
        """Whether every layer is a laminar matroid."""
        return all(part.kind in COUNTING for part in self.limits)

    @cached_property
    def uniform(self) -> bool:
        """Whether the layers only limit the number of pairs."""
        return all(part.kind == "size" and (part.scope is not Scope.AGENT or self.agents == 1) for part in self.limits)

    @cached_property
    def size_limit(self) -> float:
        """The most pairs that the layers allow, if they are `uniform`."""
        return min((part.limits.min() for part in self.limits if self.uniform), default=np.inf)

    @cached_property
    def extends(self) -> bool:
        """Whether every partial answer extends to a feasible one, if there is any."""
        return not self.others and self.dead_end is None

    @cached_property
    def knapsack_count(self) -> int:
        """Every resource of every agent counts."""
        return sum(int(np.sum(part.binding)) for part in self.knapsacks if part.binding is not None)

    @cached_property
    def knapsack_depth(self) -> int:
        """At least the number of knapsacks that hold one pair."""
        depth = np.zeros(self.agents, np.int64)
        for part in self.knapsacks:
            sizes = part.rows.matrix.values
            widest = np.diff(sizes.indptr).max(initial=0) if sparse.issparse(sizes) else sizes.shape[1]
            depth += np.minimum(np.asarray(part.binding).sum(axis=1), widest)
        return int(depth.max())

    @cached_property
    def in_words(self) -> str:
        found = [f"{self.network} of the lifted multigraph"] if self.network else []
        if self.q:
            found.append("a matroid" if self.q == 1 else f"an intersection of {self.q} matroids")
        elif self.q is None:
            found.append("an independence system" if self.p is None else f"a {self.p:g}-system")
        if self.knapsacks:
            found.append(counted(self.knapsack_count, "knapsack"))
        if self.demands:
            found.append("lower bounds that every maximal set meets" if self.extends else "lower bounds")
        if self.ring_capacities:
            found.append("a ring family")
        named = [c for c in self.others if not self.network and not (self.ring_capacities and c.scope is Scope.AGENT)]
        found += sorted({f"`{constraint.family.name}`" for constraint in named})
        if len(self.forced):
            found.append(counted(len(self.forced), "required pair"))
        return ", ".join(found) or "all sets of pairs"


@whatever_the_objective
def packing_constraints(lifted: Lifted) -> tuple[Constraint, ...]:
    """The model's constraints with independent sets in place of bases, so that a State can grow one."""
    if not any(constraint.family.maximal for constraint in lifted.constraints):
        return lifted.constraints
    return tuple(replace(c, family=c.family.packing or c.family) if c.family.maximal else c for c in lifted.constraints)


@whatever_the_objective
def structure_of(lifted: Lifted) -> Structure:
    parts, others = list(takers_parts(lifted)), []
    for constraint in lifted.constraints:
        if (found := parts_of(lifted, constraint)) is None:
            others.append(constraint)
        else:
            parts += found
    limits, demands = [part for part in parts if not part.demand], [part for part in parts if part.demand]
    layers = merge(lifted, (part for part in limits if part.kind != "knapsack"))
    counts = not others and all(part.kind in COUNTING for part in parts)
    sides = merge(lifted, limits + demands) if counts else None
    capacities = [c.family.ring for c in lifted.constraints if c.scope is Scope.AGENT]
    only = lifted.constraints[0] if len(lifted.constraints) == 1 else None
    return Structure(
        agents=lifted.k,
        forced=_forced_pairs(lifted),
        layers=layers,
        knapsacks=[part for part in limits if part.kind == "knapsack"],
        demands=demands,
        others=others,
        dead_end=next((demand for demand in demands if not _always_met(lifted, demand, limits, layers)), None),
        flow=sides if sides is not None and len(sides) <= 2 else None,
        network=only.family.network if only and on_union(lifted, only) else None,
        ring_capacities=bool(capacities) and all(ring and not ring.proper for ring in capacities),
    )


def _forced_pairs(lifted: Lifted) -> Ids:
    if not lifted.least.any():
        return lifted.forced
    return np.union1d(lifted.forced, np.flatnonzero((lifted.least >= lifted.offers)[lifted.element]))


def _always_met(lifted: Lifted, demand: Part, limits: list[Part], layers: list[tuple[Part, ...]]) -> bool:
    """A sufficient test that every maximal set meets the demand, or none does."""
    if demand.kind == "system":
        alone = all(
            p.constraint is demand.constraint or (p.kind == "takers" and demand.scope is not Scope.AGENT)
            for p in limits
        )
        return alone and bool(
            lifted.offers.all() if demand.scope is not Scope.AGENT else lifted.complete and lifted.most.all()
        )
    if demand.kind == "groups":  # then a maximal set must have all of a group, or as much as the group's own limit
        exclusive = demand.scope is Scope.AGENT or demand.tells_agents_apart
        own = (p.constraint is demand.constraint or (p.kind == "takers" and not exclusive) for p in limits)
        return all(own) and (not limits or np.diff(demand.rows.matrix.csr.indptr).max() <= 1)
    shared = [part for part in limits if part.scope is not Scope.AGENT and part.kind != "takers"]
    if demand.kind == "takers":
        return not shared and _room_is_left(lifted, _sure_room(lifted, limits))
    if any(part.kind in ("knapsack", "system") for part in limits):
        return False
    alike = (p.kind == "size" or (p.scope is not Scope.AGENT and not p.tells_agents_apart) for p in limits)
    plain = lifted.complete and np.all(lifted.most == 1) and all(alike)
    if demand.scope is not Scope.AGENT or lifted.k == 1:  # then all maximal sets must have one size
        return len(layers) <= 1 or bool(plain and len(merge(lifted, shared)) <= 1 < lifted.k)
    if len(layers) <= 1 and all(part.scope is Scope.AGENT for part in limits):
        return True
    return bool(plain and not shared and _sure_room(lifted, limits).sum() <= lifted.n)


def _sure_room(lifted: Lifted, limits: list[Part]) -> Floats:
    """How many pairs each agent must hold before its capacities can refuse one."""
    room = np.full(lifted.k, lifted.most.sum() + 1.0)
    for part in limits:
        if part.scope is Scope.AGENT:
            sure = part.limits[:, 0] if part.kind == "size" else 0
            room = np.where(part.agents, np.minimum(room, sure), room)
    return room


def _room_is_left(lifted: Lifted, room: Floats) -> bool:
    """An element stays short only if the other elements fill all its agents but the few that took it."""
    offered = room.sum() if lifted.complete else np.bincount(lifted.element, room[lifted.agent], lifted.n)
    takers = np.minimum(lifted.most, lifted.offers)
    enough = offered - (lifted.least - 1) * room.max() > takers.sum() - takers
    return bool(np.all(enough | (lifted.least == 0) | (lifted.least >= lifted.offers)))
