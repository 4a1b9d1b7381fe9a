"""The syntax tree. Nodes compare by meaning: their spans are left out of equality."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from masolang.errors import Diagnostic


class Span(NamedTuple):
    """Offsets into the source, the end exclusive."""

    start: int
    end: int


class Token(NamedTuple):
    """A word of the source. `type` is NAME, NUMBER, STRING, COMMENT, _NL, INVALID, or an operator's name."""

    type: str
    text: str
    span: Span


@dataclass(frozen=True)
class Node:
    span: Span = field(compare=False, repr=False)


@dataclass(frozen=True)
class Number(Node):
    value: float
    text: str = field(compare=False)


@dataclass(frozen=True)
class String(Node):
    value: str


@dataclass(frozen=True)
class Boolean(Node):
    value: bool


@dataclass(frozen=True)
class Name(Node):
    value: str


@dataclass(frozen=True)
class Unary(Node):
    operator: str
    operand: Expression


@dataclass(frozen=True)
class Binary(Node):
    operator: str
    left: Expression
    right: Expression

    def chain(self, *operators: str) -> tuple[Expression, list[Binary]]:
        """The first operand of `a + b - c ...` and each step after it, so that long sums need no recursion."""
        steps: list[Binary] = []
        node: Expression = self
        while isinstance(node, Binary) and (not operators or node.operator in operators):
            steps.append(node)
            node = node.left
        return node, steps[::-1]


@dataclass(frozen=True)
class Argument(Node):
    name: Name | None
    value: Expression


@dataclass(frozen=True)
class Call(Node):
    function: Name
    arguments: tuple[Argument, ...]


@dataclass(frozen=True)
class Tuple(Node):
    """`(a, b)`. Parentheses around one expression leave no node, and widen its span."""

    items: tuple[Expression, ...]


@dataclass(frozen=True)
class List(Node):
    items: tuple[Expression, ...]


@dataclass(frozen=True)
class Member(Node):
    label: str | tuple[str, ...] | tuple[str | tuple[str, ...], ...]


@dataclass(frozen=True)
class Entry(Node):
    key: Member
    value: Expression | None


@dataclass(frozen=True)
class Braces(Node):
    entries: tuple[Entry, ...]


Expression = Number | String | Boolean | Name | Unary | Binary | Call | Tuple | List | Braces


@dataclass(frozen=True)
class Range(Node):
    first: Expression
    last: Expression


@dataclass(frozen=True)
class Column(Node):
    """A column in a list: a header or, under `headerless`, a position."""

    value: str
    is_number: bool = False  # written as 2, and not as "2"


@dataclass(frozen=True)
class TableSource(Node):
    """The clauses that say how to read a table. With no `file`, they apply to one given from outside."""

    file: String | None = None
    encoding: String | None = None
    sheet: String | None = None
    headerless: bool = False
    columns: tuple[Column, ...] | None = None
    wide: bool = False
    wide_only: bool = False
    wide_except: tuple[Column, ...] = ()
    where: Expression | None = None


@dataclass(frozen=True)
class SetDeclaration(Node):
    keyword: str  # ground, agents or set
    name: Name
    source: Expression | Range | TableSource


@dataclass(frozen=True)
class TableDeclaration(Node):
    keyword: str  # param or relation
    name: Name
    indices: tuple[Name, ...]
    source: Expression | TableSource
    default: Expression | None


@dataclass(frozen=True)
class Let(Node):
    name: Name
    value: Expression


@dataclass(frozen=True)
class Oracle(Node):
    name: Name


@dataclass(frozen=True)
class Sense(Node):
    word: Literal["maximize", "minimize"]


@dataclass(frozen=True)
class Objective(Node):
    agents: tuple[Member, ...] | None
    value: Expression


@dataclass(frozen=True)
class Constraint(Node):
    keyword: str  # family, capacity or total
    agents: tuple[Member, ...] | None
    each: tuple[Name, ...]  # the indices after `for each`
    value: Expression


@dataclass(frozen=True)
class Broken(Node):
    """A statement with a syntax error: its first word, and the name that it may have meant to declare."""

    keyword: str
    name: Name | None


Declaration = SetDeclaration | TableDeclaration | Let | Oracle
Statement = Declaration | Sense | Objective | Constraint | Broken


@dataclass(frozen=True)
class Program:
    """A parsed model. Spans index `source`, which has `\\n` line ends; `tokens` has all of it but the spaces."""

    statements: tuple[Statement, ...]
    source: str = field(compare=False, repr=False)
    tokens: tuple[Token, ...] = field(compare=False, repr=False)
    errors: tuple[Diagnostic, ...] = field(compare=False)
