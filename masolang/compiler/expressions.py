"""Data expressions: arithmetic, comparisons, reductions and geometry on tables."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from masolang.calls.builtin import Bound
from masolang.compiler.arguments import bind, head
from masolang.compiler.builtins import BUILTINS
from masolang.compiler.scope import Scope
from masolang.data import algebra, geometry, infinity
from masolang.data.approximate import require_faiss
from masolang.data.points import Coordinates, Points, paired, without_single_point
from masolang.data.table import Table, scalar, signature
from masolang.errors import Diagnostic, did_you_mean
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
_ENTRYWISE: dict[str, np.ufunc] = {
    "abs": np.abs,
    "exp": np.exp,
    "log": np.log,
    "log1p": np.log1p,
    "sqrt": np.sqrt,
    "floor": np.floor,
    "ceil": np.ceil,
    "round": np.rint,
}
_REDUCTIONS: dict[str, np.ufunc] = {"sum": np.add, "min": np.minimum, "max": np.maximum}
FINITE_HINT = (
    "infinity forbids a pair in `modular`, `knapsack` and `nearest`; for anything else, compare it, as in km <= 5, "
    "or cap it, as in min(km, 100)"
)
_BELONGS = {
    "function": "is a set function, which belongs in an `objective` or a comparison",
    "family": "is a family, which belongs after `family` or `capacity`",
    "matroid": "is a matroid, which belongs in matroid(...), bases(...) or rank(...)",
    "data": "is a function, and needs its arguments",
}


def evaluate(node: Expression, scope: Scope) -> Table:
    """The data, for a place where it must be finite."""
    table = evaluate_with_infinity(node, scope)
    if not table.is_finite:
        raise scope.error(node.span, f"this must be finite, but {table.cases(np.isinf)}", FINITE_HINT)
    return table


def evaluate_with_infinity(node: Expression, scope: Scope) -> Table:
    """The data, which may be infinite where `default inf` or `default -inf` made it so. It is never NaN."""
    with scope.at(node.span):
        match node:
            case tree.Number() | tree.Boolean():
                return scalar(node.value)
            case tree.Name() if node.value in scope.declarations:
                return scope.table(node)
            case tree.Name(value="inf"):
                return scalar(np.inf)
            case tree.Unary():
                return algebra.apply(_UNARY[node.operator], evaluate_with_infinity(node.operand, scope))
            case tree.Binary():
                first, steps = node.chain()
                table = evaluate_with_infinity(first, scope)
                for step in steps:
                    table = operate(step, table, evaluate_with_infinity(step.right, scope), scope)
                return table
            case tree.Call() if BUILTINS[node.function.value].kind == "data":
                call = bind(node, scope.source)
                return _CALLS[call.name](call, scope)
            case tree.Call() | tree.Name():
                raise scope.error(node.span, f"data is needed here, but `{head(node)}` {belongs(node)}")
            case tree.String():
                raise scope.error(
                    node.span, "a number is needed here, not text", "to read a file, write `from` in place of `=`"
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
        return _calculated(_OPERATORS[step.operator], [left, right], step.span, scope)


def _calculated(operation: algebra.Operation, operands: Sequence[Table], span: Span, scope: Scope) -> Table:
    """The operation on one table or two. Only an infinite operand may give an infinite result."""
    calculate: Callable[..., Table] = algebra.apply if len(operands) == 1 else algebra.combine
    if all(table.is_finite for table in operands):
        return _finite(calculate(operation, *operands), span, scope)
    return _defined(calculate(infinity.extended(operation), *operands), span, scope)


def _finite(table: Table, span: Span, scope: Scope) -> Table:
    if not table.is_finite:
        cases = table.cases(lambda values: ~np.isfinite(values))
        raise scope.error(span, f"the result must be finite, but {cases}")
    return table


def _defined(table: Table, span: Span, scope: Scope) -> Table:
    if not table.is_relation and np.isnan(table.extent.floor):
        hint = "inf - inf and inf / inf have no value, and finite numbers must give a finite one"
        raise scope.error(span, f"the result must be a number, but {table.cases(np.isnan)}", hint)
    return table


def number(node: Expression, scope: Scope, what: str) -> float:
    value = number_or_infinity(node, scope, what)
    if np.isinf(value):
        raise scope.error(node.span, f"{what} must be finite")
    return value


def number_or_infinity(node: Expression, scope: Scope, what: str) -> float:
    table = evaluate_with_infinity(node, scope)
    if table.dims:
        raise scope.error(node.span, f"{what} must be one number, but this has the indices {signature(table.dims)}")
    return table.item()


def integer(node: Expression, scope: Scope, what: str) -> int:
    value = number(node, scope, what)
    if abs(value - round(value)) > 1e-9:
        raise scope.error(node.span, f"{what} must be an integer, but it is {value:.15g}")
    return round(value)


def _entrywise(call: Bound, scope: Scope) -> Table:
    return _calculated(_ENTRYWISE[call.name], [evaluate_with_infinity(call.given["x"], scope)], call.node.span, scope)


def _power(call: Bound, scope: Scope) -> Table:
    operands = [evaluate_with_infinity(call.given[key], scope) for key in ("x", "p")]
    return _calculated(np.power, operands, call.node.span, scope)


def _reduction(call: Bound, scope: Scope) -> Table:
    table, over = evaluate_with_infinity(call.given["x"], scope), call.given.get("over")
    if "y" not in call.given:
        axes = range(len(table.dims)) if over is None else _axes_named(over, table, scope)
        checked = _finite if table.is_finite else _defined
        return checked(algebra.reduce(_REDUCTIONS[call.name], table, axes), call.node.span, scope)
    if over is not None:
        raise scope.error(over.span, f"`{call.name}` takes a second argument or `over`, but not both")
    other = call.given["y"]
    if isinstance(other, tree.Name) and scope.is_set(other.value):
        raise scope.error(other.span, f"`{other.value}` is a set", f"to reduce over it, write over = {other.value}")
    return algebra.combine(_REDUCTIONS[call.name], table, evaluate_with_infinity(other, scope))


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
    return algebra.transpose(evaluate_with_infinity(call.given["w"], scope))


def _identity(call: Bound, scope: Scope) -> Table:
    sets = []
    for node in call.given["set"], call.given.get("other", call.given["set"]):
        if not (isinstance(node, tree.Name) and scope.is_set(node.value)):
            raise scope.error(node.span, "`identity` takes a set, or two names for one")
        sets.append(scope.domain(node))
    return algebra.identity(*sets)


def _between_points(call: Bound, scope: Scope) -> Table:
    """A table with a side for each of two arguments, but for one that is a single point."""
    first = _coordinates(call.given["a"], scope)
    is_same = call.given.get("b", call.given["a"]) == call.given["a"]
    with scope.at(call.given.get("b", call.given["a"]).span):
        points = paired(first, None if is_same else _coordinates(call.given["b"], scope))
    return without_single_point(_MEASURES[call.name](call, *points, scope))


def _coordinates(node: Expression, scope: Scope) -> Coordinates:
    is_list = isinstance(node, tree.List)
    tables = [evaluate(item, scope) for item in (node.items if isinstance(node, tree.List) else [node])]
    with scope.at(node.span):
        return Coordinates(tables, is_list)


def _dot(call: Bound, first: Points, second: Points, scope: Scope) -> Table:
    return _finite(geometry.dot(first, second), call.node.span, scope)


def _distance(call: Bound, first: Points, second: Points, scope: Scope) -> Table:
    return _finite(geometry.distance(first, second, call.option("metric")), call.node.span, scope)


def _near(call: Bound, first: Points, second: Points, scope: Scope) -> Table:
    radius = evaluate(call.given["radius"], scope)
    if negatives := radius.cases(lambda values: values < 0):
        raise scope.error(call.given["radius"].span, f"`radius` cannot be negative, but {negatives}")
    close = geometry.distances_up_to(first, second, call.option("metric"), radius.extent.ceiling)
    return algebra.combine(np.less_equal, close, radius)


def _similarity(call: Bound, first: Points, second: Points, scope: Scope) -> Table:
    metric, given = call.option("metric"), call.given
    scale = number(given["scale"], scope, "`scale`") if "scale" in given else 1.0
    if scale <= 0:
        raise scope.error(given["scale"].span, f"`scale` must be positive, but it is {scale:g}")
    if call.flag("approximate") and "neighbors" not in given:
        message = "only a search for neighbours can be approximate"
        raise scope.error(given["approximate"].span, message, "add neighbors = 20, to keep just so many for each")
    if "neighbors" not in given:
        return _finite(geometry.similarity(first, second, metric, scale), call.node.span, scope)
    count = integer(given["neighbors"], scope, "`neighbors`")
    if count < 1:
        raise scope.error(given["neighbors"].span, f"`neighbors` must be at least 1, but it is {count}")
    table, recall = geometry.neighbor_similarity(first, second, metric, scale, count, _seed(call, scope))
    if recall is not None:
        message = (
            f"the neighbours are approximate: a sample has {recall:.1%} of the true ones. "
            "The value, the bound and any factor speak of the model on this graph"
        )
        scope.note(call.node.span, [Diagnostic(message, severity="warning")])
    return _finite(table, call.node.span, scope)


def _seed(call: Bound, scope: Scope) -> int | None:
    """That of an approximate search, or None for an exact one."""
    if not call.flag("approximate"):
        return None
    require_faiss()
    seed = integer(call.given["seed"], scope, "`seed`") if "seed" in call.given else 0
    if not 0 <= seed < 2**31:
        raise scope.error(call.given["seed"].span, f"`seed` must lie between 0 and 2^31 - 1, but it is {seed}")
    return seed


_MEASURES = {"dot": _dot, "distance": _distance, "near": _near, "similarity": _similarity}
_CALLS: dict[str, Callable[[Bound, Scope], Table]] = {
    **dict.fromkeys(_ENTRYWISE, _entrywise),
    **dict.fromkeys(_REDUCTIONS, _reduction),
    "pow": _power,
    "count": _count,
    "transpose": _transpose,
    "identity": _identity,
    **dict.fromkeys(_MEASURES, _between_points),
}
