"""What `cardinality` and `quota` share: a least and a most for each count."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from masolang.algebra.expressions import Expr
from masolang.algebra.site import Site
from masolang.ir.arrays import Mask, PerAgent
from masolang.ir.family import Family


@dataclass(frozen=True, eq=False)
class BetweenCounts(Family):
    least: PerAgent
    most: PerAgent  # infinite if not given

    def may_take(self, agent: int) -> Mask:
        return self.rows[0].fits_alone(agent)

    @property
    def lower(self) -> PerAgent:
        """`least` as the limits of rows, where a least of 0 is none."""
        return PerAgent(np.where(self.least.dense > 0, self.least.dense, -np.inf))

    @property
    def downward_closed(self) -> bool:
        return bool(np.all(self.least.dense <= 0))

    @property
    def upward_closed(self) -> bool:
        return bool(np.all(np.isinf(self.most.dense)))

    @property
    def adjustable(self) -> bool:
        return True

    def formulate_limits(self, site: Site, count: Expr, indices: str = "") -> None:
        if site.written("min") or not self.downward_closed:
            site.limit(count, ">=", site.data("min", "limit", indices, default="min_count"), self.rows[0])
        if not self.upward_closed:
            site.limit(count, "<=", site.data("max", "limit", indices, default="max_count"), self.rows[0])
