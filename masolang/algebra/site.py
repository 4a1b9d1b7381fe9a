"""What a function or a family is handed to write its algebra with."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from masolang import ir
from masolang.algebra.builder import Algebra
from masolang.algebra.catalog import Part
from masolang.algebra.cells import Cells
from masolang.algebra.cuts import Separator
from masolang.algebra.entries import Entries, joined
from masolang.algebra.evaluation import Evaluator
from masolang.algebra.expressions import (
    Bounds,
    Data,
    Definition,
    Expr,
    Index,
    Indices,
    Range,
    Ref,
    Role,
    Rows,
    Separated,
    Source,
    Support,
    Symbol,
    Variable,
    expression,
    total,
)
from masolang.algebra.names import excerpt
from masolang.algebra.tables import LazyTable, Listed
from masolang.ir import Domain, Floats, Ids, PerAgent, Scope, Sum
from masolang.ir.lifted import Lifted


@dataclass(frozen=True, eq=False)
class Site:
    """One statement or term, and the sets that it is about: `held[..., v]` says whether a set holds v.

    `held` has the agents' index under AGENT and TOTAL scope, unless there is only one agent.

    A function writes an expression that can take its value at every answer. If `under`, no values of the variables
    may bring the expression above it, which suits a place where more is better. Otherwise none may bring it below.
    """

    algebra: Algebra
    part: Part
    source: Source
    scope: Scope
    held: Ref
    under: bool = True
    cases: Domain | None = None  # the slices that the function's targets count in, if it is a piece of some

    @classmethod
    def of(cls, algebra: Algebra, part: Part, source: Source, scope: Scope, under: bool = True) -> Site:
        one_set = scope is Scope.UNION or algebra.lifted.k == 1
        return cls(algebra, part, source, scope, algebra.union if one_set else algebra.x, under)

    def for_all_agents(self) -> Site:
        """A site for the same statement, whose tables are not cut down to the agents that it names."""
        source = Source(self.source.origin, self.source.text)
        return Site.of(self.algebra, self.algebra.catalog.again(self.part), source, self.scope)

    @property
    def integer(self) -> bool:
        return self.algebra.integer

    @property
    def v(self) -> Index:
        return self.algebra.v

    @property
    def own(self) -> Indices:
        """The index that tells the sets apart, if there are several."""
        return self.held.indices[:-1] if self.scope is Scope.AGENT else ()

    @property
    def over(self) -> Indices:
        """The indices that run over one set's members."""
        return self.held.indices[len(self.own) :]

    @property
    def other(self) -> Ref:
        """Whether the set holds another element, u."""
        return self.held.at(self.v, self.algebra.index("u", self.v.set.domain))

    @property
    def shares(self) -> Ref:
        """The variables that make up the sets."""
        return self.held if isinstance(self.held.symbol, Variable) else self.algebra.x

    @property
    def size(self) -> Expr:
        return total(self.over, self.held)

    def load(self, table: Ref, weighted: bool = True) -> Expr:
        """The sum over each set of a table by element, or by element and something else."""
        if table.indices[-1] is self.v:
            return total(self.over, self.held.times(table))
        return total(self.over[:-1], total((self.v,), self.held, table, weighted))

    def written(self, argument: str) -> str:
        """The text that the model gave for an argument."""
        return self.part.origin.arguments.get(argument, "")

    def data(self, argument: str, role: Role, letters: str = "", named: str = "", default: str = "") -> Ref:
        """Use one of the form's tables, under the name that the model gave to the argument `named`, or `default`."""
        table = self.part.tables[argument]
        indices = tuple(self.algebra.index(letter, domain) for letter, domain in zip(letters, table.axes, strict=True))
        agents = self.held.indices[:-1] if table.by_agent else ()
        if table.by_agent and not agents:  # the union uses the first agent's numbers
            self.part.tables[argument] = replace(table, by_agent=False)
        written = self.written(named or argument).removeprefix("-" if argument == "-w" else "")
        return self._table(argument, role, (*agents, *indices), written, default or named or argument)

    def table(self, argument: str, table: LazyTable, role: Role, indices: Indices, name: str = "") -> Ref:
        """Use a table that is made for this formulation. `indices` start with the agents' if it differs by agent."""
        self.part.tables[argument] = table
        return self._table(argument, role, indices, "", name or argument)

    def listed(
        self, name: str, role: Role, indices: Indices, make: Callable[[], Listed], meaning: str, density: float = 1.0
    ) -> Ref:
        """Use a table of entries that are worked out from the pairs."""
        axes = tuple(index.set.domain for index in indices if not index.is_agent)
        return self.table(name, LazyTable(axes, len(axes) < len(indices), make, meaning, density), role, indices)

    def _table(self, argument: str, role: Role, indices: Indices, written: str, default: str) -> Ref:
        table = self.part.tables[argument]
        name = self.algebra.names.new(written if written.isidentifier() else default)
        meaning = ", ".join(filter(None, [excerpt(written) if written != name else "", table.meaning]))
        return self._declared(
            Data(name, indices, self.part.key, argument, table, role, meaning, written.isidentifier())
        )

    def new_index(self, domain: Domain, about: float) -> Index:
        """An index over a set that the form makes up, of about that many members."""
        return self.algebra.index("r", domain, about)

    def support(
        self, indices: Indices, *where: Expr, among: Ref | None = None, wanted: PerAgent | None = None
    ) -> Support:
        return Support(indices, self.source, where, among, wanted)

    def variable(
        self,
        name: str,
        support: Support | Indices,
        meaning: str,
        range: Range = "share",
        bounds: Callable[[], Bounds] = Bounds,
    ) -> Ref:
        """By default it is 0 or 1 at every answer. Any other needs `bounds`, by cell of its support."""
        support = support if isinstance(support, Support) else self.support(support)
        range = "share" if range == "binary" and not self.integer else range
        return self._declared(Variable(self.algebra.names.new(name), support.indices, meaning, range, support, bounds))

    def define(self, name: str, body: Expr) -> Ref:
        return self._declared(Definition(self.algebra.names.new(name), body.free, body, self.source))

    def rows(
        self, name: str, left: Expr, relation: str, right: Expr | int, among: Ref | None = None, **more: Any
    ) -> None:
        """`more` holds further fields of Rows."""
        self.algebra.add(
            self.source, Rows(self.algebra.names.new(name), left, relation, expression(right), among, **more)
        )

    def limit(self, load: Expr, relation: str, limit: Ref, limits: ir.Rows | None) -> None:
        """Rows that are named after the limit that they state."""
        word = {"<=": "within", ">=": "reaches", "==": "equals"}[relation]
        self.rows(f"{word}_{limit.symbol.name}", load, relation, limit, limits=limits)

    def exclude(self, name: str, allowed: Ref) -> None:
        self.rows(name, self.shares, "<=", allowed, excludes=True)

    def separated(self, rows: Rows, separator: Callable[[], Separator], *variables: Ref, **more: Any) -> None:
        """The separator reads `variables`, by default the shares. `more` holds further fields of Separated."""
        symbols = tuple(ref.symbol for ref in variables or (self.shares,) if isinstance(ref.symbol, Variable))
        rows = replace(rows, name=self.algebra.names.new(rows.name))
        self.algebra.add(self.source, Separated(rows, separator, self.part.key, symbols, **more))

    def _declared(self, symbol: Symbol) -> Ref:
        self.algebra.add(self.source, symbol)
        return Ref(symbol, symbol.indices)

    # What follows works on the numbers. Call it only from a table, from bounds or from a separator.

    @property
    def evaluator(self) -> Evaluator:
        return self.algebra.evaluator

    @cached_property
    def owners(self) -> Ids:
        """For each set, the agent whose data it uses."""
        marked = self.source.agents
        if not self.own:
            return np.zeros(1, np.int64)
        return np.arange(self.algebra.lifted.k) if marked is None else np.flatnonzero(marked)

    @cached_property
    def lifted(self) -> Lifted:
        """The pairs that the sets can hold. The union is the first agent's set here."""
        whole, marked = self.algebra.lifted, self.source.agents
        if whole.k == 1 or (marked is None and self.scope is not Scope.UNION):
            return whole
        bare = replace(whole.problem, objective=Sum(()), constraints=())
        if self.scope is Scope.UNION:
            elements = np.flatnonzero(whole.offers).astype(np.int32)
            return Lifted(bare, (np.zeros_like(elements), elements))
        assert marked is not None
        return Lifted(bare, (whole.agent[marked[whole.agent]], whole.element[marked[whole.agent]]))

    @cached_property
    def set_of(self) -> Ids:
        """For each of those pairs, its set's place among `owners`."""
        return np.searchsorted(self.owners, self.lifted.agent) if self.own else np.zeros(self.lifted.size, np.int64)

    @cached_property
    def holds(self) -> Entries:
        """For each of those pairs, whether it is held, as a sum of columns."""
        parts = self.evaluator.addends(self.held, self.source)
        pairs = [self.lifted.pair(part.cells.members("i"), part.cells.members("v")) for part in parts]
        return joined(*(Entries(row, part.column, part.value) for row, part in zip(pairs, parts, strict=True)))

    def on_columns(self, values: Floats) -> Entries:
        """For each set, the sum over its pairs of these numbers times whether the pair is held."""
        pair, column, _ = self.holds
        return Entries(self.set_of[pair], column, values[pair])

    def room(self, cells: Cells) -> Ids:
        """The most members that the set can have, at each cell."""
        in_all, each = self.algebra.lifted.room
        return each[cells.members("i")] if self.own else np.full(cells.size, in_all)

    def by_pair(self, values: Floats) -> Listed:
        """A table with the indices of `held`, from a number for each of those pairs."""
        return Listed((self.lifted.agent, self.lifted.element)[-len(self.held.indices) :], values)

    def by_cell(self, support: Support, values: Floats) -> Listed:
        """A table with the support's indices, from a number for each of its cells."""
        return Listed(tuple(self.evaluator.cells(support).ids.values()), values)
