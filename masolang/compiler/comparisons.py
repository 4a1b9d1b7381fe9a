"""A statement that compares two values, repeated for each member of some indices."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from masolang import ir
from masolang.compiler.older_forms import full_cover, older_form
from masolang.compiler.site import Site
from masolang.compiler.terms import build_pieces
from masolang.compiler.values import Value, check_directions, fixed_indices, read_value
from masolang.families.comparison import Comparison
from masolang.ir.slices import load_matrix
from masolang.syntax import tree

_GREATER_SIDE = {">=": 1, "<=": -1, "==": 0}  # 1 where more on the left is better


def comparison(node: tree.Binary, each: Sequence[tree.Name], site: Site) -> ir.Constraint:
    if node.operator not in _GREATER_SIDE:
        hint = "for whole numbers, `a < b` is `a <= b - 1`" if node.operator != "!=" else None
        raise site.error(node.span, f"terms are compared by `<=`, `>=` or `==`, not by `{node.operator}`", hint)
    site = replace(site, fixed=_repeated_over(each, site))
    left, right = read_value(node.left, site), read_value(node.right, site)
    check_directions(left, _GREATER_SIDE[node.operator], site)
    check_directions(right, -_GREATER_SIDE[node.operator], site)
    left, right, site = _without_worst_case(left, right, site)
    by_agent = site.keyword == "capacity" or site.agents in site.fixed
    family = _compared(left, node.operator, right, site, by_agent)
    is_one_set = not site.per_agent or len(site.agents) == 1 or (family.loads is not None and family.loads.shared)
    scope = ir.Scope.AGENT if by_agent else ir.Scope.UNION if is_one_set else ir.Scope.TOTAL
    origin = site.namespace.origin(node.span, {})
    older = (
        older_form(site.ground, family.rows[0], scope)
        if family.rows
        else full_cover(site.ground, family.slice_limits, scope)
    )
    if older is not None:
        return ir.Constraint(older, scope, site.audience, origin, stated=family)
    return ir.Constraint(family, scope, site.audience, origin)


def _repeated_over(each: Sequence[tree.Name], site: Site) -> tuple[ir.Domain, ...]:
    if not each:
        return ()
    indices = fixed_indices(each, site, "`for each`")
    for name, index in zip(each, indices, strict=True):
        if site.keyword != "total" and index in (site.agents, site.ground):
            hint = f"write `total for each {index.name}: ...`"
            if index is site.agents and site.keyword == "capacity":
                hint = f"`capacity` holds for each {index.name} already, so leave it out"
            raise site.error(name.span, f"only `total` can fix `{index.name}`", hint)
    return indices


def _without_worst_case(left: Value, right: Value, site: Site) -> tuple[Value, Value, Site]:
    """A worst case that is the only term meets its limit exactly if each of its slices does."""
    summands = [*left.summands, *right.summands]
    if len(summands) != 1 or not (only := summands[0]).over or only.name == "sum" or site.ground in site.fixed:
        return left, right, site
    assert only.inner is not None
    inner = only.inner.times(only.factor)
    side = left if left.summands else right
    for table, _ in [*left.constants, *right.constants]:
        if not set(table.dims) <= set(site.fixed):
            return left, right, site  # an error, which is reported in the terms that were written
    opened = Value(inner.summands, inner.constants + side.constants)
    site = replace(site, fixed=(*site.fixed, *only.over))
    return (opened, right, site) if side is left else (left, opened, site)


def _compared(left: Value, operator: str, right: Value, site: Site, by_agent: bool) -> Comparison:
    k, n = len(site.agents), len(site.ground)
    others = tuple(index for index in site.fixed if index is not site.agents)
    built = [build_pieces(side, site, (site.agents, *others) if by_agent else others) for side in (left, right)]
    first, second = (
        ir.Slices.by_agent(site.agents, others, pieces, constant)
        if by_agent
        else ir.Slices(k, others, tuple(pieces), constant[0])
        for pieces, constant in built
    )
    pieces = [*built[0][0], *(piece.negated() for piece in built[1][0])] if first.pieces else built[1][0]
    loads = load_matrix(pieces, k, n, built[0][1].shape[1]) if all(piece.linear for piece in pieces) else None
    return Comparison("comparison", site.ground, first, operator, second, site.audience if by_agent else None, loads)
