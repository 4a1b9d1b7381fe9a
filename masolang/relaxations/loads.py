"""What the coverage-like functions have in common: amounts that pairs bring to (agent, target) groups."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from masolang.functions.fixed_cost import FixedCost
from masolang.functions.targets import OverTargets
from masolang.ir import Floats, Ids, Origin, Term
from masolang.relaxations.builder import Builder, Entries, Value, entries, nonzeros, summed, written
from masolang.relaxations.formulation import Axis, ColumnBlock

_FIRST_ARGUMENT = {
    "coverage": "covers",
    "facility_location": "sim",
    "probabilistic_coverage": "p",
    "hypergraph_cut": "member",
}


@dataclass(frozen=True, eq=False)
class Loads:
    """Group g is worth `weight[g]` to `agent[g]`. `amounts` holds one expression in x for each, all positive.

    Only groups that some pair touches, and that have a weight, are listed.
    """

    origin: Origin
    axes: tuple[Axis, ...]
    agent: Ids
    target: Ids
    weight: Floats
    amounts: Entries
    room: Ids  # the most pairs that an answer can bring to each group
    amount_text: str  # with its `·`, or empty
    weight_text: str
    sum_text: str

    @property
    def size(self) -> int:
        return len(self.agent)

    @cached_property
    def most(self) -> Floats:
        """No answer brings more to a group."""
        largest = np.zeros(self.size)
        np.maximum.at(largest, self.amounts.row, self.amounts.value)
        return np.minimum(np.bincount(self.amounts.row, self.amounts.value, self.size), self.room * largest)

    def entry_axes(self, builder: Builder) -> tuple[Axis, ...]:
        """The axes of a block with one entry for each amount."""
        own = builder.pair_axes(self.amounts.column)
        rest = (axis for axis in self.axes if axis.name not in {known.name for known in own})
        return (*own, *(axis._replace(ids=axis.ids[self.amounts.row]) for axis in rest))

    def text(self, builder: Builder) -> str:
        return f"{self.sum_text}{self.amount_text}{builder.x}"

    def worth(self, builder: Builder, block: ColumnBlock) -> Value:
        """The weighted sum of one column for each group."""
        formula = f"{summed(block.axes)}{self.weight_text}{builder.at(block)}"
        return Value(entries(self.agent, block.ids, self.weight), formula)


def scale_text(term: Term) -> str:
    return "" if np.all((term.scale == 1) | (term.scale == 0)) else "scale · "


def target_loads(builder: Builder, term: Term, function: OverTargets) -> Loads:
    lifted, width = builder.lifted, max(function.matrix.width, 1)
    pair, target, amount = nonzeros(lifted.spread(function.matrix, apart=False))
    agent = np.zeros(len(pair), np.int64) if term.joint else lifted.agent[pair].astype(np.int64)
    kept = (amount > 0) & (term.scale[agent] * function.weight.at(agent, target) > 0)
    codes, group = np.unique((agent * width + target)[kept], return_inverse=True)
    agent, target = np.divmod(codes, width)
    axis, origin = builder.target_axis(function.targets, target), term.origin
    data = written(origin, _FIRST_ARGUMENT.get(function.name, "amount"))
    amount_text = f"{data}[{builder.element}, {axis.name}]"
    if function.name == "probabilistic_coverage":
        amount_text = f"log(1 / (1 - {amount_text}))"
    weighted = not np.all(function.weight.dense == 1)
    return Loads(
        origin,
        (axis,) if term.joint else (*builder.agent_axes(agent), axis),
        agent,
        target,
        term.scale[agent] * function.weight.at(agent, target),
        Entries(group, pair[kept], amount[kept]),
        np.full(len(agent), lifted.room[0]) if term.joint else lifted.room[1][agent],
        f"{amount_text} · ",
        scale_text(term) + f"{written(origin, 'weight')} · " * weighted,
        summed(builder.agent_axes(agent) if term.joint else ()) + f"Σ_{builder.element} ",
    )


def agent_loads(builder: Builder, term: Term, amounts: Floats, amount_text: str = "") -> Loads:
    """One group for each agent, from an amount for each pair."""
    lifted, function = builder.lifted, term.function
    weight, weight_text = term.scale, scale_text(term)
    if isinstance(function, FixedCost):
        weight, weight_text = weight * function.cost.dense[:, 0], f"{weight_text}{written(term.origin, 'c')} · "
    pairs = np.flatnonzero((amounts > 0) & (weight[lifted.agent] > 0))
    agent, group = np.unique(lifted.agent[pairs], return_inverse=True)
    return Loads(
        term.origin,
        builder.agent_axes(agent),
        agent,
        np.zeros(len(agent), np.int64),
        weight[agent],
        Entries(group, pairs, amounts[pairs]),
        lifted.room[1][agent],
        amount_text,
        weight_text,
        f"Σ_{builder.element} ",
    )
