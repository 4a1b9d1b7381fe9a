"""Reads an expression as a value: a sum of scaled terms and data, not yet built. The rules for combining are here."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from masolang import ir
from masolang.calls.builtin import Bound
from masolang.compiler.arguments import bind, head
from masolang.compiler.builtins import BUILTINS
from masolang.compiler.expressions import belongs, operate
from masolang.compiler.site import Site
from masolang.data import arithmetic
from masolang.data.table import Dense, Table, Test, scalar, signature, size_of
from masolang.errors import MasoError, alternatives, printable
from masolang.functions.table import WRAPPERS
from masolang.limits import SLICES
from masolang.syntax import tree
from masolang.syntax.tree import Expression, Span

_WRAPPER_HINT = "a monotone expression may be wrapped in sqrt(e), log1p(e), log(e), pow(e, p) or min(e, cap)"
_REDUCTIONS = ("min", "max", "sum")
ONE = scalar(1.0)


@dataclass(frozen=True, eq=False)
class Summand:
    """`factor` times an oracle, a function's `call`, a wrapper of `inner`, or its min, max or sum `over` indices."""

    node: tree.Call | tree.Name
    span: Span
    call: Bound | None = None
    inner: Value | None = None
    parameter: Expression | None = None  # a wrapper's cap or exponent
    over: tuple[ir.Domain, ...] = ()
    joint: bool = False
    factor: Table = ONE
    factor_text: str = ""
    negated: bool = False  # an odd number of minus signs stand before it

    @property
    def name(self) -> str:
        return head(self.node) or ""

    @property
    def counts_once(self) -> bool:
        return self.joint or bool(self.over)

    @property
    def kind(self) -> str:
        """A term that counts once, in words."""
        return "a `joint` term" if self.joint else f"`{self.name}` over an index"


@dataclass(frozen=True, eq=False)
class Value:
    summands: list[Summand] = field(default_factory=list)
    constants: list[tuple[Table, Expression]] = field(default_factory=list)

    def times(self, factor: Table, text: str = "", negating: bool = False) -> Value:
        def product(table: Table) -> Table:
            return factor if table is ONE else arithmetic.combine(np.multiply, table, factor)

        summands = [
            replace(
                each, factor=product(each.factor), factor_text=each.factor_text + text, negated=each.negated != negating
            )
            for each in self.summands
        ]
        return Value(summands, [(product(table), node) for table, node in self.constants])

    def negated(self) -> Value:
        return self.times(scalar(-1.0), negating=True)


def has_term(root: Expression, site: Site) -> bool:
    pending = [root]
    while pending:
        match node := pending.pop():
            case tree.Name() if site.is_declared(node.value):
                if site.namespace.is_oracle(node):
                    return True
            case tree.Call() | tree.Name() if (word := head(node)) in BUILTINS and BUILTINS[word].kind == "function":
                return True
            case tree.Call():
                pending += (argument.value for argument in node.arguments)
            case tree.Unary():
                pending.append(node.operand)
            case tree.Binary():
                pending += (node.left, node.right)
    return False


def read_terms(node: Expression, site: Site, wrapper: str | None = None) -> Value:
    """A value that may hold no data, as in an objective or inside a wrapper."""
    value = read_value(node, site)
    for table, part in value.constants:
        text = site.for_hint(part.span)
        hint = f"modular({text}) adds it up over the chosen elements"
        if wrapper == "log":
            hint = "for ln(1 + e), write log1p(e)"
        elif site.ground not in table.dims and table.extent.floor < 0:
            hint = f"-fixed_cost(abs({text})) counts once for a set that is not empty, and {hint}"
        elif site.ground not in table.dims:
            hint = f"fixed_cost({text}) counts once for a set that is not empty, and {hint}"
        place = f"inside `{wrapper}`" if wrapper else "of an objective"
        raise site.error(part.span, f"this is data, but each term {place} must be a set function", hint)
    return value


def read_value(node: Expression, site: Site) -> Value:
    read = _read(node, site)
    return read if isinstance(read, Value) else Value([], [(read, node)])


