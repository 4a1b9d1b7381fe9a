"""The few kinds of expression, symbol and row that every formulation is written in."""

from __future__ import annotations

import operator
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any, Literal, NamedTuple

from masolang import ir
from masolang.algebra.cuts import Separator
from masolang.algebra.tables import LazyTable
from masolang.ir import Curve, Domain, Mask, Origin, PerAgent
from masolang.ir.rows import Tolerance

# The order of indices: agent, element, other element, target, node, slice, and two for sets that a form makes up.
LETTERS = "ivutwjrq"
_LONG_SUM = 30  # terms

Role = Literal["weight", "limit", "matrix", "entries"]
Range = Literal["binary", "share", "nonnegative", "free"]


@dataclass(frozen=True, eq=False)
class Set:
    """`key` is the set's name in the data, and `name` its identifier. A set `within` another holds some agents.

    `about` estimates its size, where that takes work to find.
    """

    name: str
    key: str
    domain: Domain
    within: Set | None = None
    about: float | None = None


@dataclass(frozen=True, eq=False)
class Index:
    letter: str
    name: str
    set: Set

    @property
    def is_agent(self) -> bool:
        return self.letter == "i"


Indices = tuple[Index, ...]


def ordered(indices: set[Index]) -> Indices:
    return tuple(sorted(indices, key=lambda index: LETTERS.index(index.letter)))


@dataclass(frozen=True, eq=False)
class Source:
    """The statement or term that a piece of algebra is for. It concerns the `agents` marked, or all of them."""

    origin: Origin
    text: str
    agents: Mask | None = None


class Expr:
    @property
    def operands(self) -> tuple[Expr, ...]:
        return ()

    @property
    def free(self) -> Indices:
        """The indices that are not summed over."""
        return ordered({index for operand in self.operands for index in operand.free})

    @property
    def varies(self) -> bool:
        """Whether a variable is in it."""
        return any(operand.varies for operand in self.operands)

    def __add__(self, other: Expr | int) -> Expr:
        return Op("-", self, other.body) if isinstance(other, Negative) else Op("+", self, expression(other))

    def __sub__(self, other: Expr | int) -> Expr:
        return Op("-", self, expression(other))

    def __rsub__(self, other: int) -> Expr:
        return Op("-", Number(other), self)

    def __neg__(self) -> Expr:
        return Negative(self)

    def times(self, factor: Expr | int | None) -> Expr:
        """The factor holds no variable. None stands for 1."""
        return self if factor is None else Op("*", expression(factor), self)


def expression(value: Expr | int) -> Expr:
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
    """The table `argument` of the statement `part`. A sparse one is used as a "matrix", or for its "entries".

    It is `named` if the model has a name for it.
    """

    part: str
    argument: str
    table: LazyTable
    role: Role
    meaning: str = ""
    named: bool = False

    @property
    def number(self) -> float | None:
        """What mathematics shows in place of a name that the model did not give."""
        return None if self.named else self.table.uniform

    @property
    def by_agent(self) -> bool:
        return len(self.indices) > len(self.table.axes)


@dataclass(frozen=True, eq=False)
class Support:
    """The values of `indices` at which a variable is needed. Anywhere else it can be 0, so lowering leaves it out.

    Those are the entries of `among` at which each of `where` has a variable, and `wanted` is not 0 for the agent
    and the target.
    """

    indices: Indices
    source: Source
    where: tuple[Expr, ...] = ()
    among: Ref | None = None
    wanted: PerAgent | None = None


class Bounds(NamedTuple):
    """Finite limits on a variable's right value at every answer. That is a multiple of `step`, unless it is 0."""

    lower: Any = 0.0
    upper: Any = 1.0
    step: float = 1.0


@dataclass(frozen=True, eq=False)
class Variable(Symbol):
    meaning: str
    range: Range
    support: Support
    bounds: Callable[[], Bounds] = Bounds

    @property
    def among(self) -> Ref | None:
        return self.support.among


@dataclass(frozen=True, eq=False)
class Definition(Symbol):
    body: Expr
    source: Source
    is_union: bool = False  # mathematics shows it by its name, and writes any other out


@dataclass(frozen=True)
class Ref(Expr):
    symbol: Symbol
    indices: Indices

    @property
    def free(self) -> Indices:
        return ordered(set(self.indices))

    @property
    def varies(self) -> bool:
        return not isinstance(self.symbol, Data)

    def at(self, old: Index, new: Index) -> Ref:
        """With the two indices exchanged."""
        return replace(self, indices=tuple({old: new, new: old}.get(index, index) for index in self.indices))


