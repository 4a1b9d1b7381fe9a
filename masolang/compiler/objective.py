"""The terms of an `objective` statement."""

from __future__ import annotations

from masolang import ir
from masolang.compiler.site import Site
from masolang.compiler.terms import build_term
from masolang.compiler.values import Value, check_directions, read_terms
from masolang.syntax.tree import Expression


def objective_terms(node: Expression, site: Site, better: int | None) -> list[ir.Term]:
    """`better` is 1 when maximizing and -1 when minimizing, or None if the model fails to say which."""
    value = read_terms(node, site)
    if better is not None:
        check_directions(value, better, site)
        _warn_if_minimized(value, better, site)
    return [build_term(summand, site) for summand in value.summands]


def _warn_if_minimized(value: Value, better: int, site: Site) -> None:
    for each in value.summands:
        if each.inner is None and not (each.call and each.call.builtin.if_minimized):
            continue
        extent = each.factor.extent
        for direction, applies in ((better, extent.ceiling > 0), (-better, extent.floor < 0)):
            if applies and each.inner is not None:
                _warn_if_minimized(each.inner, direction, site)
            elif applies and direction < 0 and each.call and (warning := each.call.builtin.if_minimized):
                site.warnings.append(site.namespace.source.warning(each.span, *warning))