def _read(node: Expression, site: Site) -> Value | Table:
    if not has_term(node, site):
        return site.data(node)
    with site.at(node.span):
        if isinstance(node, tree.Binary):
            return _chain(node, site)
        if isinstance(node, tree.Unary) and node.operator != "not":
            value = read_value(node.operand, site)
            return value if node.operator == "+" else value.negated()
        if isinstance(node, tree.Name) and site.namespace.is_oracle(node):
            return Value([Summand(node, node.span)])
        if isinstance(node, tree.Call | tree.Name):
            return _call(bind(node, site.namespace.source), site)
    raise site.error(node.span, "set functions can only be added, scaled and wrapped", _WRAPPER_HINT)


def _chain(node: tree.Binary, site: Site) -> Value | Table:
    first, steps = node.chain()
    left = _read(first, site)
    for step in steps:
        right = _read(step.right, site)
        if isinstance(left, Table) and isinstance(right, Table):
            left = operate(step, left, right, site.namespace)
        elif step.operator in ("+", "-"):
            total = left if isinstance(left, Value) else Value([], [(left, step.left)])
            added = right if isinstance(right, Value) else Value([], [(right, step.right)])
            added = added if step.operator == "+" else added.negated()
            left = Value(total.summands + added.summands, total.constants + added.constants)
        else:
            left = _scaled(step, left, right, site)
    return left


def _scaled(step: tree.Binary, left: Value | Table, right: Value | Table, site: Site) -> Value:
    if step.operator not in ("*", "/"):
        hint = "a comparison is a statement of its own, after `family`, `capacity` or `total`"
        raise site.error(step.span, f"`{step.operator}` cannot combine set functions here", hint)
    if isinstance(right, Table) and isinstance(left, Value):
        value, factor, node = left, right, step.right
    elif isinstance(left, Table) and isinstance(right, Value) and step.operator == "*":
        value, factor, node = right, left, step.left
    else:
        what = "a product of set functions" if step.operator == "*" else "dividing by a set function"
        hint = "a term may be multiplied or divided by data; for a mean, multiply out: modular(x) >= least * size()"
        raise site.error(step.span, f"{what} cannot be written", hint)
    check_multiplier(factor, node, site, "a term's factor")
    if step.operator == "/":
        require(factor, lambda values: values == 0, node, site, "division by zero: the divisor")
        factor = arithmetic.apply(lambda values: 1 / np.where(values == 0, 1, values), factor)
    if site.agents in factor.dims and (once := next((each for each in value.summands if each.counts_once), None)):
        raise site.error(once.span, f"{once.kind} belongs to no agent, so only a scalar can scale it")
    return value.times(factor, f" {step.operator} {site.excerpt(node.span)}")


def check_multiplier(table: Table, node: Expression, site: Site, what: str) -> None:
    """A factor, cap or exponent is finite, and has only the agents' index and those that are fixed."""
    if site.agents in table.dims and not site.per_agent:
        message = f"{what} differs by `{site.agents.name}`, but `family` constrains the union of all agents' sets"
        raise site.error(node.span, message, "write `capacity` for each agent's own set, or `total` for their sum")
    allowed = dict.fromkeys([site.agents, *site.fixed])
    if any(dim not in allowed or table.dims.count(dim) > 1 for dim in table.dims):
        wanted = (
            f"may have only the indices {signature(list(allowed))}"
            if site.fixed
            else "must be a number or an [agent] param"
        )
        message = f"{what} {wanted}, but this has the indices {signature(table.dims)}"
        raise site.error(node.span, message, "other data goes inside the function, such as in its `weight`")
    require(table, np.isinf, node, site, f"{what} must be finite, but it")


