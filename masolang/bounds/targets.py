"""A term's entries by pair and by (agent, target), with what cannot matter left out."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from masolang.bounds.columns import Grouping
from masolang.functions.concave import SumOfConcave
from masolang.functions.fixed_cost import FixedCost
from masolang.functions.pairwise import Pairwise
from masolang.functions.targets import OverTargets
from masolang.ir import Floats, Ids, Term
from masolang.ir.arrays import ranges
from masolang.ir.lifted import Lifted


@dataclass(frozen=True, eq=False)
class Targets:
    """Entry e gives `amount[e]` to `column[e]` if `pair[e]` is taken. Column j is (agent, target) number `code[j]`."""

    size: int
    pair: Ids  # ascending
    column: Ids
    amount: Floats
    code: Ids
    owner: Ids
    weight: Floats  # by column, with the term's scale
    parameter: Floats

    @classmethod
    def of(cls, lifted: Lifted, term: Term) -> Targets:
        """A fixed cost covers one target for each agent."""
        function = term.function
        if isinstance(function, FixedCost):
            pair, code, amount = np.arange(lifted.size), lifted.agent, np.ones(lifted.size)
            weight = term.scale[:, None] * function.cost.dense
        else:
            assert isinstance(function, OverTargets)
            entries = lifted.spread(function.matrix, apart=not term.joint)
            pair = np.repeat(np.arange(lifted.size, dtype=np.int32), np.diff(entries.indptr))
            code, amount = entries.indices, entries.data
            weight = term.scale[: 1 if term.joint else None, None] * function.weight.dense
        kept = (weight.ravel()[code] > 0) & (amount > 0)
        if not kept.all():
            pair, code, amount = pair[kept], code[kept], amount[kept]
        used = np.zeros(weight.size, bool)
        used[code] = True
        live = np.flatnonzero(used)
        owner, target = np.divmod(live, max(weight.shape[1], 1))
        parameter = function.parameter.at(owner, target) if isinstance(function, SumOfConcave) else np.ones(len(live))
        column = (np.cumsum(used, dtype=np.int32) - 1)[code]
        return cls(lifted.size, pair, column, amount, live, owner, weight.ravel()[live], parameter)

    @property
    def width(self) -> int:
        return len(self.code)

    def matrix(self, values: Floats) -> sparse.csr_array:
        return sparse.csr_array((values, self.column, self._starts.astype(np.int32)), (self.size, self.width))

    def largest(self, values: Floats, entries: Ids | slice = slice(None)) -> Floats:
        """By column, over those entries."""
        result = np.zeros(self.width)
        np.maximum.at(result, self.column[entries], values[entries])
        return result

    @cached_property
    def _starts(self) -> Ids:
        return np.searchsorted(self.pair, np.arange(self.size + 1, dtype=self.pair.dtype))

    @cached_property
    def pairs(self) -> Grouping:
        return Grouping(self.pair, self.size)

    def entries_of(self, x: Floats) -> Ids:
        """The entries of the pairs that x uses."""
        if len(self.pair) < 2000:
            return np.flatnonzero(x[self.pair] > 0)
        taken = np.flatnonzero(x > 0)
        starts, lengths = self._starts[taken], self._starts[taken + 1] - self._starts[taken]
        return ranges(starts, lengths)


def penalized_pairs(lifted: Lifted, term: Term) -> tuple[Floats, Ids, Ids, Floats]:
    """A pairwise term as linear · x - Σ_e penalty[e] · x[first[e]] · x[second[e]]."""
    function = term.function
    assert isinstance(function, Pairwise)
    scale, entries = term.scale[lifted.agent], lifted.spread(function.penalty, apart=False)
    first = np.repeat(np.arange(lifted.size), np.diff(entries.indptr))
    second, penalty = lifted.pair(lifted.agent[first], entries.indices), scale[first] * entries.data
    kept = (second > first) & (penalty > 0)
    return scale * function.linear.at(lifted.agent, lifted.element), first[kept], second[kept], penalty[kept]
