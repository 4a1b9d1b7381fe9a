"""The arguments of a function or a family, checked and laid out as the IR stores them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from masolang.compiler.arguments import Bound, bind
from masolang.compiler.expressions import evaluate
from masolang.compiler.scope import Scope
from masolang.data import algebra
from masolang.data.members import arity, graph_of
from masolang.data.table import Sparse, Table, scalar, signature
from masolang.errors import MasoError
from masolang.ir import Domain, Graph, Incidence, PerAgent
from masolang.syntax.tree import Call, Name, Span

NO_TARGET = Domain("target", ["all"])
_SMALL = 1 << 12  # cells; a vector for each agent that is this small is quicker dense


class Operands:
    """One call's arguments. `per_agent` is false under `family`, where no data may differ by agent."""

    def __init__(self, call: Bound, scope: Scope, per_agent: bool) -> None:
        self.call, self.scope, self.per_agent = call, scope, per_agent
        self.name = call.name
        self.ground, self.agents = scope.ground, scope.agents
        self.n = len(self.ground)
        self._tables: dict[str, Table] = {}
        self._inner: Operands | None = None

    def inner(self, node: Call | Name) -> Operands:
        """The arguments of a built-in that is itself an argument here."""
        self._inner = Operands(bind(node, self.scope.source), self.scope, self.per_agent)
        return self._inner

    @property
    def texts(self) -> dict[str, str]:
        """The source of each argument, those of an inner built-in included."""
        own = {key: self.scope.source.excerpt(node.span) for key, node in self.call.given.items()}
        return own if self._inner is None else self._inner.texts | own

    def span(self, key: str) -> Span:
        return self.call.given.get(key, self.call.node).span

    def error(self, key: str, message: str, hint: str | None = None) -> MasoError:
        return self.scope.error(self.span(key), f"`{key}` of `{self.name}` {message}", hint)

    def table(self, key: str) -> Table:
        if key not in self._tables:
            node, default = self.call.given.get(key), self.call.builtin.parameters[key].default
            self.use(key, scalar(float(default or "inf")) if node is None else evaluate(node, self.scope))
        return self._tables[key]

    def use(self, key: str, table: Table) -> None:
        """Take `table` as the value of an argument."""
        if self.agents in table.dims and not self.per_agent:
            message = f"differs by `{self.agents.name}`, but `family` constrains the union of all agents' sets"
            raise self.error(key, message, "write `capacity` to constrain each agent's own set")
        if table.dims.count(self.agents) > 1:
            raise self.error(key, f"has the agents' index twice: {signature(table.dims)}")
        self._tables[key] = table

    def differs_by_agent(self, key: str) -> bool:
        return self.agents in self.table(key).dims

    def require(self, key: str, rule: str, broken: Any, hint: str | None = None) -> None:
        if cases := self.table(key).cases(broken):
            raise self.error(key, f"{rule}, but {cases}", hint)

    def nonnegative(self, *keys: str) -> None:
        for key in keys:
            if not self.table(key).is_relation and self.table(key).extent.floor < 0:
                self.require(key, "cannot be negative", lambda values: values < 0, "max(0, ...) sets negatives to 0")

    def counts(self, *keys: str) -> None:
        """The arguments must be whole numbers; rounding noise from arithmetic is removed."""
        self.nonnegative(*keys)
        for key in keys:
            if key in self.call.given and not self.table(key).is_relation:
                self.require(
                    key, "is a count and must be an integer", lambda values: abs(values - values.round()) > 1e-9
                )
                self.use(key, algebra.apply(np.round, self.table(key)))

    def _own_axes(self, key: str) -> list[int]:
        return [axis for axis, dim in enumerate(self.table(key).dims) if dim is not self.agents]

    def _element_axis(self, key: str) -> int | None:
        """The ground set's axis. A second name for it will do where it is absent."""
        dims = self.table(key).dims
        if self.ground in dims:
            return dims.index(self.ground)
        return next((axis for axis in self._own_axes(key) if dims[axis].labels is self.ground.labels), None)

    def _laid_out(self, key: str, dims: Sequence[Domain], axes: Sequence[int | None], as_relation: bool) -> Table:
        """The argument over the agents, if it has their index, and then `dims`."""
        table = self.table(key)
        if extra := [table.dims[axis] for axis in self._own_axes(key) if axis not in axes]:
            allowed = [self.agents] * (self.per_agent and "agents" in self.scope.roles) + list(dims)
            allowed = [dim for dim in allowed if dim is not NO_TARGET]
            wanted = f"may have only the indices {signature(allowed)}" if allowed else "must be one number"
            hint = f"remove `{extra[0].name}`, for example with sum(..., over = {extra[0].name})"
            raise self.error(key, f"{wanted}, but it has {signature(table.dims)}", hint)
        if self.agents in table.dims:
            dims, axes = [self.agents, *dims], [table.dims.index(self.agents), *axes]
        with self.scope.at(self.span(key)):
            return algebra.arrange(algebra.truth(table) if as_relation else table, dims, axes)

    def scalars(self, key: str) -> PerAgent:
        return PerAgent(self._laid_out(key, [], [], False).dense().astype(np.float64).reshape(-1, 1))

    def by_element(self, key: str, as_relation: bool = False) -> PerAgent:
        return _per_agent(self._laid_out(key, [self.ground], [self._element_axis(key)], as_relation))

    def by_target(self, key: str, target: Domain) -> PerAgent:
        dims = self.table(key).dims
        axis = next((axis for axis in self._own_axes(key) if dims[axis].labels is target.labels), None)
        return _per_agent(self._laid_out(key, [target], [axis], False))

    def _matrix_axes(self, key: str) -> tuple[int | None, int | None]:
        element = self._element_axis(key)
        return element, next((axis for axis in self._own_axes(key) if axis != element), None)

    def target(self, key: str, *others: str) -> Domain:
        """The index that t runs over: that of the matrix `key`, or else of the other arguments."""
        if (axis := self._matrix_axes(key)[1]) is not None:
            return self.table(key).dims[axis]
        dims = (dim for other in others for dim in self.table(other).dims)
        return next((dim for dim in dims if dim not in (self.agents, self.ground)), NO_TARGET)

    def incidence(self, key: str, target: Domain, as_relation: bool = False) -> Incidence:
        """Elements by targets. A relation is always CSR, with no stored zeros."""
        table = self._laid_out(key, [self.ground, target], self._matrix_axes(key), as_relation)
        with self.scope.at(self.span(key)):
            return Incidence((table.sparse() if table.is_relation else table).matrix(), self.n)

    def pairs(self, key: str, as_relation: bool = False, ordered: bool = False) -> Table:
        """The argument over two ground elements, after the agents if it has their index."""
        dims, axes = self.table(key).dims, self._own_axes(key)
        if axes and (len(axes) != 2 or any(dims[axis].labels is not self.ground.labels for axis in axes)):
            raise self.error(key, f"needs the indices {signature([self.ground] * 2)}, but it has {signature(dims)}")
        if ordered and axes and dims[axes[0]] is not self.ground and dims[axes[1]] is self.ground:
            hint = f"index it by {signature([dims[axes[1]], dims[axes[0]]])}: the first side is where a pair starts"
            raise self.error(key, f"has the indices {signature(dims)}, which leaves its direction ambiguous", hint)
        return self._laid_out(key, [self.ground] * 2, axes or [None, None], as_relation)

    @cached_property
    def graph(self) -> Graph:
        if (arity(self.ground) or 0) < 2:
            hint = f'declare it as ground {self.ground.name} = {{(a, b), (b, c)}}, or from "edges.csv" (u, v)'
            message = (
                f"`{self.name}` needs a ground set of edges, but the members of `{self.ground.name}` are not pairs"
            )
            raise self.scope.error(self.call.node.span, message, hint)
        return self.scope.once("graph", self.ground.name, lambda: graph_of(self.ground))


def _per_agent(table: Table) -> PerAgent:
    if isinstance(table, Sparse) and len(table.dims) == 2 and table.fill == 0 and table.size > _SMALL:
        return PerAgent(table.matrix())
    values = np.ascontiguousarray(table.dense(), np.float64)
    return PerAgent(values.reshape(1, -1) if values.ndim == 1 else values)
