"""Families whose members are the edges of a graph."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from masolang.ir.arrays import Ids, Incidence, PerAgent, mask_of
from masolang.ir.families import Covering, Family, Packing
from masolang.ir.graph import Graph
from masolang.ir.rows import Rows


@dataclass(frozen=True, eq=False)
class Matching(Packing):
    graph: Graph

    @cached_property
    def rows(self) -> tuple[Rows, ...]:
        return (Rows.between(self.graph.ends, upper=1, index=self.graph.nodes, noun="degree"),)

    def p(self, agent: int) -> float:
        return 2


@dataclass(frozen=True, eq=False)
class PerfectMatching(Family):
    graph: Graph

    @cached_property
    def rows(self) -> tuple[Rows, ...]:
        return (Rows.between(self.graph.ends, 1, 1, self.graph.nodes, "degree"),)

    def blocker(self, agent: int) -> int:
        # Some perfect matching meets a minimal blocker only once.
        return max(1, self.graph.size - max(self.graph.order // 2 - 1, 0))


@dataclass(frozen=True, eq=False)
class EdgeCover(Covering):
    graph: Graph

    @cached_property
    def rows(self) -> tuple[Rows, ...]:
        touches = Incidence(self.graph.ends.csr.sign(), self.graph.size)
        return (Rows.between(touches, lower=1, index=self.graph.nodes, noun="degree"),)


@dataclass(frozen=True, eq=False)
class SpanningTree(Family):
    graph: Graph

    @cached_property
    def rows(self) -> tuple[Rows, ...]:
        return (Rows.size(self.graph.size, self.graph.order - 1, self.graph.order - 1),)

    @property
    def linear(self) -> bool:
        return False

    def blocker(self, agent: int) -> int:
        # A minimal cut leaves two connected sides, which hold order - 2 edges between them.
        return max(1, self.graph.size - self.graph.order + 2)

    def violations(self, agent: int, members: Ids) -> list[str]:
        parts = self.graph.components(members)[0]
        if parts > 1:
            return [f"the edges leave the graph in {parts} parts"]
        return ["the edges hold a cycle"] if len(members) >= self.graph.order else []


@dataclass(frozen=True, eq=False)
class Path(Family):
    graph: Graph
    source: int
    target: int
    directed: bool = False

    @cached_property
    def rows(self) -> tuple[Rows, ...]:
        is_end = mask_of(np.array([self.source, self.target]), self.graph.order) & (self.source != self.target)
        limits = np.where(is_end, 1.0, -np.inf), np.where(is_end, 1.0, 2.0 * (self.source != self.target))
        lower, upper = (PerAgent(limit[None]) for limit in limits)
        return (Rows(self.graph.ends, lower, upper, self.graph.nodes, "degree"),)

    @property
    def linear(self) -> bool:
        return False

    def blocker(self, agent: int) -> int:
        if self.directed:
            return self.graph.size
        # A minimal cut splits one component in two, so a spanning forest needs only one of its edges.
        parts = self.graph.components(np.arange(self.graph.size))[0]
        return min(self.graph.size, self.graph.size - (self.graph.order - parts) + 1)

    def violations(self, agent: int, members: Ids) -> list[str]:
        reached = self.graph.reachable(members, self.source, self.directed)
        if not reached[self.target]:
            ends = self.graph.nodes.show(self.source), self.graph.nodes.show(self.target)
            return [f"the edges do not lead from {ends[0]} to {ends[1]}"]
        stray = ["some edges lie off the path"] if reached.sum() != len(members) + 1 else []
        return super().violations(agent, members) or stray


@dataclass(frozen=True, eq=False)
class StCut(Covering):
    graph: Graph
    source: int
    target: int
    directed: bool = False

    @property
    def linear(self) -> bool:
        return False

    def blocker(self, agent: int) -> int:
        return max(1, min(self.graph.order - 1, self.graph.size))

    def violations(self, agent: int, members: Ids) -> list[str]:
        left = np.flatnonzero(~mask_of(members, self.graph.size))
        if self.graph.reachable(left, self.source, self.directed)[self.target]:
            return [f"a path from {self.graph.nodes.show(self.source)} to {self.graph.nodes.show(self.target)} is left"]
        return []
