"""The names of one model, each worked out once and on demand, and the errors met on the way."""

from __future__ import annotations

import traceback
from collections.abc import Callable, Collection, Mapping
from pathlib import PurePath
from types import TracebackType
from typing import Any, TypeVar

from masolang.compiler.results import Key, Result, Results
from masolang.data.library import Library
from masolang.data.table import Table
from masolang.errors import Diagnostic, MasoError
from masolang.ir import CachedOracle, Domain, Origin
from masolang.syntax.builder import SyntaxFault
from masolang.syntax.source import Source
from masolang.syntax.tree import (
    Braces,
    Broken,
    Declaration,
    Name,
    Node,
    Oracle,
    SetDeclaration,
    Span,
    TableDeclaration,
    TableSource,
)

T = TypeVar("T")
SOLE_AGENT = Domain("agent", ["agent"])
_OUT_OF_MEMORY = "this is past the limit of the memory available", "keep the data sparse, or use less of it"
_TOO_DEEP = "the nesting here is past the limit of Python's stack", "name the inner parts with `let`"


class Skipped(Exception):
    """Something needed here has an error, which has been reported already."""


class _Blame:
    """Gives a place in the model to the errors that have none."""

    def __init__(self, source: Source, span: Span) -> None:
        self.source, self.span = source, span

    def __enter__(self) -> None:
        return None

    def __exit__(self, kind: object, fault: BaseException | None, trace: TracebackType | None) -> None:
        if isinstance(fault, SyntaxFault):
            raise self.source.error(fault.span, fault.message, fault.hint) from None
        if isinstance(fault, MasoError) and fault.line is None:
            raise MasoError(self.source.place(each, self.span) for each in fault.diagnostics) from None


