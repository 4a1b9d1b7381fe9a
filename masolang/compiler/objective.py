"""The rules for combining set functions, each of which keeps the result submodular."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from masolang import ir
from masolang.compiler.arguments import Bound, bind, head
from masolang.compiler.builtins import BUILTINS, COVERAGE_LIKE
from masolang.compiler.expressions import belongs, evaluate, operate
from masolang.compiler.functions import BUILDERS
from masolang.compiler.operands import Operands
from masolang.compiler.oracles import set_function
from masolang.compiler.scope import Scope
from masolang.data.table import Table, signature
from masolang.errors import MasoError, printable
from masolang.functions.modular import Modular
from masolang.functions.targets import OverTargets
from masolang.functions.wrappers import Concave
from masolang.syntax import tree
from masolang.syntax.tree import Expression, Span

_WRAPPERS = {"sqrt": ir.Curve.SQRT, "log1p": ir.Curve.LOG1P, "pow": ir.Curve.POW, "min": ir.Curve.MIN}
_WRAPPER_HINT = "a monotone expression may be wrapped in sqrt(e), log1p(e), pow(e, p) or min(e, cap)"


@dataclass(frozen=True)
class _Piece:
    """A function times a factor for each agent, whose sign is not yet checked."""

    function: ir.Function
    factor: ir.Floats
    span: Span
    arguments: dict[str, str]
    joint: bool = False
    by_agent: bool = False  # an [agent] param is among the factors
    factor_text: str = ""


_Pieces = list[_Piece]


class Combiner:
    """Turns the expression of one `objective` statement into terms for the agents in its audience."""

    def __init__(self, scope: Scope, audience: ir.Mask, restricted: bool) -> None:
        self.scope, self.audience, self.restricted = scope, audience, restricted

    def terms(self, node: Expression) -> list[ir.Term]:
        return [self._settled(piece) for piece in self._function(node)]

    def _function(self, node: Expression) -> _Pieces:
        value = self._value(node)
        if isinstance(value, Table):
            raise self._not_a_function(node, value)
        return value

    def _not_a_function(self, node: Expression, table: Table) -> MasoError:
        text = self.scope.source.excerpt(node.span)[:40]
        hint = f"modular({text}) adds it up over the chosen elements"
        if self.scope.ground not in table.dims:
            hint = f"fixed_cost({text}) counts once for a set that is not empty, and {hint}"
        return self.scope.error(node.span, "this is data, but each term of an objective must be a set function", hint)

    def _value(self, node: Expression) -> _Pieces | Table:
        if not self._has_function(node):
            return evaluate(node, self.scope)
        with self.scope.at(node.span):
            if isinstance(node, tree.Binary):
                return self._chain(node)
            if isinstance(node, tree.Unary) and node.operator != "not":
                pieces = self._function(node.operand)
                return pieces if node.operator == "+" else _times(pieces, -1.0)
            if isinstance(node, tree.Name) and self.scope.is_oracle(node):
                return [self._piece(set_function(node, self.scope, self.audience), node.span, {})]
            if isinstance(node, tree.Call | tree.Name):
                return self._call(bind(node, self.scope.source))
        raise self.scope.error(node.span, "set functions can only be added, scaled and wrapped", _WRAPPER_HINT)

    def _has_function(self, root: Expression) -> bool:
        pending = [root]
        while pending:
            match node := pending.pop():
                case tree.Name() if node.value in self.scope.declarations:
                    if self.scope.is_oracle(node):
                        return True
                case tree.Call() | tree.Name() if (word := head(node)) in BUILTINS and BUILTINS[
                    word
                ].kind == "function":
                    return True
                case tree.Call():
                    pending += (argument.value for argument in node.arguments)
                case tree.Unary():
                    pending.append(node.operand)
                case tree.Binary():
                    pending += (node.left, node.right)
        return False

    def _piece(self, function: ir.Function, span: Span, arguments: dict[str, str]) -> _Piece:
        return _Piece(function, self.audience.astype(np.float64), span, arguments)

    def _chain(self, node: tree.Binary) -> _Pieces | Table:
        first, steps = node.chain()
        left = self._value(first)
        for step in steps:
            right = self._value(step.right)
            if isinstance(left, Table) and isinstance(right, Table):
                left = operate(step, left, right, self.scope)
            elif step.operator in ("+", "-"):
                left = self._added(step, left, right)
            else:
                left = self._scaled(step, left, right)
        return left

    def _added(self, step: tree.Binary, left: _Pieces | Table, right: _Pieces | Table) -> _Pieces:
        if isinstance(left, Table):
            raise self._not_a_function(step.left, left)
        if isinstance(right, Table):
            raise self._not_a_function(step.right, right)
        return left + (right if step.operator == "+" else _times(right, -1.0))

    def _scaled(self, step: tree.Binary, left: _Pieces | Table, right: _Pieces | Table) -> _Pieces:
        if step.operator not in ("*", "/"):
            hint = "constraints go after `family` or `capacity`"
            raise self.scope.error(step.span, f"`{step.operator}` works on data, not on set functions", hint)
        if isinstance(right, Table) and not isinstance(left, Table):
            pieces, table, node = left, right, step.right
        elif isinstance(left, Table) and not isinstance(right, Table) and step.operator == "*":
            pieces, table, node = right, left, step.left
        else:
            what = "a product of set functions" if step.operator == "*" else "dividing by a set function"
            hint = "a term may be multiplied or divided by a nonnegative number or [agent] param"
            raise self.scope.error(step.span, f"{what} is not submodular in general", hint)
        factor = self._per_agent(table, node, "a term's factor")
        if step.operator == "/":
            self._require(factor != 0, factor, node, "division by zero: the divisor")
            factor = 1 / np.where(self.audience, factor, 1)
        text = f" {step.operator} {self.scope.source.excerpt(node.span)}"
        return [
            dataclasses.replace(
                piece, by_agent=piece.by_agent or bool(table.dims), factor_text=piece.factor_text + text
            )
            for piece in _times(pieces, factor)
        ]

    def _per_agent(self, table: Table, node: Expression, what: str) -> ir.Floats:
        if table.dims not in ((), (self.scope.agents,)):
            message = f"{what} must be a number or an [agent] param, but this has the indices {signature(table.dims)}"
            raise self.scope.error(node.span, message, "other data goes inside the function, such as in its `weight`")
        return np.broadcast_to(table.dense(), len(self.audience)).astype(np.float64)

    def _require(self, holds: ir.Mask, values: ir.Floats, node: Expression, rule: str) -> None:
        if len(agents := np.flatnonzero(self.audience & ~holds)):
            raise self.scope.error(node.span, f"{rule} is {values[agents[0]]:g}{self._whose(agents)}")

    def _whose(self, agents: ir.Ids) -> str:
        return "" if len(agents) == self.audience.sum() else f" for {printable(self.scope.agents.list(agents))}"

    def _call(self, call: Bound) -> _Pieces:
        if call.name in BUILDERS:
            operands = Operands(call, self.scope, per_agent=True)
            piece = self._piece(BUILDERS[call.name](operands), call.node.span, operands.texts)
            return _times([piece], -1.0) if call.name == "redundancy" else [piece]  # the IR holds minus redundancy
        if call.name == "joint":
            return self._joint(call)
        if call.name in _WRAPPERS:
            return [self._wrapped(call)]
        if call.builtin.kind != "data":
            raise self.scope.error(call.node.span, f"`{call.name}` {belongs(call.node)}")
        raise self.scope.error(
            call.node.span, f"`{call.name}` of a set function is not submodular in general", _WRAPPER_HINT
        )

    def _joint(self, call: Bound) -> _Pieces:
        if self.restricted:
            raise self.scope.error(call.node.span, "`joint` counts over all agents, so it cannot be used under `for`")
        pieces = self._function(call.given["term"])
        for piece in pieces:
            function = piece.function
            if piece.joint or function.name not in COVERAGE_LIKE or not isinstance(function, OverTargets):
                message = f"`joint` takes a coverage-like function, not `{'joint' if piece.joint else function.name}`"
                raise self.scope.error(piece.span, message, f"those are {', '.join(COVERAGE_LIKE)}")
            for key, values in (("weight", function.weight), ("cap", getattr(function, "parameter", None))):
                if values is not None and not values.shared:
                    message = f"under `joint` a target counts once for all, so `{key}` cannot have the agents' index"
                    raise self.scope.error(piece.span, message)
        return [dataclasses.replace(p, joint=True, span=call.node.span if len(pieces) == 1 else p.span) for p in pieces]

    def _wrapped(self, call: Bound) -> _Piece:
        inside, other = call.given["x"], call.given.get("p", call.given.get("y"))
        if call.name == "min" and (other is None or "over" in call.given):
            raise self.scope.error(call.node.span, "around a set function, `min` takes a cap: min(e, cap)")
        if other is not None and self._has_function(other):
            if call.name == "pow" or self._has_function(inside):
                what = "a set function as an exponent" if call.name == "pow" else "the minimum of two set functions"
                raise self.scope.error(call.node.span, f"{what} is not submodular in general", _WRAPPER_HINT)
            inside, other = other, inside
        inner = self._monotone_sum(inside, call.name)
        texts = {"e": self.scope.source.excerpt(inside.span)}
        parameter = np.zeros(1)
        if other is not None:
            texts["p" if call.name == "pow" else "cap"] = self.scope.source.excerpt(other.span)
            parameter = self._curve_parameter(other, call.name)
        function = Concave(call.name, inner, _WRAPPERS[call.name], ir.PerAgent(parameter[:, None]))
        return self._piece(function, call.node.span, texts)

    def _curve_parameter(self, node: Expression, wrapper: str) -> ir.Floats:
        table = evaluate(node, self.scope)
        values = self._per_agent(table, node, "the exponent" if wrapper == "pow" else "the cap")
        if wrapper == "pow":
            rule = "pow(e, p) is concave, and so submodular, only for 0 < p ≤ 1, but p"
            self._require((values > 0) & (values <= 1), values, node, rule)
        else:
            self._require(values >= 0, values, node, "the cap of min(e, cap) cannot be negative, but it")
        return np.where(self.audience, values, 1.0) if table.dims else values[:1]

    def _monotone_sum(self, node: Expression, wrapper: str) -> ir.Sum:
        pieces = self._function(node)
        if joint := [piece for piece in pieces if piece.joint]:
            message = f"`{wrapper}` applies to each agent, so it cannot wrap a `joint` term, which belongs to none"
            raise self.scope.error(joint[0].span, message)
        inner = ir.Sum(tuple(map(self._settled, pieces)))
        for fact in ("monotone", "nonnegative"):
            if len(agents := np.flatnonzero(self.audience & ~getattr(inner.shape, fact))):
                terms = zip(pieces, inner.terms, strict=True)
                culprits = (p for p, term in terms if np.any(self.audience & ~getattr(ir.Sum((term,)).shape, fact)))
                culprit = next(culprits, pieces[0])
                cause = ": it has negative weights" if isinstance(culprit.function, Modular) else ""
                message = f"`{wrapper}` stays submodular only around a {fact} expression, and this is not {fact}"
                raise self.scope.error(culprit.span, message + self._whose(agents) + cause)
        return inner

    def _settled(self, piece: _Piece) -> ir.Term:
        """The piece as a term with a nonnegative scale."""
        function, factor, arguments = piece.function, piece.factor, dict(piece.arguments)
        if not np.all(np.isfinite(factor)):
            raise self.scope.error(piece.span, "this term's factor is too large: it must be finite")
        if piece.joint and piece.by_agent:
            raise self.scope.error(piece.span, "a `joint` term belongs to no agent, so only a scalar can scale it")
        if len(agents := np.flatnonzero(factor < 0)):
            if not isinstance(function, Modular):
                raise self._wrong_sign(piece, agents)
            function = _with_signs(function, factor)
            sign, weights = "-" if np.all(factor <= 0) else "±", arguments["w"]
            arguments["w"] = sign + (
                weights if weights.replace(".", "").isalnum() or weights.isidentifier() else f"({weights})"
            )
        elif piece.factor_text:
            arguments["scale"] = f"1{piece.factor_text}".removeprefix("1 * ")
        reach = ir.Scope.TOTAL if piece.joint else ir.Scope.AGENT
        return ir.Term(function, np.abs(factor), reach, self.scope.origin(piece.span, arguments))

    def _wrong_sign(self, piece: _Piece, agents: ir.Ids) -> MasoError:
        if piece.function.name == "redundancy":
            message = "`redundancy` is supermodular, so adding it is not submodular: it may only be subtracted"
            return self.scope.error(piece.span, message + self._whose(agents))
        message = (
            f"this term is subtracted or has a negative factor{self._whose(agents)}, so the result is not submodular"
        )
        hint = "factors must be nonnegative, and only modular(...) and redundancy(...) can be subtracted"
        return self.scope.error(piece.span, message, hint)


def _times(pieces: _Pieces, factor: ir.Floats | float) -> _Pieces:
    with np.errstate(all="ignore"):
        return [dataclasses.replace(piece, factor=piece.factor * factor) for piece in pieces]


def _with_signs(function: Modular, factor: ir.Floats) -> Modular:
    """The function with its weights negated for the agents whose factor is negative."""
    weights, signs = function.weight.values, np.where(factor < 0, -1.0, 1.0)
    if np.all(factor <= 0):
        weights = -weights if sparse.issparse(weights) else 0.0 - weights
    elif sparse.issparse(weights):
        weights = sparse.csr_array(sparse.diags_array(signs) @ weights)
    else:
        weights = signs[:, None] * weights
    return dataclasses.replace(function, weight=ir.PerAgent(weights))
