"""Builds the terms of a value, whole or as pieces of slices.

Fixing an index is one rewrite of a call's data, which no form sees. Where the form is a sum over targets the index
is folded into them, and one term serves every slice. Any other form is built once for each member.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from masolang import ir, limits
from masolang.calls.builtin import Bound
from masolang.calls.operands import Operands
from masolang.compiler.folding import Parts, fold, shares_of
from masolang.compiler.older_forms import hitting
from masolang.compiler.oracles import set_function
from masolang.compiler.site import Site
from masolang.compiler.values import Summand, Value, whose
from masolang.data import arithmetic
from masolang.data.table import Table, signature, size_of
from masolang.functions.concave import SumOfConcave
from masolang.functions.over_slices import SliceSum, WorstCase
from masolang.functions.table import WRAPPERS
from masolang.functions.wrappers import CURVES
from masolang.ir.domain import product_of
from masolang.ir.slices import load_matrix
from masolang.syntax import tree

_WRAPPABLE = ("monotone", "nonnegative", "submodular")
_TARGET_CURVES = (ir.Curve.SQRT, ir.Curve.LOG1P, ir.Curve.MIN)  # those that the language applies to targets as well


def build_term(summand: Summand, site: Site) -> ir.Term:
    """The summand as one term. Each of its fixed indices is at a member."""
    function, arguments = _function(summand, site)
    scale = site.audience * _by_agent(site.taken(_finite_factor(summand, site)), site)
    term = ir.Term(function, scale + 0.0, _scope_of(summand, function, site))
    signed = term.with_signs_inside()
    if signed is not term:
        sign, weights = "-" if np.all(scale <= 0) else "±", arguments["w"]
        is_word = weights.replace(".", "").isalnum() or weights.isidentifier()
        arguments["w"] = sign + (weights if is_word else f"({weights})")
    elif summand.factor_text or summand.negated:
        arguments["scale"] = "-" * summand.negated + f"1{summand.factor_text}".removeprefix("1 * ")
    return ir.Term(signed.function, signed.scale, signed.scope, site.namespace.origin(summand.span, arguments))


def build_slices(value: Value, site: Site, indices: Sequence[ir.Domain]) -> ir.Slices:
    """The value with these indices fixed. The agents' index, if it is among them, comes first."""
    pieces, constant = build_pieces(value, site, indices)
    others = tuple(index for index in indices if index is not site.agents)
    if site.agents in indices:
        return ir.Slices.by_agent(site.agents, others, pieces, constant)
    return ir.Slices(len(site.agents), others, tuple(pieces), constant[0])


def build_pieces(value: Value, site: Site, indices: Sequence[ir.Domain]) -> tuple[list[ir.Piece], ir.Floats]:
    """The pieces of slices over the indices but the agents', and their constants: a row, or one for each agent."""
    others = [index for index in indices if index is not site.agents]
    pieces = [piece for summand in value.summands for piece in _pieces(summand, site, others)]
    constant = np.zeros((1, size_of(others)))
    for table, node in value.constants:
        constant = constant + _constant(site.taken(table), node, site, indices, others)
    if not np.isfinite(constant).all():
        raise site.error(value.constants[-1][1].span, "the data that is added here is too large: it must be finite")
    return pieces, constant


def _constant(
    table: Table, node: tree.Expression, site: Site, indices: Sequence[ir.Domain], others: Sequence[ir.Domain]
) -> ir.Floats:
    if extra := [dim for dim in table.dims if dim not in indices or table.dims.count(dim) > 1]:
        allowed = f"may have only the indices {signature(indices)}" if indices else "must be one number"
        message = f"data beside the terms {allowed}, but this has the indices {signature(table.dims)}"
        hint = site.left_over_hint(extra[0])
        if extra[0] is site.agents and site.keyword != "objective":
            hint = "write `capacity` for a limit on each agent's own set, or add up the data with sum(...)"
        elif extra[0] is site.ground and site.keyword != "total":
            hint = f"modular({site.for_hint(node.span)}) adds it up over the chosen elements, and sum(...) over all"
        raise site.error(node.span, message, hint)
    if not table.is_finite:
        hint = "for no limit, give a number that the terms cannot reach"
        raise site.error(node.span, f"data beside the terms must be finite, but {table.cases(np.isinf)}", hint)
    dims = [site.agents, *others] if site.agents in table.dims else others
    with site.at(node.span):
        values = arithmetic.arrange(table, dims, arithmetic.axes_in(dims, table.dims)).dense()
    return np.asarray(values, np.float64).reshape(-1, size_of(others))


