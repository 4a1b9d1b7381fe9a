"""The objective as searches see it: turned so that more is better, and with its worst cases set apart."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from masolang.ir import Floats, Function, Ids, Scope, Sum, Term
from masolang.ir.lifted import Lifted
from masolang.ir.slices import Slices


@dataclass(frozen=True, eq=False)
class Worst:
    """The objective gains `weight` times the least of these slices."""

    slices: Slices
    weight: float

    def values(self, lifted: Lifted, chosen: Ids) -> Floats:
        return self.slices.measure(lifted.agent[chosen], lifted.element[chosen])[0]

    def mean(self, share: float = 1.0) -> Sum:
        """Ordinary terms for that share of the weighted mean of the slices, less its constant."""
        return self.slices.combined(np.full(len(self.slices), share * self.weight / len(self.slices)))


def negated(slices: Slices) -> Slices:
    return replace(slices, pieces=tuple(piece.negated() for piece in slices.pieces), constant=-slices.constant)


def worst_cases(lifted: Lifted) -> list[Worst]:
    found = []
    for term in lifted.problem.objective.terms:
        if (slices := term.function.slices) is not None and term.scale[0]:
            found.append(Worst(slices if term.function.takes_least else negated(slices), abs(float(term.scale[0]))))
    return found


def plain_terms(lifted: Lifted) -> tuple[Term, ...]:
    """The terms that depend on the answer, apart from worst cases, with the signs that the model gives them."""
    terms = (term for term in lifted.problem.objective.terms if term.function.slices is None)
    return tuple(term for term in terms if not term.function.shape.holds("monotone", "decreasing"))


def turned(lifted: Lifted, terms: Iterable[Term]) -> tuple[Term, ...]:
    """Terms of the objective, with the signs that make more of them better."""
    return tuple(terms if lifted.problem.maximize else (replace(term, scale=-term.scale) for term in terms))


def gains(lifted: Lifted) -> Sum:
    """An ordinary objective to raise: the model's own, with the mean of the slices for each worst case."""
    means = (term for worst in worst_cases(lifted) for term in worst.mean().terms)
    return Sum((*turned(lifted, plain_terms(lifted)), *means))


@dataclass(frozen=True, eq=False)
class CappedSlices(Function):
    """Σ weight · (min(slice, cap) + slope · slice). It is submodular if the slices are, and all rise or all fall.

    With a `band`, the corner is rounded: a slice's slope falls evenly from 1 at cap - band to 0 at the cap.
    """

    over: Slices
    cap: Floats
    weight: Floats
    slope: float
    band: float

    @classmethod
    def term(cls, slices: Slices, cap: Floats, weight: Floats, slope: float = 0.0, band: float = 0.0) -> Term:
        return Term(cls("capped", slices, cap, weight, slope, band), np.ones(slices.k), Scope.TOTAL)

    @property
    def slices(self) -> Slices:
        return self.over

    def joint_value(self, agents: Ids, members: Ids) -> float:
        values = self.over.measure(agents, members)[0]
        capped = np.minimum(values, self.cap)
        rounding = np.maximum(capped - (self.cap - self.band), 0) ** 2 / (2 * self.band or 1)
        return float(self.weight @ (capped - rounding + self.slope * values))

    @property
    def compiled(self) -> bool:
        return self.over.compiled

    def lower(self, k: int, pooled: bool) -> Any:
        from masolang.kernels.capping import capped_change, capped_total, capped_update
        from masolang.kernels.layout import OTHER
        from masolang.kernels.lowered import Lowered
        from masolang.kernels.tally import SlicedForm

        form = SlicedForm(kind=OTHER, change=capped_change(), update=capped_update(), total=capped_total())
        form.parameter, form.weight, form.level = self.cap, self.weight, self.over.when_empty
        form.multiplier, form.second = self.slope, np.array([self.band])
        return Lowered(form)


def is_separable(objective: Sum) -> bool:
    """Whether one agent's gains are independent of the others' sets, given that any slices are only summed."""
    return all(term.scope is Scope.AGENT or _has_own_slices(term) for term in objective.terms)


def _has_own_slices(term: Term) -> bool:
    """Whether each slice hears from one agent only."""
    if (slices := term.function.slices) is None:
        return False
    slots, agents = [], []
    for piece in slices.pieces:
        if piece.term.scope is not Scope.AGENT:
            return False
        owners = np.flatnonzero(piece.term.scale)
        if piece.shares.shared and len(owners) > 1:
            return False
        shares = piece.shares.csr.tocoo()
        slots.append(shares.col)
        agents.append(
            np.full(shares.nnz, owners.max(initial=0)) if piece.shares.shared else shares.row // piece.shares.n
        )
    slot, agent, owner = np.concatenate(slots), np.concatenate(agents), np.zeros(len(slices), np.int64)
    owner[slot] = agent
    return bool(np.all(owner[slot] == agent))
