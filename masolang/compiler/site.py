"""One statement's view of the model: whom it speaks of, the data of its arguments, and what they imply."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace

import numpy as np

from masolang import ir
from masolang.calls.builtin import Bound, Builtin
from masolang.calls.operands import per_agent_vectors
from masolang.compiler.arguments import bind, head
from masolang.compiler.builtins import BUILTINS
from masolang.compiler.expressions import FINITE_HINT, evaluate_with_infinity
from masolang.compiler.literals import inline_records, member
from masolang.compiler.namespace import Namespace
from masolang.compiler.oracles import independence_system
from masolang.data import arithmetic
from masolang.data.build import Declared, build
from masolang.data.infinity import finite_cells, finite_part
from masolang.data.members import arity, graph_of
from masolang.data.readings import Index, Request
from masolang.data.table import Dense, Sparse, Table, signature
from masolang.errors import Diagnostic, MasoError
from masolang.families.membership import Allow
from masolang.syntax import tree
from masolang.syntax.tree import Expression, Span

_LONGEST_IN_HINT = 80  # characters


@dataclass(frozen=True, eq=False)
class Site:
    """`keyword` starts the statement, and `audience` marks the agents that it is for.

    Copies that differ in what is fixed share the lists and the tables, so an expression is worked out once.
    """

    namespace: Namespace
    keyword: str
    audience: ir.Mask
    restricted: bool = False  # it has `for AGENT:`
    fixed: tuple[ir.Domain, ...] = ()  # the indices that `for each` and `over` fix here
    members: Mapping[ir.Domain, int] = field(default_factory=dict)  # those that are taken one member at a time
    implied: list[ir.Constraint] = field(default_factory=list)
    warnings: list[Diagnostic] = field(default_factory=list)
    _tables: dict[tuple[int, object], Table] = field(default_factory=dict)

    @property
    def ground(self) -> ir.Domain:
        return self.namespace.ground

    @property
    def agents(self) -> ir.Domain:
        return self.namespace.agents

    @property
    def per_agent(self) -> bool:
        return self.keyword != "family"

    @property
    def declares_agents(self) -> bool:
        return "agents" in self.namespace.roles

    def afresh(self) -> Site:
        """The statement's site, with nothing worked out, implied or warned of yet."""
        return Site(self.namespace, self.keyword, self.audience, self.restricted)

    def fixing(self, members: Mapping[ir.Domain, int]) -> Site:
        return replace(self, members={**self.members, **members})

    def data(self, node: Expression) -> Table:
        """An expression's data, with all its indices."""
        if (id(node), "data") not in self._tables:
            self._tables[id(node), "data"] = evaluate_with_infinity(node, self.namespace)
        return self._tables[id(node), "data"]

    def argument(self, call: Bound, key: str) -> Table:
        node = call.given[key]
        table = self.data(node)
        use = id(table), (call.name, key)
        if use not in self._tables:
            self._tables[use] = self._finite(call, key, table)
        with self.at(node.span):
            return self.taken(self._tables[use])

    def taken(self, table: Table) -> Table:
        """The table at the fixed members. It is sorted by those indices once, so a member costs its own size."""
        if not (indices := tuple(index for index in self.members if index in table.dims)):
            return table
        if (id(table), indices) not in self._tables:
            axes = [fixed_axis(table, index) for index in indices]
            axes += [axis for axis in range(len(table.dims)) if axis not in axes]
            self._tables[id(table), "kept"] = table  # so that no other table takes its id
            self._tables[id(table), indices] = arithmetic.arrange(table, [table.dims[axis] for axis in axes], axes)
        return _leading(self._tables[id(table), indices], tuple(self.members[index] for index in indices))

    def _finite(self, call: Bound, key: str, table: Table) -> Table:
        if table.is_finite:
            return table
        meaningful = call.builtin.forbidding.get(key, (np.inf,) if key in call.builtin.unbounded else ())
        if cases := table.cases(lambda values: np.isinf(values) & ~np.isin(values, meaningful)):
            rule = "cannot be -inf" if meaningful else "must be finite"
            raise self.error(call.given[key].span, f"`{key}` of `{call.name}` {rule}, but {cases}", FINITE_HINT)
        if key in call.builtin.unbounded:
            return table
        self._forbid(finite_cells(table), call)
        return finite_part(table)

    def _forbid(self, finite: Table, call: Bound) -> None:
        """A pair is allowed if its entries are finite in every slice."""
        dims = finite.dims
        element = dims.index(self.ground) if self.ground in dims else None
        if element is None:
            unfixed = (axis for axis, dim in enumerate(dims) if dim not in self.fixed)
            element = next((axis for axis in unfixed if dims[axis].labels is self.ground.labels), None)
        kept = [axis for axis, dim in enumerate(dims) if axis == element or dim is self.agents]
        if len(kept) < len(dims):
            finite = arithmetic.truth(arithmetic.reduce(np.minimum, finite, sorted(set(range(len(dims))) - set(kept))))
        wanted, axes = [self.ground], [None if element is None else kept.index(element)]
        if self.agents in dims:
            wanted, axes = [self.agents, *wanted], [finite.dims.index(self.agents), *axes]
        allowed = per_agent_vectors(arithmetic.arrange(finite, wanted, axes))
        everyone = allowed.shared and self.audience.all()
        self.imply(Allow("allow", self.ground, allowed), ir.Scope.UNION if everyone else ir.Scope.AGENT, call.node.span)

    def imply(self, family: ir.Family, scope: ir.Scope, span: Span) -> None:
        """Add a constraint that keeps the term at this place finite."""
        self.implied.append(ir.Constraint(family, scope, self.audience, self.namespace.origin(span, {}), implied=True))

    def listed(self, node: tree.Braces, name: str) -> Table:
        request = Request(name, (Index(self.ground.name, len(self.ground), arity(self.ground)),), is_relation=True)
        return build(inline_records(node, request, self.namespace), Declared(name, [self.ground], True))

    def member(self, node: Expression) -> ir.Label:
        return member(node, self.namespace)

    def is_declared(self, name: str) -> bool:
        return name in self.namespace.declarations

    def bound(self, node: Expression) -> Bound | None:
        is_builtin = isinstance(node, tree.Call | tree.Name) and head(node) in BUILTINS
        return bind(node, self.namespace.source) if is_builtin else None  # type: ignore[arg-type]

    def builtins(self, kind: str) -> list[Builtin]:
        return [each for each in BUILTINS.values() if each.kind == kind]

    def system(self, node: Expression) -> ir.Family | None:
        if not (isinstance(node, tree.Name) and self.namespace.is_oracle(node)):
            return None
        return independence_system(node, self.namespace, self.audience if self.per_agent else None)

    def graph(self) -> ir.Graph:
        return self.namespace.once("graph", self.ground.name, lambda: graph_of(self.ground))

    def left_over_hint(self, index: ir.Domain) -> str:
        name = index.name
        removing = f"to add up the data over it, write sum(..., over = {name}) around the data"
        if self.keyword == "objective":
            return f"for the worst {name}, write min(..., over = {name}) or max(...) around the term; {removing}"
        return f"to repeat a comparison for every {name}, write `{self.keyword} for each {name}: ...`; {removing}"

    def excerpt(self, span: Span) -> str:
        return self.namespace.source.excerpt(span)

    def for_hint(self, span: Span) -> str:
        """The text, or dots if it is long. Cut short, km <= 1000 would be offered as km <= 10."""
        text = self.excerpt(span)
        return text if len(text) <= _LONGEST_IN_HINT else "..."

    def error(self, span: Span, message: str, hint: str | None = None) -> MasoError:
        return self.namespace.error(span, message, hint)

    def at(self, span: Span) -> AbstractContextManager[None]:
        return self.namespace.at(span)


def fixed_axis(table: Table, index: ir.Domain) -> int:
    if table.dims.count(index) > 1:
        message = f"fixing `{index.name}` in {signature(table.dims)} is ambiguous: which side is fixed?"
        raise MasoError(message, arithmetic.second_name_hint(index))
    return table.dims.index(index)


def _leading(table: Table, members: tuple[int, ...]) -> Table:
    """The table at these members of its first indices."""
    dims = table.dims[len(members) :]
    if not isinstance(table, Sparse):
        return Dense(dims, table.dense()[members])
    size = math.prod(map(len, dims))
    first = int(np.ravel_multi_index(members, table.shape[: len(members)])) * size
    cells = slice(*np.searchsorted(table.keys, [first, first + size]))
    part = Sparse(dims, table.keys[cells] - first, table.values[cells], table.fill, table.is_relation)
    return part if len(dims) > 1 else Dense(dims, part.dense() != 0 if table.is_relation else part.dense())
