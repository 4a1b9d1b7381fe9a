"""`matching`: edges with no end in common."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from masolang.ir.family import Packing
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
