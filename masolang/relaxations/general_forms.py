"""Cuts for any submodular function, from its values alone."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from masolang.functions.rank import Rank
from masolang.ir import NO_IDS, Floats, Ids, Sum, Term
from masolang.ir.lifted import Lifted
from masolang.relaxations.builder import Builder, Entries, Value, each, entries, joined, summed
from masolang.relaxations.formulation import ColumnBlock, Cuts, LovaszSeparator, Separator
from masolang.relaxations.loads import scale_text
from masolang.runtime.run import Run

if TYPE_CHECKING:
    from masolang.incremental.state import State

_BATCH = 16  # evaluations in Python between two looks at the clock
_MANY_PAIRS = 400  # past this, a monotone function's last gains are bounded by 0 rather than computed
_ROUNDING = 16 * np.finfo(float).eps


class Marginals:
    """Marginal gains, by pair, of a sum for some of the agents."""

    def __init__(self, lifted: Lifted, total: Sum, agents: Ids) -> None:
        self.lifted, self.agents = lifted, agents
        active = np.isin(np.arange(lifted.k), agents)
        self.total = Sum(tuple(replace(term, scale=term.scale * active) for term in total.terms))
        self.pairs = np.flatnonzero(active[lifted.agent])
        self.owner = np.searchsorted(agents, lifted.agent[self.pairs])
        self.empty = self.values(NO_IDS)
        self.monotone = bool(np.all(self.total.shape.monotone))

    def values(self, chosen: Ids) -> Floats:
        sets = self.lifted.sets(chosen)
        return np.array([self.total.value(agent, sets[agent]) for agent in self.agents.tolist()], np.float64)

    def by_agent(self, gains: Floats) -> Floats:
        return np.bincount(self.owner, gains, len(self.agents))

    def _state(self) -> State:
        from masolang.incremental.state import State  # Numba loads only for models that come here

        return State(self.lifted, objective=self.total, constraints=())

    @staticmethod
    def _in_batches(state: State, toggle: bool, pairs: Ids, run: Run) -> Floats:
        size = _BATCH if state.trackers and (toggle or not state.batched) else max(len(pairs), 1)
        gains = np.zeros(len(pairs))
        for first in range(0, len(pairs), size):
            run.check()
            gains[first : first + size] = (state.toggle if toggle else state.changes)(pairs[first : first + size])
        return gains

    def around(self, inside: Floats, run: Run) -> Floats:
        """f(S + p) - f(S - p) for each of `pairs`, where S is those that are inside."""
        state = self._state()
        self._in_batches(state, True, self.pairs[inside], run)
        return self._in_batches(state, False, self.pairs, run) * np.where(inside, -1, 1)

    def first_gains(self, run: Run) -> Floats:
        return self.around(np.zeros(len(self.pairs), bool), run)

    def last_gains(self, run: Run) -> Floats:
        """No gain is smaller."""
        if self.monotone and len(self.pairs) > _MANY_PAIRS:
            return np.zeros(len(self.pairs))
        return self.around(np.ones(len(self.pairs), bool), run)

    def greedy(self, x: Floats, run: Run) -> Floats:
        """Each pair's gain when they arrive by falling x: a subgradient of the Lovász extension there."""
        order = np.argsort(-x[self.pairs], kind="stable")
        gains, function = np.zeros(len(order)), self.total.terms[0].function
        if isinstance(function, Rank):
            for place, agent in enumerate(self.agents.tolist()):
                run.check()
                own, take = order[self.owner[order] == place], function.matroid.builder(agent)
                gains[own] = [take(element) for element in self.lifted.element[self.pairs[own]].tolist()]
            return gains
        state = self._state()
        if self.monotone and state.trackers and len(order) > _MANY_PAIRS:
            order = order[x[self.pairs[order]] > 0]
        gains[order] = self._in_batches(state, True, self.pairs[order], run)
        # A gain is a difference of values, so a small one that follows a large one may be all rounding.
        error = np.zeros(len(gains))
        error[order] = _ROUNDING * np.cumsum(np.abs(gains[order]))
        return np.maximum(gains - error, 0.0) if self.monotone else gains - error


