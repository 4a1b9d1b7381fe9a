"""What the compiler does for a form while that form reads its arguments."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import AbstractContextManager
from typing import Protocol

from masolang.calls.builtin import Bound, Builtin
from masolang.data.table import Table
from masolang.errors import MasoError
from masolang.ir import Domain, Family, Graph, Label
from masolang.syntax.tree import Braces, Expression, Span


class Context(Protocol):
    @property
    def ground(self) -> Domain: ...

    @property
    def agents(self) -> Domain: ...

    @property
    def per_agent(self) -> bool:
        """Whether data may differ by agent, which it may not under `family`."""

    @property
    def declares_agents(self) -> bool: ...

    @property
    def members(self) -> Mapping[Domain, int]:
        """The fixed indices at which every argument is being taken."""

    def argument(self, call: Bound, key: str) -> Table:
        """The data that is given for a parameter, with any forbidden entries set to 0."""

    def listed(self, node: Braces, name: str) -> Table:
        """Elements in braces, as a relation."""

    def member(self, node: Expression) -> Label: ...

    def is_declared(self, name: str) -> bool: ...

    def bound(self, node: Expression) -> Bound | None:
        """The node as a use of a built-in, if it is one."""

    def builtins(self, kind: str) -> list[Builtin]: ...

    def system(self, node: Expression) -> Family | None:
        """The user's independence test, if the node names an oracle."""

    def graph(self) -> Graph: ...

    def left_over_hint(self, index: Domain) -> str:
        """How to use or remove an index that an argument has no place for."""

    def excerpt(self, span: Span) -> str: ...

    def error(self, span: Span, message: str, hint: str | None = None) -> MasoError: ...

    def at(self, span: Span) -> AbstractContextManager[None]:
        """Gives this place to the errors that have none."""
