"""Planes that are linear in their multipliers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from masolang.ir.arrays import Floats, Ids
from masolang.ir.planes import Plane, Planes, raised
from masolang.planes.columns import Columns, Grouping, sum_by
from masolang.runtime.effort import CALL_WORK


@dataclass(eq=False)
class Prices(Planes):
    """base + Σ_j theta_j · (offset_j - load_j(x)), where load j is `sign[j]` times the load of `column[j]`.

    Without `column`, multiplier j has column j. A guess is `start`, plus `rise` times the load up to 2.
    """

    columns: Columns
    base: Plane
    offset: Floats
    lower: Floats
    upper: Floats
    metric: Floats
    owner: Ids
    start: Floats
    rise: Floats | float = 0.0
    column: Ids | None = None
    sign: Floats | float = 1.0

    def __post_init__(self) -> None:
        self._owners = Grouping(self.owner, len(self.base.constants))
        self.work = self.columns.work + 3 * len(self.base.slope) + 3 * CALL_WORK

    def guess(self, x: Floats) -> Floats:
        return self.project(self.start + self.rise * np.clip(self._loads(x), 0, 2))

    def plane(self, theta: Floats, error: float) -> Plane:
        slope = raised(self.base.slope, error) - self.columns.charges(self._by_column(theta, self.sign))
        if error:
            slope += error * self.columns.absolute.charges(self._by_column(np.abs(theta), 1.0))
        return Plane(raised(self.base.constants, error) + self._owners.sums(raised(theta * self.offset, error)), slope)

    def gradient(self, theta: Floats, x: Floats) -> Floats:
        return self.offset - self._loads(x)

    def holds(self, x: Floats) -> bool:
        """Whether x obeys the rows that these are the prices of."""
        slack = self.offset - self._loads(x)
        return bool(np.all(np.where(self.lower < 0, slack == 0, slack >= 0)))

    def _by_column(self, prices: Floats, sign: Floats | float) -> Floats:
        return prices if self.column is None else sum_by(self.column, sign * prices, self.columns.width)

    def _loads(self, x: Floats) -> Floats:
        loads = self.columns.loads(x)
        return loads if self.column is None else self.sign * loads[self.column]