@dataclass(eq=False)
class GreedyCuts(LovaszSeparator):
    marginals: Marginals

    def rows(self, point: Floats, run: Run) -> Entries:
        gains = self.marginals.greedy(point, run)
        return joined(Entries(self.marginals.owner, self.marginals.pairs, gains), each(self.value.ids, -1))

    def candidates(self, point: Floats, run: Run) -> Cuts | None:
        return Cuts(self.rows(point, run).matrix(self.value.size, len(point)), -self.marginals.empty)


@dataclass(eq=False)
class SubmodularCuts(Separator):
    """Nemhauser and Wolsey's two upper bounds on f around a set. Both touch f there, monotone or not."""

    value: ColumnBlock
    marginals: Marginals
    first: Floats
    last: Floats

    def candidates(self, point: Floats, run: Run) -> Cuts | None:
        marginals, size = self.marginals, self.value.size
        x = point[marginals.pairs]
        sets = {inside.tobytes(): inside for inside in (x > 0.5, x > 1 - 1e-6, x > 1e-6)}
        parts: list[Entries] = []
        limits: list[Floats] = []
        for inside in sets.values():
            gains, values = marginals.around(inside, run), marginals.values(marginals.pairs[inside])
            for slopes in (np.where(inside, self.last, gains), np.where(inside, gains, self.first)):
                top = size * len(limits)
                parts.append(Entries(top + marginals.owner, marginals.pairs, -slopes))
                parts.append(entries(top + np.arange(size), self.value.ids))
                limits.append(values - marginals.by_agent(slopes * inside) + _ROUNDING * np.abs(values))
        return Cuts(joined(*parts).matrix(size * len(limits), len(point)), np.concatenate(limits))


def general(builder: Builder, term: Term) -> tuple[Value, ColumnBlock, Separator]:
    """One column for each agent's value, and the separator that ties it to x."""
    lifted, origin, run = builder.lifted, term.origin, builder.run
    agents = np.flatnonzero(term.scale)
    marginals = Marginals(lifted, Sum((Term(term.function, np.ones(lifted.k)),)), agents)
    first, empty, axes = marginals.first_gains(run), marginals.empty, builder.agent_axes(agents)
    needs_last = builder.maximize or not (marginals.monotone or np.all(marginals.total.shape.nonnegative))
    last = marginals.last_gains(run) if needs_last else np.zeros(len(first))
    lower = (
        empty + marginals.by_agent(np.minimum(last, 0)) if needs_last or marginals.monotone else np.zeros(len(agents))
    )
    upper = empty + marginals.by_agent(np.maximum(first, 0))
    step = float(isinstance(term.function, Rank))
    value = builder.columns("value", f"the value of {origin.text}", origin, axes, len(agents), lower, upper, step=step)
    this, x, over = builder.at(value), builder.x, f"Σ_{builder.element} "
    cuts: Separator
    if builder.maximize:
        parts = each(value.ids), Entries(marginals.owner, marginals.pairs, -first)
        formula = f"{this} ≤ f(∅) + {over}gain_alone · {x}"
        builder.rows("subadditive", formula, origin, axes, value.size, *parts, upper=empty)
        formula = (
            f"{this} ≤ f(S) + Σ_{{{builder.element} ∉ S}} gain · {x} - Σ_{{{builder.element} ∈ S}} loss · (1 - {x})"
        )
        cuts = SubmodularCuts(builder.name("submodular_cuts"), formula, origin, True, value, marginals, first, last)
    else:
        formula = f"f(∅) + {over}subgradient · {x} ≤ {this}"
        cuts = greedy = GreedyCuts(builder.name("greedy_cuts"), formula, origin, True, value, marginals)
        builder.rows(
            "first_cut", formula, origin, axes, value.size, greedy.rows(np.zeros(lifted.size), run), upper=-empty
        )
    builder.separators.append(cuts)
    return Value(entries(agents, value.ids, term.scale[agents]), f"{summed(axes)}{scale_text(term)}{this}"), value, cuts
