"""The arguments of a function or a family, checked and laid out as the IR stores them."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import AbstractContextManager
from functools import cached_property
from typing import Any

import numpy as np

from masolang.calls.builtin import Bound
from masolang.calls.context import Context
from masolang.data import arithmetic
from masolang.data.labels import named, show
from masolang.data.members import arity, find, suggestion
from masolang.data.table import Sparse, Table, scalar, signature
from masolang.errors import MasoError, alternatives
from masolang.ir import Domain, Graph, Incidence, Matroid, PerAgent
from masolang.syntax.tree import Braces, Span

NO_TARGET = Domain("target", ["all"])
_SMALL = 1 << 12  # cells; a vector for each agent that is this small is quicker dense


class Operands:
    """One call's arguments. `per_agent` is false under `family`, where no data may differ by agent."""

    def __init__(self, call: Bound, context: Context) -> None:
        self.call, self.context, self.per_agent = call, context, context.per_agent
        self.name = call.name
        self.ground, self.agents = context.ground, context.agents
        self.n = len(self.ground)
        self.texts = {key: context.excerpt(node.span) for key, node in call.given.items()}
        self._tables: dict[str, Table] = {}

    def built(self) -> Any:
        """The form that the call stands for."""
        assert self.call.builtin.build is not None
        return self.call.builtin.build(self)

    def inner(self, call: Bound) -> Any:
        """The form of a built-in that is itself an argument here. Its arguments join this call's `texts`."""
        operands = Operands(call, self.context)
        form = operands.built()
        self.texts = operands.texts | self.texts
        return form

    def matroid(self, key: str, others: str = "") -> Matroid:
        """A matroid's call. `others` lists what else could stand there, for the hint."""
        node = self.call.given[key]
        call = self.context.bound(node)
        if call is None or call.builtin.kind != "matroid":
            choices = alternatives([each.signature for each in self.context.builtins("matroid")])
            raise self.context.error(node.span, f"`{self.name}` needs a matroid here", f"that is {choices}{others}")
        return self.inner(call)

    def span(self, key: str) -> Span:
        return self.call.given.get(key, self.call.node).span

    def at(self, key: str) -> AbstractContextManager[None]:
        return self.context.at(self.span(key))

    def error(self, key: str, message: str, hint: str | None = None) -> MasoError:
        return self.context.error(self.span(key), f"`{key}` of `{self.name}` {message}", hint)

    def refusal(self, message: str, hint: str | None = None) -> MasoError:
        """An error in the call as a whole."""
        return self.context.error(self.call.node.span, f"`{self.name}` {message}", hint)

    def left_over(self, key: str, allowed: Sequence[Domain], extra: Domain) -> MasoError:
        agents = [self.agents] if self.per_agent and self.context.declares_agents else []
        allowed = [dim for dim in (*agents, *allowed) if dim is not NO_TARGET]
        wanted = f"may have only the indices {signature(allowed)}" if allowed else "must be one number"
        hint = f"remove `{extra.name}`, for example with sum(..., over = {extra.name})"
        if self.call.builtin.kind == "function" and extra is not self.ground:
            hint = self.context.left_over_hint(extra)
        return self.error(key, f"{wanted}, but it has {signature(self.table(key).dims)}", hint)

    def table(self, key: str) -> Table:
        if key not in self._tables:
            default = self.call.builtin.parameters[key].default
            self.use(
                key,
                self.context.argument(self.call, key) if key in self.call.given else scalar(float(default or "inf")),
            )
        return self._tables[key]

    def use(self, key: str, table: Table) -> None:
        """Take `table` as the value of an argument."""
        if self.agents in table.dims and not self.per_agent:
            message = f"differs by `{self.agents.name}`, but `family` constrains the union of all agents' sets"
            hint = "write `capacity` to constrain each agent's own set, or for one limit on all agents together"
            raise self.error(key, message, f"{hint} compare terms under `total`, as in: total modular(cost) <= budget")
        if table.dims.count(self.agents) > 1:
            raise self.error(key, f"has the agents' index twice: {signature(table.dims)}")
        self._tables[key] = table

    def require(self, key: str, rule: str, broken: Any, hint: str | None = None) -> None:
        if cases := self.table(key).cases(broken):
            raise self.error(key, f"{rule}, but {cases}", hint)

    def nonnegative(self, *keys: str, hint: str = "if a negative entry should count as 0, write max(0, ...)") -> None:
        for key in keys:
            if key in self.call.given and not self.table(key).is_relation and self.table(key).extent.floor < 0:
                self.require(key, "cannot be negative", lambda values: values < 0, hint)

    def probabilities(self, key: str) -> None:
        extent = self.table(key).extent
        if extent.floor < 0 or extent.ceiling > 1:
            rule = "is a probability, so it cannot be negative or above 1: it must lie in [0, 1]"
            self.require(key, rule, lambda values: (values < 0) | (values > 1))

    def counts(self, *keys: str) -> None:
        """The arguments must be whole numbers; rounding noise from arithmetic is removed."""
        self.nonnegative(*keys)
        for key in keys:
            if key in self.call.given and not self.table(key).is_relation:
                self.require(
                    key, "is a count and must be an integer", lambda values: abs(values - values.round()) > 1e-9
                )
                self.use(key, arithmetic.apply(np.round, self.table(key)))

    def count(self, key: str, least: int = 0) -> int:
        """An argument that is one whole number for all agents."""
        if dims := self.table(key).dims:
            raise self.error(key, f"must be one number, but it has {signature(dims)}")
        self.require(key, f"must be at least {least}", lambda values: values < least)
        self.counts(key)
        return int(self.table(key).item())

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
            raise self.left_over(key, dims, extra[0])
        if self.agents in table.dims:
            dims, axes = [self.agents, *dims], [table.dims.index(self.agents), *axes]
        with self.at(key):
            return arithmetic.arrange(arithmetic.truth(table) if as_relation else table, dims, axes)

    def scalars(self, key: str) -> PerAgent:
        return PerAgent(self._laid_out(key, [], [], False).dense().astype(np.float64).reshape(-1, 1))

    def by_element(self, key: str, as_relation: bool = False) -> PerAgent:
        return per_agent_vectors(self._laid_out(key, [self.ground], [self._element_axis(key)], as_relation))

    def elements(self, key: str) -> PerAgent:
        """0/1 by element, from a relation or from a list in braces."""
        if isinstance(node := self.call.given[key], Braces):
            self.use(key, self.context.listed(node, self.name))
        return self.by_element(key, as_relation=True)

    def by_target(self, key: str, target: Domain) -> PerAgent:
        if not (dims := self.table(key).dims):
            return PerAgent.constant(self.table(key).item(), len(target))
        axis = next((axis for axis in self._own_axes(key) if dims[axis].labels is target.labels), None)
        return per_agent_vectors(self._laid_out(key, [target], [axis], False))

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
        with self.at(key):
            return Incidence((table.sparse() if table.is_relation else table).matrix(), self.n)

    def costs(self, key: str, target: Domain) -> Incidence:
        """Elements by targets, where an entry may be +inf. It is dense, or CSR with every finite entry stored."""
        table = self._laid_out(key, [self.ground, target], self._matrix_axes(key), False)
        with self.at(key):
            if not isinstance(table, Sparse):
                return Incidence(table.matrix(), self.n)
            if table.fill != np.inf:
                return Incidence(table.dense().reshape(-1, len(target)) if len(target) else table.matrix(), self.n)
            kept = np.isfinite(table.values)
            return Incidence(Sparse(table.dims, table.keys[kept], table.values[kept], 0.0, False).matrix(), self.n)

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
            raise self.refusal(
                f"needs a ground set of edges, but the members of `{self.ground.name}` are not pairs", hint
            )
        return self.context.graph()

    def node(self, key: str) -> int:
        """A node of the graph, which the call names."""
        label, nodes = show(self.context.member(self.call.given[key])), self.graph.nodes
        found = int(find([label], nodes)[0])
        if found < 0:
            is_param = self.context.is_declared(label)
            hint = "a bare word here is a member, not a param" if is_param else suggestion(label, nodes)
            raise self.error(key, f"must be a node, but no edge of `{self.ground.name}` ends at {named(label)}", hint)
        return found


def per_agent_vectors(table: Table) -> PerAgent:
    if isinstance(table, Sparse) and len(table.dims) == 2 and table.fill == 0 and table.size > _SMALL:
        return PerAgent(table.matrix())
    values = np.ascontiguousarray(table.dense(), np.float64)
    return PerAgent(values.reshape(1, -1) if values.ndim == 1 else values)