def require(table: Table, broken: Test, node: Expression, site: Site, rule: str) -> None:
    """No entry is `broken`, among those of the agents that the statement is for."""
    if not table.dims:
        if broken(np.float64(table.item())):
            raise site.error(node.span, f"{rule} is {table.item():g}")
        return
    wrong = arithmetic.apply(broken, table)
    if site.agents in table.dims and site.restricted:
        wrong = arithmetic.combine(np.logical_and, wrong, Dense([site.agents], site.audience))
    cells, _ = wrong.entries()
    if len(cells[0]):
        value = table.at([ids[:1] for ids in cells], 1)[0]
        if table.dims == (site.agents,):
            raise site.error(node.span, f"{rule} is {value:g}{whose(cells[0], site)}")
        members = ", ".join(dim.show(int(ids[0])) for dim, ids in zip(table.dims, cells, strict=True))
        raise site.error(node.span, f"{rule} is {value:g} for {printable(members)}")


def whose(agents: ir.Ids, site: Site) -> str:
    return "" if len(agents) == site.audience.sum() else f" for {printable(site.agents.list(agents))}"


def _call(call: Bound, site: Site) -> Value:
    if call.builtin.kind == "function" and call.builtin.build is not None:
        return Value(
            [
                Summand(
                    call.node,
                    call.node.span,
                    call,
                    factor=ONE if call.builtin.sign > 0 else scalar(-1.0),
                    negated=call.builtin.sign < 0,
                )
            ]
        )
    if call.name == "joint":
        return _joint(call, site)
    if call.name in _REDUCTIONS and ("over" in call.given or "y" not in call.given):
        return Value([_reduced(call, site)])
    other = call.given.get("y")
    if isinstance(other, tree.Name) and site.namespace.is_set(other.value):
        raise site.error(other.span, f"`{other.value}` is a set", f"to reduce over it, write over = {other.value}")
    if call.name in WRAPPERS:
        return Value([_wrapped(call, site)])
    if call.builtin.kind != "data":
        raise site.error(call.node.span, f"`{call.name}` {belongs(call.node)}")
    hint = (
        "for the greatest among an index's members, write max(e, over = index)" if call.name == "max" else _WRAPPER_HINT
    )
    raise site.error(call.node.span, f"`{call.name}` cannot wrap a set function", hint)


def _check_counts_once(call: Bound, site: Site) -> None:
    what = "`joint`" if call.name == "joint" else f"`{call.name}` over an index"
    if site.restricted or site.keyword in ("family", "capacity"):
        place = "for" if site.keyword == "objective" else site.keyword
        hint = None if site.keyword == "objective" else "compare it under `total`"
        if site.keyword == "family" and call.name == "joint":
            hint = "`family` takes each term at the union already, so leave out `joint`; or compare it under `total`"
        elif site.keyword != "objective" and call.name in ("min", "max"):
            hint = f"write `{site.keyword} for each INDEX: ...` to hold for every member, or compare it under `total`"
        raise site.error(call.node.span, f"{what} counts over all agents, so it cannot be used under `{place}`", hint)
    if site.agents in site.fixed:
        message = f"{what} belongs to no agent, so it cannot stand where `{site.agents.name}` is fixed"
        raise site.error(call.node.span, message)


def _joint(call: Bound, site: Site) -> Value:
    _check_counts_once(call, site)
    value = read_terms(call.given["term"], site, "joint")
    for each in value.summands:
        if each.joint or each.call is None or not each.call.builtin.joins:
            message = f"`joint` takes a coverage-like function, not `{'joint' if each.joint else each.name}`"
            raise site.error(
                each.span, message, f"that is {alternatives([b.name for b in BUILTINS.values() if b.joins])}"
            )
        targets = each.call.builtin.targets
        for key in ("weight", *(targets.others if targets else ())):
            if key in each.call.given and site.agents in site.data(each.call.given[key]).dims:
                message = f"under `joint` a target counts once for all, so `{key}` cannot have the agents' index"
                raise site.error(each.span, message)
        if site.agents in each.factor.dims:
            raise site.error(each.span, "a `joint` term belongs to no agent, so only a scalar can scale it")
    alone = len(value.summands) == 1
    return Value([replace(each, joint=True, span=call.node.span if alone else each.span) for each in value.summands])