def _pieces(summand: Summand, site: Site, indices: Sequence[ir.Domain]) -> list[ir.Piece]:
    call, varying = summand.call, _indices_in(summand, site)
    builtin = call.builtin if call and summand.inner is None else None
    if site.ground in indices and not (summand.joint or (builtin and builtin.element_weights)):
        message = f"where `{site.ground.name}` is fixed, a term must be `modular`, `size()`, `used()` or `joint`"
        hint = f"to fix a target, give the set a second name, `set other = {site.ground.name}`, and fix `other`"
        raise site.error(summand.span, f"{message}, not `{summand.name}`", hint)
    own = [index for index in indices if index in varying or index is site.ground]
    factor = site.taken(_finite_factor(summand, site))
    with site.at(summand.span):
        if own and call and builtin and (builtin.targets or builtin.element_weights):
            function, parts, weight, arguments = fold(call, site, indices)
            _keep_finite(function, summand, site)
            terms, by_target = [_unscaled(summand, function, arguments, site)], True
            factor = arithmetic.combine(np.multiply, weight, factor)
        elif site.ground in own:
            raise site.error(summand.span, f"`{summand.name}` cannot stand where `{site.ground.name}` is fixed")
        elif own and (curved := _curve_of_loads(summand, site, own)):
            terms, by_target, parts = [curved], True, Parts.of(own)
        else:
            terms, by_target, parts = list(_for_each_member(summand, site, own)), False, Parts.of(own)
        shares = shares_of(parts, factor, indices, site.agents)
    width = parts.count if by_target else 1
    return [
        ir.Piece(term if sign > 0 else replace(term, scale=-term.scale), ir.Incidence(part, width), by_target)
        for sign, side in _by_sign(shares)
        for place, term in enumerate(terms)
        if (part := side if by_target else side[place + parts.count * np.arange(side.shape[0] // parts.count)]).nnz
    ]


def _by_sign(shares: sparse.csr_array) -> Iterator[tuple[int, sparse.csr_array]]:
    for sign in (1, -1):
        side = shares.copy()
        side.data = np.maximum(sign * side.data, 0.0)
        side.eliminate_zeros()
        if side.nnz:
            yield sign, side


def _for_each_member(summand: Summand, site: Site, indices: Sequence[ir.Domain]) -> Iterator[ir.Term]:
    if indices:
        what = f"`{summand.name}` is built once for each member of {signature(indices)}, so it"
        limits.SLICE_TERMS.check(size_of(indices), what, "fix fewer indices")
        limits.DENSE_CELLS.check(size_of(indices) * len(site.ground), what, "fix fewer indices")
    for members in itertools.product(*(range(len(index)) for index in indices)):
        function, arguments = _function(summand, site.fixing(dict(zip(indices, members, strict=True))))
        yield _unscaled(summand, function, arguments, site)


def _unscaled(summand: Summand, function: ir.Function, arguments: dict[str, str], site: Site) -> ir.Term:
    """A linear term keeps one scale for all agents, so that they can share its rows."""
    scale = np.ones(len(site.agents)) if function.shape.holds("modular") else site.audience.astype(np.float64)
    return ir.Term(function, scale, _scope_of(summand, function, site), site.namespace.origin(summand.span, arguments))


def _scope_of(summand: Summand, function: ir.Function, site: Site) -> ir.Scope:
    if summand.counts_once:
        return ir.Scope.TOTAL
    if site.per_agent or len(site.agents) == 1 or function.shape.holds("modular"):
        return ir.Scope.AGENT
    return ir.Scope.TOTAL if summand.call and summand.call.builtin.joins else ir.Scope.UNION


def _indices_in(summand: Summand, site: Site) -> set[ir.Domain]:
    """The indices of the data inside a summand, apart from its own factor."""
    if summand.inner is None:
        return set() if summand.call is None else _argument_indices(summand.call, site)
    tables = [*(each.factor for each in summand.inner.summands), *(table for table, _ in summand.inner.constants)]
    tables += [] if summand.parameter is None else [site.data(summand.parameter)]
    inside = (_indices_in(each, site) for each in summand.inner.summands)
    return {dim for table in tables for dim in table.dims}.union(*inside)


def _argument_indices(call: Bound, site: Site) -> set[ir.Domain]:
    found: set[ir.Domain] = set()
    for key, node in call.given.items():
        if key == "matroid":
            found |= (
                _argument_indices(inner, site)
                if (inner := site.bound(node)) and inner.builtin.kind == "matroid"
                else set()
            )
        elif not call.builtin.parameters[key].options:
            found |= set(site.data(node).dims)
    return found


def _finite_factor(summand: Summand, site: Site) -> Table:
    factor = summand.factor
    if not (factor.is_finite if factor.dims else math.isfinite(factor.item())):
        raise site.error(summand.span, "this term's factor is too large: it must be finite")
    return factor


def _by_agent(table: Table, site: Site) -> ir.Floats:
    return np.asarray(table.dense(), np.float64) if table.dims else np.full(len(site.agents), table.item())


def _function(summand: Summand, site: Site) -> tuple[ir.Function, dict[str, str]]:
    """The summand's function, and the text of each of its arguments."""
    with site.at(summand.span):
        if summand.call is None:
            assert isinstance(summand.node, tree.Name)
            return set_function(summand.node, site.namespace, site.audience if site.per_agent else None), {}
        if summand.inner is None:
            operands = Operands(summand.call, site)
            function, arguments = operands.built(), operands.texts
        elif summand.over:
            slices = build_slices(summand.inner, replace(site, fixed=(*site.fixed, *summand.over)), summand.over)
            is_sum = summand.name == "sum"
            function = SliceSum("sum", slices) if is_sum else WorstCase(summand.name, slices, summand.name == "min")
            arguments = {"e": site.excerpt(summand.call.given["x"].span)}
        else:
            function, arguments = _wrapper(summand, site), _wrapper_texts(summand, site)
        _keep_finite(function, summand, site)
    return function, arguments


def _keep_finite(function: ir.Function, summand: Summand, site: Site) -> None:
    if (rows := function.finite_if(len(site.agents) if site.per_agent else 1, len(site.ground))) is None:
        return
    if site.per_agent and not summand.joint and len(site.agents) > 1:
        scope = ir.Scope.AGENT
    else:
        scope = ir.Scope.UNION if rows.matrix.shared else ir.Scope.TOTAL
    site.imply(hitting(site.ground, rows), scope, summand.span)


def _wrapper_texts(summand: Summand, site: Site) -> dict[str, str]:
    assert summand.call is not None
    texts = {"e": site.excerpt(summand.call.given["x"].span)}
    if summand.parameter is not None:
        texts["p" if summand.name == "pow" else "cap"] = site.excerpt(summand.parameter.span)
    return texts


def _wrapper(summand: Summand, site: Site) -> ir.Function:
    assert summand.inner is not None
    terms = [replace(build_term(each, site), scope=ir.Scope.AGENT) for each in summand.inner.summands]
    inner = ir.Sum(tuple(terms))
    for fact in _WRAPPABLE:
        if len(agents := np.flatnonzero(site.audience & np.logical_not(getattr(inner.shape, fact)))):
            place = next(
                (at for at, term in enumerate(terms) if np.any(site.audience & ~np.asarray(getattr(term.shape, fact)))),
                0,
            )
            cause = ": it has negative weights" if terms[place].function.modular_weights else ""
            message = f"`{summand.name}` needs a nonnegative, monotone, submodular expression, and this is not {fact}"
            hint = (
                "to change what each target pays, apply the curve to the data"
                if terms[place].shape.holds("decreasing", "nonnegative")
                else None
            )
            raise site.error(summand.inner.summands[place].span, message + whose(agents, site) + cause, hint)
    parameter = np.zeros(1)
    if summand.parameter is not None:
        table = site.taken(site.data(summand.parameter))
        parameter = np.where(site.audience, _by_agent(table, site), 1.0) if table.dims else np.array([table.item()])
    core = ir.Sum(ir.Sum.of(terms).terms)
    return WRAPPERS[summand.name](core, ir.PerAgent(parameter[:, None]), len(site.ground))


def _curve_of_loads(summand: Summand, site: Site, indices: Sequence[ir.Domain]) -> ir.Term | None:
    """A wrapper of modular terms as one function whose targets are the members of the indices, so it stays sparse."""
    if summand.inner is None or summand.over or any(each.inner for each in summand.inner.summands):
        return None
    k, n, width = len(site.agents), len(site.ground), size_of(indices)
    if not all(each.call and each.call.builtin.element_weights for each in summand.inner.summands):
        return None
    curve = CURVES.get(summand.name)
    pieces = build_pieces(summand.inner, site, indices)[0] if curve in _TARGET_CURVES else []
    if curve is None or not pieces or not all(piece.linear for piece in pieces):
        return None
    amounts = load_matrix(pieces, k, n, width)
    if np.any(amounts.values.data < 0):
        return None
    caps = np.zeros((1, width))
    if summand.parameter is not None:
        caps = _constant(
            site.taken(site.data(summand.parameter)), summand.parameter, site, [site.agents, *indices], indices
        )
    name = "features" if summand.parameter is None else "saturated_coverage"
    function = SumOfConcave(
        name, amounts, ir.PerAgent.constant(1, width), product_of(indices), curve, ir.PerAgent(np.maximum(caps, 0.0))
    )
    return _unscaled(summand, function, {}, site)
