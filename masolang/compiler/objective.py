"""The terms of an `objective` statement."""

from __future__ import annotations

from functools import partial

from masolang import ir
from masolang.compiler.site import Site
from masolang.compiler.terms import build_term
from masolang.compiler.values import Value, check_directions, read_terms
from masolang.errors import Diagnostic
from masolang.syntax.tree import Expression, Objective


def objective_terms(statement: Objective, site: Site, better: int | None) -> list[ir.Term]:
    """`better` is 1 when maximizing and -1 when minimizing, or None if the model fails to say which.

    Each term is a result of its own, so new data for one of them leaves the others as they are.
    """
    namespace, span, place = site.namespace, statement.span, f"at {statement.span.start}"

    def summands() -> tuple[Value, list[Diagnostic]]:
        return namespace.part(("summands", place), span, partial(_read, statement.value, site, better))

    def build(position: int) -> tuple[ir.Term, list[ir.Constraint], list[Diagnostic]]:
        own = site.afresh()
        return build_term(summands()[0].summands[position], own), own.implied, own.warnings

    value, warnings = summands()
    site.warnings.extend(warnings)
    terms = []
    for position in range(len(value.summands)):
        term, implied, warnings = namespace.part((f"term {position}", place), span, partial(build, position))
        terms.append(term)
        site.implied.extend(implied)
        site.warnings.extend(warnings)
    return terms


def _read(node: Expression, site: Site, better: int | None) -> tuple[Value, list[Diagnostic]]:
    site = site.afresh()
    site.namespace.rest_on_roles()
    value = read_terms(node, site)
    if better is not None:
        check_directions(value, better, site)
        _warn_if_minimized(value, better, site)
    return value, site.warnings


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
