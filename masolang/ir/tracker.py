"""Follows one agent's value under a function that has no kernel, as elements come and go."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from masolang.ir.arrays import NO_IDS, Floats, Ids


class Tracker:
    """Starts from the empty set, and evaluates each set afresh. A form that can do better has a subclass."""

    def __init__(self, evaluate: Callable[[Ids], float]) -> None:
        self.evaluate = evaluate
        self.members: list[int] = []
        self.value = evaluate(NO_IDS)

    def changes(self, elements: Ids) -> Floats:
        """The change in value if each element alone is added or, if it is a member, removed."""
        members = np.array(self.members, np.int64)
        after = (members[members != v] if v in self.members else np.append(members, v) for v in elements.tolist())
        return np.array([self.evaluate(subset) for subset in after]) - self.value

    def toggle(self, element: int) -> float:
        """Add the element or, if it is a member, remove it. Returns the change in value."""
        joining, before = element not in self.members, self.value
        if joining:
            self.members.append(element)
        else:
            self.members.remove(element)
        self.value = self.value_after(element, joining)
        return self.value - before

    def value_after(self, element: int, joining: bool) -> float:
        """Bring any state up to date with `members`, which the element has just joined or left."""
        return self.evaluate(np.array(self.members, np.int64))
