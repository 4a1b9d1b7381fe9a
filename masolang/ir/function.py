"""What is proven of a set function, and the questions that stages may ask one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from masolang.ir.arrays import Ids, PerAgent, densify


@dataclass(frozen=True, eq=False)
class Shape:
    """What is proven of a function. Each fact is a bool, or an array of them by agent."""

    monotone: Any = False
    symmetric: Any = False
    modular: Any = False
    nonnegative: Any = False


MONOTONE = Shape(monotone=True, nonnegative=True)
SYMMETRIC = Shape(symmetric=True, nonnegative=True)


@dataclass(frozen=True, eq=False)
class Function:
    """A set function for each agent. `name` is its name in the language. All but oracles are 0 on the empty set."""

    name: str

    @property
    def shape(self) -> Shape:
        return MONOTONE

    @property
    def modular_weights(self) -> PerAgent | None:
        """The weight of each element, if the function is nothing but their sum."""
        return None

    @property
    def inner_terms(self) -> Sequence[Any]:
        """The terms that the function is built from, such as those inside a wrapper."""
        return ()

    def value(self, agent: int, members: Ids) -> float:
        raise NotImplementedError

    def joint_value(self, agents: Ids, members: Ids) -> float:
        """The value of all these (agent, element) pairs at once, for a function that can stand under `joint`."""
        raise NotImplementedError


def modular_shape(weights: Any) -> Shape:
    if weights.shape[1] == 0:
        return Shape(True, True, True, True)
    least, most = (np.ravel(densify(extreme(axis=1))) for extreme in (weights.min, weights.max))
    return Shape(monotone=least >= 0, symmetric=(least == 0) & (most == 0), modular=True, nonnegative=least >= 0)
