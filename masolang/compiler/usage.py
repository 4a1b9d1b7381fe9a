"""Whether a model uses a table as a benefit or as a cost, read from its text, for advice on missing entries."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from masolang.calls.builtin import Bound
from masolang.compiler.arguments import bind
from masolang.compiler.builtins import BUILTINS
from masolang.compiler.namespace import Namespace
from masolang.data.usage import Usage
from masolang.errors import MasoError
from masolang.syntax import parse, tree
from masolang.syntax.tree import Expression

_LESSER_SIDE = {"<": 0, "<=": 0, ">": 1, ">=": 1}


class _Place(NamedTuple):
    """`sign` is 1 where more is better, -1 where less is, and else 0. Unless more is better, data is `otherwise`."""

    sign: int
    otherwise: Usage
    is_argument: bool = True  # false among terms, where data is a multiplier or a limit

    @property
    def usage(self) -> Usage:
        if not self.is_argument:
            return Usage.FINITE
        if self.sign == 0 and self.otherwise is not Usage.FINITE:
            return Usage.UNKNOWN
        return Usage.BENEFIT if self.sign > 0 else self.otherwise

    def negated(self) -> _Place:
        is_distance = self.is_argument and self.sign > 0 and self.otherwise is Usage.FINITE  # as in 10 - km
        return _Place(-self.sign, Usage.DISTANCE if is_distance else self.otherwise, self.is_argument)


_FINITE, _UNKNOWN = _Place(0, Usage.FINITE), _Place(0, Usage.UNKNOWN)
Placed = Iterator[tuple[Expression, _Place]]


def usages_of(name: str, namespace: Namespace) -> set[Usage]:
    """Each way in which the objective and the constraints use a param, directly or through other data."""
    found, followed = set(), set()
    pending = list(_statements(parse(namespace.source.text)))
    while pending:
        node, place = pending.pop()
        if not isinstance(node, tree.Name):
            pending += _parts(node, place, namespace)
        elif node.value == name:
            found.add(place.usage)
        elif (node.value, place) not in followed and (definition := _definition(node.value, namespace)):
            followed.add((node.value, place))
            pending.append((definition, place))
    return found


def _statements(program: tree.Program) -> Placed:
    is_minimized = any(isinstance(each, tree.Sense) and each.word == "minimize" for each in program.statements)
    for statement in program.statements:
        if isinstance(statement, tree.Objective):
            yield statement.value, _Place(-1 if is_minimized else 1, Usage.COST, False)
        elif isinstance(statement, tree.Constraint):
            yield statement.value, _Place(0, Usage.BURDEN, False)


def _definition(name: str, namespace: Namespace) -> Expression | None:
    declaration = namespace.declarations.get(name)
    if isinstance(declaration, tree.TableDeclaration) and not isinstance(declaration.source, tree.TableSource):
        return declaration.source
    return declaration.value if isinstance(declaration, tree.Let) else None


def _parts(node: Expression, place: _Place, namespace: Namespace) -> Placed:
    match node:
        case tree.Unary():
            yield node.operand, {"-": place.negated(), "+": place}.get(node.operator, _UNKNOWN)
        case tree.Binary():
            yield from zip((node.left, node.right), _sides(node, place, namespace), strict=True)
        case tree.List() | tree.Tuple():
            yield from ((item, _FINITE) for item in node.items)
        case tree.Call() if node.function.value in BUILTINS:
            try:
                call = bind(node, namespace.source)
            except MasoError:  # it is reported where the names are checked
                return
            yield from ((argument, _argument(call, key, place)) for key, argument in call.given.items())


def _sides(node: tree.Binary, place: _Place, namespace: Namespace) -> tuple[_Place, _Place]:
    if node.operator in _LESSER_SIDE:
        lesser, greater = _Place(-1, Usage.DISTANCE), _UNKNOWN
        if not place.is_argument:
            lesser, greater = place._replace(sign=-1), place._replace(sign=1)
        elif _index_count((node.left, node.right)[_LESSER_SIDE[node.operator]], namespace) < 2:
            lesser = _UNKNOWN
        return (greater, lesser) if _LESSER_SIDE[node.operator] else (lesser, greater)
    match node.operator:
        case "+":
            return place, place
        case "-":
            return place, place.negated()
        case "*":
            return _factor(node.left, node.right, place, namespace), _factor(node.right, node.left, place, namespace)
        case "/":
            return _factor(node.left, node.right, place, namespace), place.negated() if place.sign > 0 else _FINITE
    return (_UNKNOWN, _UNKNOWN) if place.is_argument else (place, place)


def _factor(own: Expression, other: Expression, place: _Place, namespace: Namespace) -> _Place:
    """In tons * km, the cost is the factor with more indices. The other one only scales it."""
    place = place.negated() if _is_negative(other, namespace) else place
    others = _index_count(other, namespace)
    is_main = not place.is_argument or place.sign > 0 or not others or _index_count(own, namespace) > others
    return place if is_main else place._replace(sign=0)


def _is_negative(node: Expression, namespace: Namespace) -> bool:
    written = _definition(node.value, namespace) if isinstance(node, tree.Name) else node
    return isinstance(written, tree.Unary) and written.operator == "-"


def _index_count(node: Expression, namespace: Namespace) -> int:
    """The most indices of any table that the expression rests on."""
    most, pending, followed = 0, [node], set()
    while pending:
        match part := pending.pop():
            case tree.Name() if part.value not in followed:
                followed.add(part.value)
                most = max(most, len(getattr(namespace.declarations.get(part.value), "indices", ())))
                pending += filter(None, [_definition(part.value, namespace)])
            case tree.Unary():
                pending.append(part.operand)
            case tree.Binary():
                pending += part.left, part.right
            case tree.Call():
                pending += (argument.value for argument in part.arguments)
    return most


def _argument(call: Bound, key: str, place: _Place) -> _Place:
    builtin = call.builtin
    if key in builtin.unbounded:
        return _Place(-1, Usage.COST)
    if builtin.kind == "function":
        if builtin.build is None:  # it holds a term, and no data
            return place
        return _Place(place.sign, place.otherwise if key in builtin.forbidding else Usage.FINITE)
    if builtin.kind != "data":
        return _Place(-1, Usage.BURDEN) if key in builtin.forbidding else _FINITE
    if key not in ("x", "y", "w"):  # points, a radius or a power
        return _FINITE
    is_reduction = place.is_argument and "over" in builtin.parameters and "y" not in call.given
    return _UNKNOWN if is_reduction and place.sign <= 0 else place
