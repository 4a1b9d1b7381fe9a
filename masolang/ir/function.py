"""The questions that stages may ask a set function."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from masolang.ir.arrays import Ids, PerAgent
from masolang.ir.shape import Shape


@dataclass(frozen=True, eq=False)
class Function:
    """A set function for each agent. `name` is its name in the language."""

    name: str

    @property
    def shape(self) -> Shape:
        """What is proven of the function. By default that is nothing."""
        return Shape()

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
