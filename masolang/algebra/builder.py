"""A model's algebra, section by section. Its length depends on the model's text, and not on its data."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any, Protocol

import numpy as np

from masolang.algebra.catalog import Catalog, Part
from masolang.algebra.evaluation import Evaluator
from masolang.algebra.expressions import (
    LETTERS,
    Bounds,
    Definition,
    Expr,
    Index,
    Item,
    Number,
    Ref,
    Section,
    Set,
    Source,
    Support,
    Variable,
    total,
)
from masolang.algebra.names import Names
from masolang.ir import Domain, Floats, Ids, Origin, Sum
from masolang.ir.arrays import mask_of
from masolang.ir.lifted import Lifted
from masolang.runtime.run import Run


class Gains(Protocol):
    """The marginal gains of a sum, by pair. Finding them takes the kernels, so a later stage supplies this."""

    def around(self, inside: Ids, run: Run) -> Floats:
        """f(S + p) - f(S - p) for every pair p, where S holds the pairs `inside`."""

    def along(self, order: Ids, run: Run) -> Floats:
        """The gain of each of these pairs as they arrive in turn."""


GainsOf = Callable[[Lifted, Sum], Gains]


class Algebra:
    """With `any_data`, no choice in it may rest on the numbers: a script must stay right when they change.

    `reserved` holds the names that the language it is rendered in needs for itself.
    """

    def __init__(
        self,
        lifted: Lifted,
        integer: bool,
        any_data: bool = False,
        gains_of: GainsOf | None = None,
        run: Run | None = None,
        reserved: Iterable[str] = (),
    ) -> None:
        self.lifted, self.problem, self.integer, self.any_data = lifted, lifted.problem, integer, any_data
        self.gains_of, self.run = gains_of, run or Run()
        self.catalog, self.names = Catalog(lifted.problem), Names(["x", *LETTERS, *reserved])
        self.sets: dict[str, Set] = {}
        self.formulated: set[Part] = set()
        self.needs_gains = False  # lowering it would load the kernels
        self.objective: Expr = Number(0)
        self._indices: dict[tuple[str, str], Index] = {}
        self._union: Ref | None = None
        self._evaluator: Evaluator | None = None

        agents, ground = self.problem.agents, self.problem.ground
        self.i, self.v = self.index("i", agents), self.index("v", ground)
        self.source = Source(Origin(), "The assignment")
        self.assignment = Variable(
            "x",
            (self.i, self.v),
            f"whether the {agents.name} gets the {ground.name}",
            "binary" if integer else "share",
            Support((self.i, self.v), self.source),
            lambda: Bounds(mask_of(lifted.forced, lifted.size).astype(np.float64)),
        )
        self.x = Ref(self.assignment, (self.i, self.v))
        self.sections = [Section(self.source, [self.assignment])]

    @property
    def evaluator(self) -> Evaluator:
        self._evaluator = self._evaluator or Evaluator(self.lifted, self.assignment)
        return self._evaluator

    @property
    def union(self) -> Ref:
        """How much of each element is given out."""
        if self._union is None:
            definition = Definition(
                self.names.new("taken"), (self.v,), total((self.i,), self.x), self.source, is_union=True
            )
            self.sections[0].items.append(definition)
            self._union = Ref(definition, (self.v,))
        return self._union

    def add(self, source: Source, item: Item) -> None:
        if self.sections[-1].source is not source:
            self.sections.append(Section(source))
        self.sections[-1].items.append(item)

    def items(self, *kinds: type[Any]) -> Iterator[tuple[Source, Any]]:
        return (
            (section.source, item) for section in self.sections for item in section.items if isinstance(item, kinds)
        )

    def index(self, letter: str, domain: Domain, about: float | None = None) -> Index:
        key = self.catalog.key_of(domain)
        first = key not in self.sets
        if first:
            self.sets[key] = Set(self.names.new(domain.name), key, domain, about=about)
        if (letter, key) not in self._indices:
            name = self.sets[key].name if first else self.names.new(f"other_{self.sets[key].name}")
            self._indices[letter, key] = Index(letter, name, self.sets[key])
        return self._indices[letter, key]

    def some_agents(self, part: Part) -> Index:
        """An index over the agents that a `capacity for` names."""
        key, everyone = f"{part.key} agents", self.i.set
        self.sets[key] = Set(self.names.new(f"{everyone.name}_with_{part.key}"), key, everyone.domain, everyone)
        return Index("i", self.i.name, self.sets[key])
