"""Data expressions: arithmetic, comparisons, reductions and geometry on tables."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from masolang.calls.builtin import Bound
from masolang.compiler.arguments import bind, head
from masolang.compiler.builtins import BUILTINS
from masolang.compiler.namespace import Namespace
from masolang.data import arithmetic, geometry, infinity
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


def evaluate(node: Expression, namespace: Namespace) -> Table:
    """The data, for a place where it must be finite."""
    table = evaluate_with_infinity(node, namespace)
    if not table.is_finite:
        raise namespace.error(node.span, f"this must be finite, but {table.cases(np.isinf)}", FINITE_HINT)
    return table


def evaluate_with_infinity(node: Expression, namespace: Namespace) -> Table:
    """The data, which may be infinite where `default inf` or `default -inf` made it so. It is never NaN."""
    with namespace.at(node.span):
        match node:
            case tree.Number() | tree.Boolean():
                return scalar(node.value)
            case tree.Name() if node.value in namespace.declarations:
                return namespace.table(node)
            case tree.Name(value="inf"):
                return scalar(np.inf)
            case tree.Unary():
                return arithmetic.apply(_UNARY[node.operator], evaluate_with_infinity(node.operand, namespace))
            case tree.Binary():
                first, steps = node.chain()
                table = evaluate_with_infinity(first, namespace)
                for step in steps:
                    table = operate(step, table, evaluate_with_infinity(step.right, namespace), namespace)
                return table
            case tree.Call() if BUILTINS[node.function.value].kind == "data":
                call = bind(node, namespace.source)
                return _CALLS[call.name](call, namespace)
            case tree.Call() | tree.Name():
                raise namespace.error(node.span, f"data is needed here, but `{head(node)}` {belongs(node)}")
            case tree.String():
                raise namespace.error(
                    node.span, "a number is needed here, not text", "to read a file, write `from` in place of `=`"
                )
        hint = "declare it as a param or a relation, with its indices, and use its name"
        raise namespace.error(node.span, "a list cannot stand here", hint)


def belongs(node: Expression) -> str:
    """What a built-in is, for a message about one that is out of place."""
    return _BELONGS[BUILTINS[head(node) or ""].kind]


def operate(step: tree.Binary, left: Table, right: Table, namespace: Namespace) -> Table:
    with namespace.at(step.span):
        if step.operator == "/" and (zeros := right.cases(lambda values: values == 0)):
            raise namespace.error(step.right.span, f"division by zero: in the divisor, {zeros}")
        return _calculated(_OPERATORS[step.operator], [left, right], step.span, namespace)


def _calculated(operation: arithmetic.Operation, operands: Sequence[Table], span: Span, namespace: Namespace) -> Table:
    """The operation on one table or two. Only an infinite operand may give an infinite result."""
    calculate: Callable[..., Table] = arithmetic.apply if len(operands) == 1 else arithmetic.combine
    if all(table.is_finite for table in operands):
        return _finite(calculate(operation, *operands), span, namespace)
    return _defined(calculate(infinity.extended(operation), *operands), span, namespace)


def _finite(table: Table, span: Span, namespace: Namespace) -> Table:
    if not table.is_finite:
        cases = table.cases(lambda values: ~np.isfinite(values))
        raise namespace.error(span, f"the result must be finite, but {cases}")
    return table


def _defined(table: Table, span: Span, namespace: Namespace) -> Table:
    if not table.is_relation and np.isnan(table.extent.floor):
        hint = "inf - inf and inf / inf have no value, and finite numbers must give a finite one"
        raise namespace.error(span, f"the result must be a number, but {table.cases(np.isnan)}", hint)
    return table


def number(node: Expression, namespace: Namespace, what: str) -> float:
    value = number_or_infinity(node, namespace, what)
    if np.isinf(value):
        raise namespace.error(node.span, f"{what} must be finite")
    return value


def number_or_infinity(node: Expression, namespace: Namespace, what: str) -> float:
    table = evaluate_with_infinity(node, namespace)
    if table.dims:
        raise namespace.error(node.span, f"{what} must be one number, but this has the indices {signature(table.dims)}")
    return table.item()


def integer(node: Expression, namespace: Namespace, what: str) -> int:
    value = number(node, namespace, what)
    if abs(value - round(value)) > 1e-9:
        raise namespace.error(node.span, f"{what} must be an integer, but it is {value:.15g}")
    return round(value)


def _entrywise(call: Bound, namespace: Namespace) -> Table:
    return _calculated(
        _ENTRYWISE[call.name], [evaluate_with_infinity(call.given["x"], namespace)], call.node.span, namespace
    )


def _power(call: Bound, namespace: Namespace) -> Table:
    operands = [evaluate_with_infinity(call.given[key], namespace) for key in ("x", "p")]
    return _calculated(np.power, operands, call.node.span, namespace)


def _reduction(call: Bound, namespace: Namespace) -> Table:
    table, over = evaluate_with_infinity(call.given["x"], namespace), call.given.get("over")
    if "y" not in call.given:
        axes = range(len(table.dims)) if over is None else _axes_named(over, table, namespace)
        checked = _finite if table.is_finite else _defined
        return checked(arithmetic.reduce(_REDUCTIONS[call.name], table, axes), call.node.span, namespace)
    if over is not None:
        raise namespace.error(over.span, f"`{call.name}` takes a second argument or `over`, but not both")
    other = call.given["y"]
    if isinstance(other, tree.Name) and namespace.is_set(other.value):
        raise namespace.error(other.span, f"`{other.value}` is a set", f"to reduce over it, write over = {other.value}")
    return arithmetic.combine(_REDUCTIONS[call.name], table, evaluate_with_infinity(other, namespace))


def _axes_named(over: Expression, table: Table, namespace: Namespace) -> list[int]:
    names = over.items if isinstance(over, tree.List | tree.Tuple) else (over,)
    axes = set()
    for name in names:
        if not isinstance(name, tree.Name) or name.value not in namespace.declarations:
            raise namespace.error(name.span, "`over` takes a set, or a list of sets such as [a, b]")
        dim = namespace.domain(name)
        if dim not in table.dims:
            message = f"cannot reduce over `{dim.name}`: the data has the indices {signature(table.dims)}"
            raise namespace.error(name.span, message, did_you_mean(dim.name, table.indices))
        if table.dims.count(dim) > names.count(name):
            message = f"reducing over one side of {signature(table.dims)} is ambiguous"
            raise namespace.error(name.span, message, arithmetic.second_name_hint(dim))
        axes |= {axis for axis, other in enumerate(table.dims) if other is dim}
    return sorted(axes)


def _count(call: Bound, namespace: Namespace) -> Table:
    node = call.given["set"]
    if isinstance(node, tree.Name) and namespace.is_set(node.value):
        return scalar(len(namespace.domain(node)))
    table = evaluate(node, namespace)
    if not table.is_relation:
        raise namespace.error(
            node.span, "`count` takes a set or a relation", "count(x != 0) counts the nonzero entries"
        )
    return arithmetic.reduce(np.add, table, range(len(table.dims)))


def _transpose(call: Bound, namespace: Namespace) -> Table:
    return arithmetic.transpose(evaluate_with_infinity(call.given["w"], namespace))


def _identity(call: Bound, namespace: Namespace) -> Table:
    sets = []
    for node in call.given["set"], call.given.get("other", call.given["set"]):
        if not (isinstance(node, tree.Name) and namespace.is_set(node.value)):
            raise namespace.error(node.span, "`identity` takes a set, or two names for one")
        sets.append(namespace.domain(node))
    return arithmetic.identity(*sets)


def _between_points(call: Bound, namespace: Namespace) -> Table:
    """A table with a side for each of two arguments, but for one that is a single point."""
    first = _coordinates(call.given["a"], namespace)
    is_same = call.given.get("b", call.given["a"]) == call.given["a"]
    with namespace.at(call.given.get("b", call.given["a"]).span):
        points = paired(first, None if is_same else _coordinates(call.given["b"], namespace))
    return without_single_point(_MEASURES[call.name](call, *points, namespace))


def _coordinates(node: Expression, namespace: Namespace) -> Coordinates:
    is_list = isinstance(node, tree.List)
    tables = [evaluate(item, namespace) for item in (node.items if isinstance(node, tree.List) else [node])]
    with namespace.at(node.span):
        return Coordinates(tables, is_list)


def _dot(call: Bound, first: Points, second: Points, namespace: Namespace) -> Table:
    return _finite(geometry.dot(first, second), call.node.span, namespace)


def _distance(call: Bound, first: Points, second: Points, namespace: Namespace) -> Table:
    return _finite(geometry.distance(first, second, call.option("metric")), call.node.span, namespace)


def _near(call: Bound, first: Points, second: Points, namespace: Namespace) -> Table:
    radius = evaluate(call.given["radius"], namespace)
    if negatives := radius.cases(lambda values: values < 0):
        raise namespace.error(call.given["radius"].span, f"`radius` cannot be negative, but {negatives}")
    close = geometry.distances_up_to(first, second, call.option("metric"), radius.extent.ceiling)
    return arithmetic.combine(np.less_equal, close, radius)


def _similarity(call: Bound, first: Points, second: Points, namespace: Namespace) -> Table:
    metric, given = call.option("metric"), call.given
    scale = number(given["scale"], namespace, "`scale`") if "scale" in given else 1.0
    if scale <= 0:
        raise namespace.error(given["scale"].span, f"`scale` must be positive, but it is {scale:g}")
    if call.flag("approximate") and "neighbors" not in given:
        message = "only a search for neighbours can be approximate"
        raise namespace.error(given["approximate"].span, message, "add neighbors = 20, to keep just so many for each")
    if "neighbors" not in given:
        return _finite(geometry.similarity(first, second, metric, scale), call.node.span, namespace)
    count = integer(given["neighbors"], namespace, "`neighbors`")
    if count < 1:
        raise namespace.error(given["neighbors"].span, f"`neighbors` must be at least 1, but it is {count}")
    table, recall = geometry.neighbor_similarity(first, second, metric, scale, count, _seed(call, namespace))
    if recall is not None:
        message = (
            f"the neighbours are approximate: a sample has {recall:.1%} of the true ones. "
            "The value, the bound and any factor speak of the model on this graph"
        )
        namespace.note(call.node.span, [Diagnostic(message, severity="warning")])
    return _finite(table, call.node.span, namespace)


def _seed(call: Bound, namespace: Namespace) -> int | None:
    """That of an approximate search, or None for an exact one."""
    if not call.flag("approximate"):
        return None
    require_faiss()
    seed = integer(call.given["seed"], namespace, "`seed`") if "seed" in call.given else 0
    if not 0 <= seed < 2**31:
        raise namespace.error(call.given["seed"].span, f"`seed` must lie between 0 and 2^31 - 1, but it is {seed}")
    return seed


_MEASURES = {"dot": _dot, "distance": _distance, "near": _near, "similarity": _similarity}
_CALLS: dict[str, Callable[[Bound, Namespace], Table]] = {
    **dict.fromkeys(_ENTRYWISE, _entrywise),
    **dict.fromkeys(_REDUCTIONS, _reduction),
    "pow": _power,
    "count": _count,
    "transpose": _transpose,
    "identity": _identity,
    **dict.fromkeys(_MEASURES, _between_points),
}
