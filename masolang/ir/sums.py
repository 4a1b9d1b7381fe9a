"""A sum of scaled terms, and the shape that follows from theirs."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from masolang.ir.arrays import Floats, Ids
from masolang.ir.domain import Origin
from masolang.ir.function import Function, Shape, modular_shape


@dataclass(frozen=True, eq=False)
class Term:
    """`scale[i] · function`, with scale ≥ 0, of length k, and 0 for the agents that `for` leaves out.

    A `joint` term is an OverTargets function, counted once over all pairs with `scale[0]`.
    """

    function: Function
    scale: Floats
    joint: bool = False
    origin: Origin = field(default_factory=Origin)


@dataclass(frozen=True, eq=False)
class Sum:
    terms: tuple[Term, ...]

    def value(self, agent: int, members: Ids) -> float:
        """One agent's value. Joint terms belong to no agent."""
        own = (term for term in self.terms if not term.joint and term.scale[agent])
        return float(sum(term.scale[agent] * term.function.value(agent, members) for term in own))

    def joint_value(self, agents: Ids, members: Ids) -> float:
        total = 0.0
        for term in self.terms:
            if term.joint:
                total += term.scale[0] * term.function.joint_value(agents, members)
        return float(total)

    def walk(self) -> Iterator[Term]:
        """Every term, those inside wrappers too."""
        for term in self.terms:
            yield term
            yield from Sum(tuple(term.function.inner_terms)).walk()

    @cached_property
    def shape(self) -> Shape:
        """A fact holds for an agent if it holds for each of its terms, with the modular ones netted first."""
        linear = [(term.scale, term.function) for term in self.terms if term.function.modular_weights]
        parts = [(term.scale == 0, term.function.shape) for term in self.terms if not term.function.modular_weights]
        if len(linear) > 1 and not all(np.all(function.shape.monotone) for _, function in linear):
            net = sum(term.scale[:, None] * w.dense for term in self.terms if (w := term.function.modular_weights))
            parts.append((np.False_, modular_shape(net)))
        else:
            parts += [(scale == 0, function.shape) for scale, function in linear]

        def holds(fact: str) -> Any:
            result = np.True_
            for absent, shape in parts:
                result = result & (absent | getattr(shape, fact))
            return result

        return Shape(holds("monotone"), holds("symmetric"), holds("modular"), holds("nonnegative"))
