"""Data expressions: arithmetic, comparisons, reductions and geometry on tables."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from masolang.compiler.arguments import Bound, bind, head
from masolang.compiler.builtins import BUILTINS
from masolang.compiler.scope import Scope
from masolang.data import algebra, geometry
from masolang.data.geometry import Points
from masolang.data.table import Table, scalar, signature
from masolang.errors import did_you_mean
from masolang.syntax import tree
from masolang.syntax.tree import Expression, Span

_OPERATORS: dict[str, np.ufunc] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
    "and": np.logical_and,
    "or": np.logical_or,
}
_UNARY: dict[str, Callable[[Any], Any]] = {"+": np.positive, "-": lambda values: 0.0 - values, "not": np.logical_not}
_ENTRYWISE: dict[str, np.ufunc] = {"abs": np.abs, "exp": np.exp, "log": np.log, "log1p": np.log1p, "sqrt": np.sqrt}
_REDUCTIONS: dict[str, np.ufunc] = {"sum": np.add, "min": np.minimum, "max": np.maximum}
_BELONGS = {
    "function": "is a set function, which belongs in an `objective`",
    "family": "is a family, which belongs after `family` or `capacity`",
    "matroid": "is a matroid, which belongs in matroid(...), bases(...) or rank(...)",
    "data": "is a function, and needs its arguments",
}


def evaluate(node: Expression, scope: Scope) -> Table:
    with scope.at(node.span):
        match node:
            case tree.Number() | tree.Boolean():
                return scalar(node.value)
            case tree.Name() if node.value in scope.declarations:
                return scope.table(node)
            case tree.Unary():
                return algebra.apply(_UNARY[node.operator], evaluate(node.operand, scope))
            case tree.Binary():
                first, steps = node.chain()
                table = evaluate(first, scope)
                for step in steps:
                    table = operate(step, table, evaluate(step.right, scope), scope)
                return table
            case tree.Call() if BUILTINS[node.function.value].kind == "data":
                call = bind(node, scope.source)
                return finite(_CALLS[call.name](call, scope), node.span, scope)
            case tree.Call() | tree.Name():
                raise scope.error(node.span, f"data is needed here, but `{head(node)}` {belongs(node)}")
            case tree.String():
                raise scope.error(
                    node.span, "a number is needed here, not text", "to read a file, write `from` before it"
                )
        hint = "declare it as a param or a relation, with its indices, and use its name"
        raise scope.error(node.span, "a list cannot stand here", hint)


def belongs(node: Expression) -> str:
    """What a built-in is, for a message about one that is out of place."""
    return _BELONGS[BUILTINS[head(node) or ""].kind]


def operate(step: tree.Binary, left: Table, right: Table, scope: Scope) -> Table:
    with scope.at(step.span):
        if step.operator == "/" and (zeros := right.cases(lambda values: values == 0)):
            raise scope.error(step.right.span, f"division by zero: in the divisor, {zeros}")
        return finite(algebra.combine(_OPERATORS[step.operator], left, right), step.span, scope)


def finite(table: Table, span: Span, scope: Scope) -> Table:
    if not table.is_relation and not table.extent.finite:
        cases = table.cases(lambda values: ~np.isfinite(values))
        raise scope.error(span, f"the result must be finite, but {cases}", "NaN and infinity are not allowed")
    return table


def number(node: Expression, scope: Scope, what: str) -> float:
    table = evaluate(node, scope)
    if table.dims:
        raise scope.error(node.span, f"{what} must be one number, but this has the indices {signature(table.dims)}")
    return table.item()


def integer(node: Expression, scope: Scope, what: str) -> int:
    value = number(node, scope, what)
    if abs(value - round(value)) > 1e-9:
        raise scope.error(node.span, f"{what} must be an integer, but it is {value:.15g}")
    return round(value)


def _entrywise(call: Bound, scope: Scope) -> Table:
    return algebra.apply(_ENTRYWISE[call.name], evaluate(call.given["x"], scope))


def _power(call: Bound, scope: Scope) -> Table:
    return algebra.combine(np.power, evaluate(call.given["x"], scope), evaluate(call.given["p"], scope))


def _reduction(call: Bound, scope: Scope) -> Table:
    table, over = evaluate(call.given["x"], scope), call.given.get("over")
    if "y" not in call.given:
        axes = range(len(table.dims)) if over is None else _axes_named(over, table, scope)
        return algebra.reduce(_REDUCTIONS[call.name], table, axes)
    if over is not None:
        raise scope.error(over.span, f"`{call.name}` takes a second argument or `over`, but not both")
    other = call.given["y"]
    if isinstance(other, tree.Name) and scope.is_set(other.value):
        raise scope.error(other.span, f"`{other.value}` is a set", f"to reduce over it, write over = {other.value}")
    return algebra.combine(_REDUCTIONS[call.name], table, evaluate(other, scope))


def _axes_named(over: Expression, table: Table, scope: Scope) -> list[int]:
    names = over.items if isinstance(over, tree.List | tree.Tuple) else (over,)
    axes = set()
    for name in names:
        if not isinstance(name, tree.Name) or name.value not in scope.declarations:
            raise scope.error(name.span, "`over` takes a set, or a list of sets such as [a, b]")
        dim = scope.domain(name)
        if dim not in table.dims:
            message = f"cannot reduce over `{dim.name}`: the data has the indices {signature(table.dims)}"
            raise scope.error(name.span, message, did_you_mean(dim.name, table.indices))
        if table.dims.count(dim) > names.count(name):
            message = f"reducing over one side of {signature(table.dims)} is ambiguous"
            raise scope.error(name.span, message, algebra.second_name_hint(dim))
        axes |= {axis for axis, other in enumerate(table.dims) if other is dim}
    return sorted(axes)


def _count(call: Bound, scope: Scope) -> Table:
    node = call.given["set"]
    if isinstance(node, tree.Name) and scope.is_set(node.value):
        return scalar(len(scope.domain(node)))
    table = evaluate(node, scope)
    if not table.is_relation:
        raise scope.error(node.span, "`count` takes a set or a relation", "count(x != 0) counts the nonzero entries")
    return algebra.reduce(np.add, table, range(len(table.dims)))


def _transpose(call: Bound, scope: Scope) -> Table:
    return algebra.transpose(evaluate(call.given["w"], scope))


def _points(node: Expression, scope: Scope) -> tuple[Points, Any]:
    """The points, and the set of their coordinates if they have one."""
    tables = [evaluate(item, scope) for item in (node.items if isinstance(node, tree.List) else [node])]
    if not isinstance(node, tree.List) and len(tables[0].dims) == 2:
        return Points(tables[0].dims[0], tables[0].matrix()), tables[0].dims[1]
    dims = {table.dims for table in tables} - {()}
    if len(dims) != 1 or len(index := dims.pop()) != 1:
        found = ", ".join(signature(table.dims) for table in tables)
        hint = "points are a param x[item, feature], or a list of params over one index such as [lat, lon]"
        raise scope.error(node.span, f"these are not points: their indices are {found}", hint)
    columns = [np.broadcast_to(table.dense(), len(index[0])) for table in tables]
    return Points(index[0], np.column_stack(columns).astype(np.float64)), None


def _both_points(call: Bound, scope: Scope) -> tuple[Points, Points]:
    first, coordinates = _points(call.given["a"], scope)
    if call.given.get("b", call.given["a"]) == call.given["a"]:
        return first, first
    second, others = _points(call.given["b"], scope)
    span, widths = call.given["b"].span, (first.values.shape[1], second.values.shape[1])
    if widths[0] != widths[1]:
        raise scope.error(span, f"the first points have {widths[0]} coordinates, and these have {widths[1]}")
    if coordinates is None or others is None or coordinates.labels is others.labels:
        return first, second
    if set(coordinates.labels) != set(others.labels):
        raise scope.error(span, f"the first points have the coordinates `{coordinates.name}`, not `{others.name}`")
    order = [others.ids[label] for label in coordinates.labels]
    return first, dataclasses.replace(second, values=second.values[:, order])


def _distance(call: Bound, scope: Scope) -> Table:
    return geometry.distance(*_both_points(call, scope), call.option("metric"))


def _near(call: Bound, scope: Scope) -> Table:
    radius = evaluate(call.given["radius"], scope)
    if negatives := radius.cases(lambda values: values < 0):
        raise scope.error(call.given["radius"].span, f"`radius` cannot be negative, but {negatives}")
    close = geometry.distances_up_to(*_both_points(call, scope), call.option("metric"), radius.extent.ceiling)
    return algebra.combine(np.less_equal, close, radius)


def _similarity(call: Bound, scope: Scope) -> Table:
    metric, given = call.option("metric"), call.given
    scale = number(given["scale"], scope, "`scale`") if "scale" in given else 1.0
    if scale <= 0:
        raise scope.error(given["scale"].span, f"`scale` must be positive, but it is {scale:g}")
    if "neighbors" not in given:
        return geometry.similarity(*_both_points(call, scope), metric, scale)
    count = integer(given["neighbors"], scope, "`neighbors`")
    if count < 1:
        raise scope.error(given["neighbors"].span, f"`neighbors` must be at least 1, but it is {count}")
    return geometry.neighbor_similarity(*_both_points(call, scope), metric, scale, count)


_CALLS: dict[str, Callable[[Bound, Scope], Table]] = {
    **dict.fromkeys(_ENTRYWISE, _entrywise),
    **dict.fromkeys(_REDUCTIONS, _reduction),
    "pow": _power,
    "count": _count,
    "transpose": _transpose,
    "distance": _distance,
    "near": _near,
    "similarity": _similarity,
}