@dataclass(frozen=True)
class Op(Expr):
    operator: str
    left: Expr
    right: Expr

    @property
    def operands(self) -> tuple[Expr, ...]:
        return self.left, self.right


@dataclass(frozen=True)
class Negative(Expr):
    body: Expr

    @property
    def operands(self) -> tuple[Expr, ...]:
        return (self.body,)

    def __neg__(self) -> Expr:
        return self.body

    def times(self, factor: Expr | int | None) -> Expr:
        return Negative(self.body.times(factor))


@dataclass(frozen=True)
class Curved(Expr):
    """Only separated rows hold one."""

    curve: Curve
    body: Expr
    parameter: Ref | None

    @property
    def operands(self) -> tuple[Expr, ...]:
        return (self.body,)


@dataclass(frozen=True)
class Total(Expr):
    """A sum, only over the entries of `among` if it is given, and times them if `weighted`."""

    over: Indices
    body: Expr
    among: Ref | None = None
    weighted: bool = False
    condition: str = ""  # in words, for a sum that is only read

    @property
    def operands(self) -> tuple[Expr, ...]:
        return (self.body, self.among) if self.among else (self.body,)

    @property
    def free(self) -> Indices:
        return tuple(index for index in super().free if index not in self.over)

    @property
    def summand(self) -> Expr:
        return self.body.times(self.among if self.weighted else None)


def total(over: Indices, body: Expr, among: Ref | None = None, weighted: bool = False) -> Expr:
    """A sum over no index is its body. A sum of a sum is one sum, unless the inner one is a matrix product."""
    if not over:
        return body
    if isinstance(body, Negative):
        return -total(over, body.body, among, weighted)
    if among is None and isinstance(body, Total) and (body.among is None or role_of(body.among) == "entries"):
        return replace(body, over=ordered({*over, *body.over}))
    return Total(over, body, among, weighted)


def added(values: list[Expr]) -> Expr:
    """A long sum is built in halves, so that thousands of terms make no deep tree."""
    if len(values) <= _LONG_SUM:
        return reduce(operator.add, values) if values else Number(0)
    return added(values[: len(values) // 2]) + added(values[len(values) // 2 :])


def summands(expr: Expr) -> list[Expr]:
    """What `added` was given."""
    if not isinstance(expr, Op) or expr.operator == "*":
        return [expr]
    return [*summands(expr.left), *(summands(expr.right) if expr.operator == "+" else [-expr.right])]


def is_union(expr: Expr) -> bool:
    return isinstance(expr, Ref) and isinstance(expr.symbol, Definition) and expr.symbol.is_union


def role_of(ref: Ref) -> str | None:
    return ref.symbol.role if isinstance(ref.symbol, Data) else None


def precedence(expr: Expr) -> int:
    """1 for a sum or difference, 2 for a product, 3 for what never needs brackets."""
    if isinstance(expr, Op):
        return 2 if expr.operator == "*" else 1
    return 1 if isinstance(expr, Negative | Curved) else 3


@dataclass(frozen=True, eq=False)
class Rows:
    """One constraint for each value of the free indices, or for each entry of `among`.

    Rows that only say what some variables mean are `within` their support. Rows that state the limits of a family
    name them in `limits`, or give a comparison's `tolerance`, so that lowering allows what the checker allows.
    """

    name: str
    left: Expr
    relation: str
    right: Expr
    among: Ref | None = None
    within: Support | None = None
    limits: ir.Rows | None = None
    tolerance: Tolerance | None = None
    note: str = ""
    excludes: bool = False  # the right side is 0 or 1, so the rows only rule pairs out

    @property
    def free(self) -> Indices:
        return ordered({*self.left.free, *self.right.free, *(self.among.indices if self.among else ())})


@dataclass(frozen=True, eq=False)
class Separated:
    """Rows that are too many to list. `separator` finds those that the `variables` break.

    A script reaches it by the scripting module's `call` and the name `part`. Unless `required`, the rows only
    tighten what the others already say, and no export shows them. The first of them are like `first` in size.
    """

    rows: Rows
    separator: Callable[[], Separator]
    part: str
    variables: tuple[Variable, ...]
    required: bool = True
    call: str = "cuts"
    first: tuple[Rows, ...] = ()
    loose: bool = False  # they bound a function tightly only at sets


Item = Symbol | Rows | Separated


@dataclass
class Section:
    source: Source
    items: list[Item] = field(default_factory=list)