def _reduced(call: Bound, site: Site) -> Summand:
    if "y" in call.given:
        raise site.error(call.node.span, f"`{call.name}` takes a second argument or `over`, but not both")
    if "over" not in call.given:
        form = f"{call.name}(e, over = index)" + (", or a cap: min(e, cap)" if call.name == "min" else "")
        raise site.error(call.node.span, f"around a set function, `{call.name}` takes an index: {form}")
    _check_counts_once(call, site)
    over = call.given["over"]
    indices = fixed_indices(over.items if isinstance(over, tree.List | tree.Tuple) else (over,), site, "`over`")
    inner = read_value(call.given["x"], replace(site, fixed=(*site.fixed, *indices)))
    if nested := next((each for each in inner.summands if each.over), None):
        hint = "one of them can take several indices, as in over = [a, b]"
        raise site.error(
            nested.span, f"`{nested.name}` over an index cannot stand inside `{call.name}` over another", hint
        )
    return Summand(call.node, call.node.span, call, inner, over=indices)


def fixed_indices(names: Sequence[Expression], site: Site, clause: str) -> tuple[ir.Domain, ...]:
    indices: list[ir.Domain] = []
    for name in names:
        if not isinstance(name, tree.Name) or not site.namespace.is_set(name.value):
            raise site.error(name.span, f"{clause} takes the name of a set, or of several")
        index = site.namespace.domain(name)
        if index in (*site.fixed, *indices):
            raise site.error(name.span, f"`{index.name}` is fixed twice")
        if not len(index):
            raise site.error(name.span, f"`{index.name}` has no members, so it cannot be fixed")
        indices.append(index)
    every = [*site.fixed, *indices, *([site.agents] if site.keyword == "capacity" else [])]
    with site.at(Span(names[0].span.start, names[-1].span.end)):
        SLICES.check(size_of(every), f"fixing {signature(every)}", "fix fewer indices")
    return tuple(indices)


def _wrapped(call: Bound, site: Site) -> Summand:
    inside, other = call.given["x"], call.given.get("p", call.given.get("y"))
    if other is not None and has_term(other, site):
        if call.name == "pow" or has_term(inside, site):
            raise _two_functions(call, site)
        inside, other = other, inside
    inner = read_terms(inside, site, call.name)
    if once := next((each for each in inner.summands if each.counts_once), None):
        message = f"`{call.name}` applies to each agent, so it cannot wrap {once.kind}, which belongs to none"
        raise site.error(once.span, message)
    if other is not None:
        table = site.data(other)
        check_multiplier(table, other, site, "the exponent" if call.name == "pow" else "the cap")
        if call.name == "pow":
            rule = "pow(e, p) is concave, and so submodular, only for 0 < p ≤ 1, but p"
            require(table, lambda values: (values <= 0) | (values > 1), other, site, rule)
        else:
            require(table, lambda values: values < 0, other, site, "the cap of min(e, cap) cannot be negative, but it")
    return Summand(call.node, call.node.span, replace(call, given={"x": inside}), inner, other)


def _two_functions(call: Bound, site: Site) -> MasoError:
    if call.name == "pow":
        return site.error(call.node.span, "a set function cannot be an exponent", _WRAPPER_HINT)
    hint = "give their data an index that tells the cases apart, and write min(e, over = that index)"
    return site.error(call.node.span, "the minimum of two set functions cannot be written this way", hint)


def check_directions(value: Value, better: int, site: Site) -> None:
    """`better` is 1 where more of the value is better, -1 where less is, and 0 in an equation."""
    for each in value.summands:
        if not each.over or each.name == "sum":
            continue
        if not better:
            raise site.error(
                each.span, f"`{each.name}` over an index cannot stand in an equation", "write `<=` or `>=`"
            )
        wanted, extent = (1 if each.name == "min" else -1), each.factor.extent
        if (extent.floor < 0) if wanted == better else (extent.ceiling > 0):
            good, other = ("more", "max") if each.name == "min" else ("less", "min")
            message = f"`{each.name}` over an index may stand only where {good} is better, and here it is a best case"
            raise site.error(each.span, message, f"the worst case here is {other}(..., over = ...)")
