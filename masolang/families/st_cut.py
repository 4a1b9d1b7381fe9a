"""`st_cut`: edges whose removal parts two nodes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from masolang.calls.builtin import builtin
from masolang.calls.operands import Operands
from masolang.ir.arrays import Ids, mask_of
from masolang.ir.family import Covering, Family
from masolang.ir.graph import Graph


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


@builtin(
    "family",
    "st_cut(source, target, directed = false)",
    "removing S leaves no path from source to target",
    "upward closed",
    members=("source", "target"),
)
def st_cut(operands: Operands) -> Family:
    """Edges that block every route between two nodes."""
    source, target = operands.node("source"), operands.node("target")
    return StCut("st_cut", operands.ground, operands.graph, source, target, operands.call.flag("directed"))
