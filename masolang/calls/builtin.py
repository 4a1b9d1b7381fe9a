"""A built-in of the language as data. The compiler binds and builds by it, and editors and the manual show it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

from masolang.syntax.tree import Boolean, Call, Expression, Name, String

Kind = Literal["function", "family", "matroid", "data"]
Build = Callable[[Any], Any]  # from a call's Operands to its form


@dataclass(frozen=True)
class Parameter:
    """`default` is as written in the signature, and `options` are the words that it takes, the default first."""

    name: str
    required: bool
    named_only: bool
    default: str | None = None
    options: tuple[str, ...] = ()


@dataclass(frozen=True)
class Targets:
    """The arguments of a function that is Σ_t weight[t] · (something of column t of `matrix`, and of `others[t]`).

    A target with no entries adds nothing, unless the function `pays_if_absent`.
    """

    matrix: str
    others: tuple[str, ...] = ()
    pays_if_absent: bool = False


@dataclass(frozen=True, eq=False)
class Builtin:
    """In `written`, `x?` is optional, `a | b` are option words, and what follows `*` must be named."""

    kind: Kind
    name: str
    written: str
    formula: str
    properties: str = ""
    build: Build | None = None
    members: tuple[str, ...] = ()  # the arguments that are members, not data
    forbidding: Mapping[str, tuple[float, ...]] = field(default_factory=dict)  # the infinities that forbid a pair
    unbounded: tuple[str, ...] = ()  # the arguments that the form takes with +inf as it is
    local: bool = False  # it needs only each element's own rows, so a cluster may compile it on some elements alone

    # Of a function:
    sign: int = 1  # -1 if the form that is built is minus the function, so that the form is submodular
    targets: Targets | None = None  # lets an index be fixed without a term for each member
    joins: bool = False  # it can stand under `joint`
    element_weights: Build | None = None  # its weights as a table, if it is their sum on sets of one element
    if_minimized: tuple[str, str] | None = None  # a warning and its hint

    # Of a family:
    counts_copies: bool = False  # its rows have a meaning where an element is taken several times
    is_system: bool = False  # it is a p-system, which can stand in `bases`

    @property
    def signature(self) -> str:
        is_called = self.written or self.kind == "function"
        return f"{self.name}({self.written.replace('*, ', '')})" if is_called else self.name

    @property
    def infinite(self) -> tuple[str, ...]:
        """The parameters that may hold infinity."""
        return (*self.forbidding, *self.unbounded)

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        parts = self.written.split(", ") if self.written else []
        found = (_parameter(part, "*" in parts[:at]) for at, part in enumerate(parts) if part != "*")
        return {parameter.name: parameter for parameter in found}


def builtin(
    kind: Kind, signature: str, formula: str, properties: str = "", **traits: Any
) -> Callable[[Build], Builtin]:
    """Makes a built-in of the builder that it decorates. `traits` are the other fields of `Builtin`."""
    name, _, written = signature.removesuffix(")").partition("(")
    return lambda build: Builtin(kind, name, written, formula, properties, build, **traits)


def _parameter(text: str, named_only: bool) -> Parameter:
    name, _, default = text.partition(" = ")
    options = tuple(default.split(" | ")) if "|" in default else ("false", "true") if default == "false" else ()
    required = not default and not name.endswith("?")
    return Parameter(name.rstrip("?"), required, named_only, options[0] if options else default or None, options)


@dataclass(frozen=True)
class Bound:
    """A use of a built-in, with the expression given for each parameter."""

    node: Call | Name
    builtin: Builtin
    given: dict[str, Expression]

    @property
    def name(self) -> str:
        return self.builtin.name

    def option(self, name: str) -> str:
        return word_of(self.given[name]) if name in self.given else self.builtin.parameters[name].options[0]

    def flag(self, name: str) -> bool:
        return self.option(name) == "true"


def word_of(node: Expression) -> str:
    if isinstance(node, Boolean):
        return str(node.value).lower()
    return node.value if isinstance(node, Name | String) else ""
