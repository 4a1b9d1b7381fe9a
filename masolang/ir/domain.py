"""Index sets, and the place in a model that a piece of the IR came from."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

Label = str | tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Domain:
    """A named set whose members are the ids 0..n-1.

    `labels` may be any sequence, so a large set can make its text on demand. `objects` holds the
    members as Python gave them, where that differs from their text.
    """

    name: str
    labels: Sequence[Label]
    objects: Sequence[Any] | None = None

    def __len__(self) -> int:
        return self._size

    @cached_property
    def _size(self) -> int:
        return len(self.labels)

    @cached_property
    def ids(self) -> Mapping[Label, int]:
        return {label: position for position, label in enumerate(self.labels)}

    def given(self, member: int) -> Any:
        """The member as the user supplied it."""
        return (self.labels if self.objects is None else self.objects)[member]

    def show(self, member: int) -> str:
        label = self.labels[member]
        return label if isinstance(label, str) else f"({', '.join(label)})"

    def list(self, members: Sequence[int] | Any, most: int = 4) -> str:
        """The first few members in words, with a count of the rest."""
        shown = ", ".join(self.show(int(member)) for member in members[:most])
        return shown if len(members) <= most else f"{shown} and {len(members) - most} more"


class _Combinations(Sequence[Label]):
    """The labels of a product of sets, in row-major order, made on demand."""

    def __init__(self, factors: Sequence[Domain]) -> None:
        self.factors = tuple(factors)

    def __len__(self) -> int:
        return math.prod(map(len, self.factors))

    def __getitem__(self, position: Any) -> Any:
        if isinstance(position, slice):
            return [self[one] for one in range(len(self))[position]]
        rest, parts = range(len(self))[position], []
        for factor in reversed(self.factors):
            rest, member = divmod(rest, len(factor))
            parts.append(factor.show(member))
        return tuple(reversed(parts))


class _Picked(Sequence[Label]):
    def __init__(self, labels: Sequence[Label], positions: Any) -> None:
        self.labels, self.positions = labels, positions

    def __len__(self) -> int:
        return len(self.positions)

    def __getitem__(self, place: Any) -> Any:
        if isinstance(place, slice):
            return [self.labels[position] for position in self.positions[place].tolist()]
        return self.labels[int(self.positions[place])]


def subset_of(whole: Domain, positions: Any) -> Domain:
    """A new set of the members at these ascending positions."""
    return Domain(whole.name, whole.labels if len(positions) == len(whole) else _Picked(whole.labels, positions))


def product_of(factors: Sequence[Domain]) -> Domain:
    """The set of all combinations of the factors' members."""
    if len(factors) == 1:
        return factors[0]
    return Domain(f"({', '.join(factor.name for factor in factors)})", _Combinations(factors))


@dataclass(frozen=True)
class Origin:
    """The source of a term or constraint: its position, its text, and the text of each argument."""

    line: int = 0
    column: int = 0
    text: str = ""
    arguments: Mapping[str, str] = field(default_factory=dict)

    def __str__(self) -> str:
        return f"`{self.text}` (line {self.line})" if self.line else f"`{self.text}`"