class Namespace:
    """`define` works out a declaration: a Domain for a set, a Table for data, and the Python object for an oracle."""

    def __init__(
        self,
        source: Source,
        data: Mapping[str, Any],
        library: Library,
        define: Callable[[Namespace, Declaration], Any],
    ) -> None:
        self.source, self.data, self.library = source, data, library
        self.declarations: dict[str, Declaration | Broken] = {}
        self.roles: dict[str, str] = {}  # the names of the ground set and of the agents
        self.faulty: set[str] = set()
        self.used: set[str] = set()
        self.errors: list[Diagnostic] = []
        self.cautions: list[Diagnostic] = []  # warnings from building the statements
        self.define = define
        self.results = Results()
        self._running: list[Result] = []

    def with_data(self, changed: Mapping[str, Any]) -> Namespace:
        """The same checked model with some data replaced. It takes over each result that still holds."""
        paths = [
            each for name in changed for each in (self.data.get(name), changed[name]) if isinstance(each, PurePath)
        ]
        renewed = Namespace(self.source, {**self.data, **changed}, self.library.without(paths), self.define)
        renewed.declarations, renewed.roles, renewed.used = self.declarations, self.roles, set(self.used)
        if not any(name not in self.data and self._changes_members(name) for name in changed):
            renewed.results = Results(self.results, changed)
        return renewed

    def _changes_members(self, name: str) -> bool:
        """Whether first supplying a name changes where some set's members come from, which no result records."""
        declaration = self.declarations.get(name)
        if isinstance(declaration, TableDeclaration):
            return bool(declaration.indices) and not isinstance(declaration.source, TableSource | Braces)
        return isinstance(declaration, SetDeclaration)

    def at(self, span: Span) -> _Blame:
        return _Blame(self.source, span)

    def error(self, span: Span, message: str, hint: str | None = None) -> MasoError:
        return self.source.error(span, message, hint)

    def origin(self, span: Span, arguments: Mapping[str, str]) -> Origin:
        return Origin(*self.source.position(span.start), self.source.excerpt(span), arguments)

    def report(self, span: Span, message: str, hint: str | None = None) -> None:
        self.errors += self.error(span, message, hint).diagnostics

    def attempt(self, span: Span, step: Callable[[], T]) -> T | None:
        """The step's result, or None once its errors are recorded."""
        try:
            with self.at(span):
                return step()
        except MasoError as fault:
            self.errors += fault.diagnostics
        except (MemoryError, RecursionError) as fault:
            if _is_from_oracle(fault):
                raise
            is_memory = isinstance(fault, MemoryError)
            self.report(span, *(_OUT_OF_MEMORY if is_memory else _TOO_DEEP))
        except Skipped:
            pass
        return None

    def once(self, aspect: str, name: str, step: Callable[[], T]) -> T:
        """The result of a step in defining `name`, which runs at most once."""
        declaration = self.declarations[name]
        if name in self.faulty:
            raise Skipped
        result = self._result((aspect, name), declaration.span, step)
        if result.state == "running":
            hint = "give the sets that it needs a source of their own"
            raise self.error(declaration.span, f"`{name}` cannot be worked out, because it depends on itself", hint)
        return self._use((aspect, name), result)

    def part(self, key: Key, span: Span, step: Callable[[], T]) -> T:
        """The result of a step in building a statement. It is kept, for as long as the data that it used is."""
        return self._use(key, self._result(key, span, step))

    def _use(self, key: Key, result: Result) -> Any:
        if result.state == "failed":
            raise Skipped
        if self._running:
            self._running[-1].uses[key] = None
        return result.value

    def statement(self, statement: Node, step: Callable[[], T]) -> T | None:
        """What an objective or a constraint comes to, or None once its errors are recorded."""
        return self._result(("statement", f"at {statement.span.start}"), statement.span, step).value

    def _result(self, key: Key, span: Span, step: Callable[[], Any]) -> Result:
        result = self.results.get(key)
        if result is None:
            result = self.results.known[key] = Result()
            self._running.append(result)
            value = self.attempt(span, step)
            result.value = self.results.settled(key, value)
            result.state = "failed" if result.value is None else "done"
            self._running.pop()
        return result

    def value(self, name: str) -> Any:
        key = "value", name
        if (known := self.results.known.get(key)) and known.state == "done":
            return self._use(key, known)
        declaration = self.declarations[name]
        if isinstance(declaration, Broken):
            raise Skipped
        return self.once("value", name, lambda: self.define(self, declaration))

    def note(self, span: Span, notes: Collection[Diagnostic]) -> None:
        """Keep warnings with the definition that is being worked out."""
        self._running[-1].notes += (self.source.place(note, span) for note in notes)

    @property
    def notes(self) -> list[Diagnostic]:
        return [note for result in self.results.known.values() for note in result.notes]

    @property
    def latest_notes(self) -> list[Diagnostic]:
        return self._running[-1].notes

    def is_set(self, name: str) -> bool:
        return isinstance(self.declarations.get(name), SetDeclaration)

    def is_oracle(self, node: object) -> bool:
        return isinstance(node, Name) and isinstance(self.declarations.get(node.value), Oracle)

    def domain(self, name: Name) -> Domain:
        value = self.value(name.value)
        if not isinstance(value, Domain):
            raise self.error(name.span, f"`{name.value}` is not a set")
        return value

    def table(self, name: Name) -> Table:
        if self.is_set(name.value):
            hint = f"count({name.value}) is its size, and the number 1 stands for every member alike"
            raise self.error(name.span, f"`{name.value}` is a set, but data is needed here", hint)
        if self.is_oracle(name):
            raise self.error(name.span, f"`{name.value}` is an oracle, but data is needed here")
        return self.value(name.value)

    def rest_on_roles(self) -> None:
        """Record that the running step depends on the ground set and the agents, whether or not it asks for them."""
        for name in self.roles.values():
            self.value(name)

    @property
    def ground(self) -> Domain:
        if "ground" not in self.roles:
            raise Skipped
        return self.value(self.roles["ground"])

    @property
    def agents(self) -> Domain:
        return self.value(self.roles["agents"]) if "agents" in self.roles else SOLE_AGENT


def _is_from_oracle(fault: BaseException) -> bool:
    """An exception in the user's own function must reach them as it is."""
    return any(frame.f_code is CachedOracle.__call__.__code__ for frame, _ in traceback.walk_tb(fault.__traceback__))
