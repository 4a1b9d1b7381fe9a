"""Indexed algebra: the few kinds of expression that every relaxation is written in."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Literal

from masolang.ir import Curve

LETTERS = "ivutsw"  # agent, element, other element, target, other target, node


@dataclass(frozen=True)
class Set:
    """`key` is the set's name in the data, and `name` its identifier. A set `within` another holds some agents."""

    name: str
    key: str
    within: Set | None = None


@dataclass(frozen=True)
class Index:
    letter: str
    name: str
    set: Set


Indices = tuple[Index, ...]


def ordered(indices: set[Index]) -> Indices:
    return tuple(sorted(indices, key=lambda index: LETTERS.index(index.letter)))


class Expr:
    @property
    def free(self) -> Indices:
        """The indices that are not summed over."""
        return ()

    def __add__(self, other: Expr | int) -> Expr:
        return Op("+", self, _wrapped(other))

    def __sub__(self, other: Expr | int) -> Expr:
        return Op("-", self, _wrapped(other))

    def __rsub__(self, other: int) -> Expr:
        return Op("-", Number(other), self)

    def __neg__(self) -> Expr:
        return Negative(self)

    def times(self, factor: Expr | None) -> Expr:
        return self if factor is None else Op("*", factor, self)


def _wrapped(value: Expr | int) -> Expr:
    return value if isinstance(value, Expr) else Number(value)


@dataclass(frozen=True)
class Number(Expr):
    value: int


@dataclass(frozen=True)
class Words(Expr):
    """Mathematics that is only ever read, such as |S| - 1."""

    text: str


@dataclass(frozen=True, eq=False)
class Symbol:
    name: str
    indices: Indices


@dataclass(frozen=True, eq=False)
class Data(Symbol):
    """A table of the statement `part`. A sparse one is used as a "matrix", or for the list of its "entries".

    `literal` is the number that the model wrote in its place, if any.
    """

    part: str
    argument: str
    by_agent: bool
    role: Literal["weight", "limit", "matrix", "entries"]
    meaning: str = ""
    literal: str | None = None


@dataclass(frozen=True, eq=False)
class Variable(Symbol):
    """With `among`, there is a variable only for each entry of that table."""

    meaning: str
    range: Literal["binary", "share", "nonnegative", "free"]
    among: Ref | None = None


@dataclass(frozen=True, eq=False)
class Definition(Symbol):
    body: Expr


@dataclass(frozen=True)
class Ref(Expr):
    symbol: Symbol
    indices: Indices

    @property
    def free(self) -> Indices:
        return ordered(set(self.indices))

    def at(self, old: Index, new: Index) -> Ref:
        return replace(self, indices=tuple(new if index == old else index for index in self.indices))


@dataclass(frozen=True)
class Op(Expr):
    operator: str
    left: Expr
    right: Expr

    @property
    def free(self) -> Indices:
        return ordered({*self.left.free, *self.right.free})


@dataclass(frozen=True)
class Negative(Expr):
    body: Expr

    @property
    def free(self) -> Indices:
        return self.body.free


@dataclass(frozen=True)
class Curved(Expr):
    curve: Curve
    body: Expr
    parameter: Ref | None

    @property
    def free(self) -> Indices:
        return self.body.free


@dataclass(frozen=True)
class Total(Expr):
    """A sum, only over the entries of `among` if it is given, and times them if `weighted`."""

    over: Indices
    body: Expr
    among: Ref | None = None
    weighted: bool = False
    condition: str = ""  # in words, for a sum that is only read

    @property
    def free(self) -> Indices:
        return ordered({*self.body.free, *(self.among.indices if self.among else ())} - set(self.over))

    @property
    def summand(self) -> Expr:
        return self.body.times(self.among if self.weighted else None)


def total(over: Indices, body: Expr, among: Ref | None = None, weighted: bool = False) -> Expr:
    """A sum over no index is its body. A sum of a sum is one sum, unless the inner one is a matrix product."""
    if not over:
        return body
    if among is None and isinstance(body, Total) and (body.among is None or role_of(body.among) == "entries"):
        return replace(body, over=ordered({*over, *body.over}))
    return Total(over, body, among, weighted)


def role_of(ref: Ref) -> str | None:
    return ref.symbol.role if isinstance(ref.symbol, Data) else None


def precedence(expr: Expr) -> int:
    """1 for a sum or difference, 2 for a product, 3 for what never needs brackets."""
    if isinstance(expr, Op):
        return 2 if expr.operator == "*" else 1
    return 1 if isinstance(expr, Negative) or (isinstance(expr, Curved) and expr.curve is Curve.SATURATE) else 3


@dataclass(frozen=True)
class Rows:
    """One constraint for each value of the free indices, or for each entry of `among`."""

    name: str
    left: Expr
    relation: str
    right: Expr
    among: Ref | None = None
    note: str = ""
    excludes: bool = False  # the right side is 0 or 1, so the rows only rule pairs out

    @property
    def free(self) -> Indices:
        return ordered({*self.left.free, *self.right.free, *(self.among.indices if self.among else ())})


@dataclass(frozen=True)
class Separated:
    """Rows that are too many to list. The scripting module's `call` finds those that `variables` break."""

    rows: Rows
    call: str
    part: str
    variables: tuple[Symbol, ...]


Item = Symbol | Rows | Separated


@dataclass
class Section:
    """What one statement or term of the model comes to. `line` is 0 for what the model leaves unsaid."""

    line: int
    text: str
    items: list[Item] = field(default_factory=list)
