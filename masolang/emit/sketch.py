"""A relaxation in indexed algebra, section by section. Its length depends on the model's text, not on its data."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

from masolang.emit.algebra import (
    Data,
    Definition,
    Expr,
    Index,
    Indices,
    Item,
    Number,
    Ref,
    Rows,
    Section,
    Separated,
    Set,
    Symbol,
    Variable,
    total,
)
from masolang.emit.catalog import Catalog, Part
from masolang.emit.names import Names, excerpt
from masolang.ir import Curve, Domain, Origin, Problem

_NUMBER = re.compile(r"[\d.][\d._]*(e[-+]?\d+)?", re.IGNORECASE)


@dataclass(frozen=True)
class Scope:
    """The set that a statement is about: `held[own, v]` says whether it holds v. `own` is empty for the union."""

    part: Part
    own: Indices
    held: Ref
    variable: Symbol  # what separation reads


class Sketch:
    """`atoms` are the curves that the target language can state as they are."""

    def __init__(self, problem: Problem, integer: bool, atoms: Collection[Curve], names: Names) -> None:
        self.problem, self.integer, self.atoms, self.names = problem, integer, atoms, names
        self.maximize, self.catalog = problem.maximize, Catalog(problem)
        self.sets: dict[str, Set] = {}
        self.sections: list[Section] = []
        self.objective: Expr = Number(0)
        self._indices: dict[tuple[str, str], Index] = {}
        self._union: Ref | None = None
        self.i, self.v = self.index("i", problem.agents), self.index("v", problem.ground)
        self.section(Origin(), "The assignment")
        meaning = f"whether the {problem.agents.name} gets the {problem.ground.name}"
        variable = Variable("x", (self.i, self.v), meaning, "binary" if integer else "share")
        self.x = self._declared(variable)
        # One agent needs no index: its set is the union.
        self.own: Indices = (self.i,) if problem.k > 1 else ()
        self.held = self.x if self.own else self.union

    @property
    def union(self) -> Ref:
        if self._union is None:
            definition = Definition(self.names.new("taken"), (self.v,), total((self.i,), self.x))
            self.sections[0].items.append(definition)
            self._union = Ref(definition, (self.v,))
        return self._union

    def items(self, *kinds: type[Any]) -> Iterator[tuple[Section, Any]]:
        return ((section, item) for section in self.sections for item in section.items if isinstance(item, kinds))

    def section(self, origin: Origin, prefix: str = "") -> None:
        self.sections.append(Section(origin.line, f"{prefix} {excerpt(origin.text)}".strip()))

    def index(self, letter: str, domain: Domain) -> Index:
        key = self.catalog.key_of(domain)
        if key not in self.sets:
            self.sets[key] = Set(self.names.new(domain.name), key)
        if (letter, key) not in self._indices:
            name = self.sets[key].name
            second = letter in "us" or (letter in "tw" and self.sets[key] in (self.i.set, self.v.set))
            self._indices[letter, key] = Index(
                letter, self.names.new(f"other_{name}") if second else name, self.sets[key]
            )
        return self._indices[letter, key]

    def some_agents(self, part: Part) -> Index:
        key = f"{part.key} agents"
        self.sets[key] = Set(self.names.new(f"{self.i.set.name}_with_{part.key}"), key, self.i.set)
        return Index("i", self.i.name, self.sets[key])

    def data(
        self, scope: Scope, argument: str, role: Any, letters: str = "", named: str = "", default: str = ""
    ) -> Ref:
        """Declare a table, under the name that the model gave to the argument `named`, or else `default`."""
        part, table = scope.part, scope.part.tables[argument]
        written = part.subject.origin.arguments.get(named or argument, "").removeprefix("-" * (argument == "-w"))
        indices = tuple(self.index(letter, domain) for letter, domain in zip(letters, table.axes, strict=True))
        name = self.names.new(written if written.isidentifier() else default or named or argument)
        number = written if _NUMBER.fullmatch(written) and not table.by_agent else None
        spelled = "" if written.isidentifier() or number else excerpt(written)
        meaning = ", ".join(filter(None, [spelled, table.meaning]))
        by_agent = table.by_agent and bool(scope.own)
        own = scope.own if by_agent else ()
        return self._declared(Data(name, (*own, *indices), part.key, argument, by_agent, role, meaning, number))

    def variable(
        self, name: str, indices: Indices, meaning: str, range: Any = "share", among: Ref | None = None
    ) -> Ref:
        range = "share" if range == "binary" and not self.integer else range
        return self._declared(Variable(self.names.new(name), indices, meaning, range, among))

    def define(self, name: str, body: Expr) -> Ref:
        return self._declared(Definition(self.names.new(name), body.free, body))

    def rows(self, name: str, left: Expr, relation: str, right: Expr | int, among: Ref | None = None) -> None:
        right = Number(right) if isinstance(right, int) else right
        self._add(Rows(self.names.new(name), left, relation, right, among))

    def exclude(self, name: str, shares: Ref, allowed: Ref) -> None:
        self._add(Rows(self.names.new(name), shares, "<=", allowed, excludes=True))

    def separated(self, scope: Scope, rows: Rows, *variables: Symbol, call: str = "cuts") -> None:
        self._add(Separated(rows, call, scope.part.key, variables or (scope.variable,)))

    def _declared(self, symbol: Symbol) -> Ref:
        self._add(symbol)
        return Ref(symbol, symbol.indices)

    def _add(self, item: Item) -> None:
        self.sections[-1].items.append(item)
