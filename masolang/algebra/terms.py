"""The algebra of a term of any sign and scope. Its function writes the algebra for one side of its value."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from masolang.algebra.builder import Algebra
from masolang.algebra.expressions import Expr, Negative, Source, added, total
from masolang.algebra.names import excerpt
from masolang.algebra.site import Site
from masolang.algebra.tables import by_agent
from masolang.algebra.values import by_values
from masolang.ir import Domain, PerAgent, Scope, Term


def formulated_terms(stated: Iterable[Term]) -> list[Term]:
    """The terms in core forms, except where a stated form has a better formulation than those."""
    return [each for term in stated for each in ((term,) if term.function.formulated_as_stated else term.expanded())]


def sites_of(algebra: Algebra, term: Term, under: bool, outer: Site | None = None) -> list[tuple[int, Site]]:
    """A site for the agents that add the function, and one for those that subtract it, each with its sign.

    A term inside a wrapper is about the sets of the `outer` site.
    """
    part, scope = algebra.catalog.of_term(term), outer.scope if outer else term.scope
    several = scope is Scope.AGENT and algebra.lifted.k > 1
    scale = term.scale if several else term.scale[:1]
    if outer is not None and outer.source.agents is not None:
        scale = scale * outer.source.agents
    sites = []
    for sign in [sign for sign in (1, -1) if np.any(sign * scale > 0)] or [1] * algebra.any_data:
        part = algebra.catalog.again(part) if part in algebra.formulated else part
        algebra.formulated.add(part)
        marked = sign * scale > 0
        source = Source(term.origin, excerpt(term.origin.text), marked if marked.any() and not marked.all() else None)
        sites.append((sign, Site.of(algebra, part, source, scope, under == (sign > 0))))
    return sites


def value_of(
    algebra: Algebra,
    term: Term,
    under: bool,
    outer: Site | None = None,
    summed: bool = False,
    targets: PerAgent | None = None,
    cases: Domain | None = None,
) -> Expr:
    """The term's value for each agent or, if `summed`, in all.

    With `targets`, it is each target's unweighted value, at least for the agents and targets where that is not 0.
    """
    algebra.run.check()
    function, values = term.function, []
    for sign, site in sites_of(algebra, term, under, outer):
        if targets is not None and function.target_sum:
            value = function.target_sum.formulate_targets(replace(site, cases=cases), targets)
        else:
            value = function.formulate(site)
            value = by_values(site, function) if value is NotImplemented else value
        value = _scaled(site, value, term, sign)
        value = total(value.free, value) if summed else value
        named = site.define(f"{function.name}_term", -value if isinstance(value, Negative) else value)
        values.append(-named if isinstance(value, Negative) else named)
    return added(values)


def _scaled(site: Site, value: Expr, term: Term, sign: int) -> Expr:
    """The table's name tells the signs, so that a script whose multiplier has changed sign finds none."""
    scale = sign * (term.scale if site.own else term.scale[:1])
    if not np.all(scale == 1):
        name = ("scale" if sign > 0 else "-scale") + ("" if np.all(scale >= 0) else ", where positive")
        table = by_agent(np.maximum(scale, 0))
        value = value.times(site.table(name, table, "weight", site.own if table.by_agent else (), "scale"))
    return value if sign > 0 else -value
