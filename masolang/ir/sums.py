"""A sum of scaled terms, and the shape that follows from theirs."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from masolang.ir.arrays import Floats, Ids, least_of
from masolang.ir.domain import Origin
from masolang.ir.function import Function
from masolang.ir.scope import Scope
from masolang.ir.shape import Shape, modular_shape, shape_of_sum


@dataclass(frozen=True, eq=False)
class Term:
    """`scale[i] · function`, where `scale` has length k and any sign, and is 0 for the agents that `for` leaves out.

    A term whose scope is not AGENT counts once, and all of its `scale` is one number.
    """

    function: Function
    scale: Floats
    scope: Scope = Scope.AGENT
    origin: Origin = field(default_factory=Origin)

    @cached_property
    def shape(self) -> Shape:
        """The function's shape, with the sign of the scale taken into account."""
        return self.function.shape.times(self.scale)

    @property
    def scales_alike(self) -> bool:
        """Whether every agent has the same scale."""
        return len(self.scale) == 1 or bool((self.scale == self.scale[0]).all())

    def expanded(self) -> tuple[Term, ...]:
        return self.function.expanded(self)

    def times(self, factor: float) -> Term:
        return replace(self, scale=factor * self.scale)

    def by_sign(self) -> list[tuple[Term, int]]:
        """Terms of nonnegative scale, each with 1 or -1, whose signed sum is this one. None is 0 for all agents."""
        parts = ((np.maximum(sign * self.scale, 0.0), sign) for sign in (1, -1))
        return [(replace(self, scale=scale), sign) for scale, sign in parts if scale.any()]

    def with_signs_inside(self) -> Term:
        """The same term with no negative scale, if its function can take the signs, as a modular one can."""
        turned = self.function.negated(self.scale < 0) if least_of(self.scale) < 0 else None
        return self if turned is None else replace(self, function=turned, scale=np.abs(self.scale))

    def joint_value(self, agents: Ids, members: Ids) -> float:
        """The value at these (agent, element) pairs, of a term that counts once."""
        if not self.scale[0]:
            return 0.0
        if self.scope is Scope.UNION:
            return float(self.scale[0] * self.function.value(0, np.unique(members)))
        return float(self.scale[0] * self.function.joint_value(agents, members))


@dataclass(frozen=True, eq=False)
class Sum:
    """Stages work on `terms`, which are in core forms. Where the model states others, the checker uses those."""

    terms: tuple[Term, ...]
    stated_terms: tuple[Term, ...] | None = None

    @classmethod
    def of(cls, stated: Iterable[Term]) -> Sum:
        """The sum of terms in any form."""
        stated = tuple(stated)
        core = tuple(each for term in stated for each in term.expanded())
        return cls(core, None if core == stated else stated)

    @classmethod
    def joined(cls, parts: Iterable[Sum]) -> Sum:
        parts = tuple(parts)
        core = tuple(term for part in parts for term in part.terms)
        stated = tuple(term for part in parts for term in part.stated.terms)
        return cls(core, None if core == stated else stated)

    @property
    def stated(self) -> Sum:
        return self if self.stated_terms is None else Sum(self.stated_terms)

    def value(self, agent: int, members: Ids) -> float:
        """One agent's value. Terms that count once belong to no agent."""
        own = (term for term in self.terms if term.scope is Scope.AGENT and term.scale[agent])
        return float(sum(term.scale[agent] * term.function.value(agent, members) for term in own))

    def joint_value(self, agents: Ids, members: Ids) -> float:
        return float(sum(term.joint_value(agents, members) for term in self.terms if term.scope is not Scope.AGENT))

    def singletons(self, agent: int, n: int) -> Floats:
        own = (term for term in self.terms if term.scope is Scope.AGENT and term.scale[agent])
        return sum((term.scale[agent] * term.function.singletons(agent, n) for term in own), np.zeros(n))

    @property
    def compiled(self) -> bool:
        """Whether the kernels can evaluate every term."""
        return all(term.function.compiled for term in self.terms)

    def walk(self) -> Iterator[Term]:
        """Every term, those inside wrappers too."""
        for term in self.terms:
            yield term
            yield from Sum(tuple(term.function.inner_terms)).walk()

    @cached_property
    def shape(self) -> Shape:
        """A fact holds for an agent if it holds for each of its terms, with the modular ones netted first."""
        linear = [term for term in self.terms if term.function.modular_weights]
        shapes = [term.shape for term in self.terms if not term.function.modular_weights]
        if len(linear) > 1 and not all(term.shape.holds("monotone") for term in linear):
            net = sum(term.scale[:, None] * w.dense for term in linear if (w := term.function.modular_weights))
            return shape_of_sum([*shapes, modular_shape(net)])
        return shape_of_sum([*shapes, *(term.shape for term in linear)])
