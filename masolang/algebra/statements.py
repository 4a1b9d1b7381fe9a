"""The algebra of a whole model, statement by statement, and of a family that writes none of its own."""

from __future__ import annotations

import numpy as np

from masolang import ir
from masolang.algebra.builder import Algebra
from masolang.algebra.expressions import Number, Rows, Source, added
from masolang.algebra.names import excerpt
from masolang.algebra.set_cuts import System, by_rank_cuts, by_refusals
from masolang.algebra.site import Site
from masolang.algebra.tables import given, single_column
from masolang.algebra.terms import formulated_terms, value_of
from masolang.ir import Constraint, Family, Scope

_WORDS = {Scope.UNION: "family", Scope.AGENT: "capacity", Scope.TOTAL: "total"}


def write_model(algebra: Algebra) -> Algebra:
    problem = algebra.problem
    _add_sharing(algebra)
    for constraint in problem.constraints:
        algebra.run.check()
        add_family(_site_of(algebra, constraint), constraint.family)
    terms = formulated_terms(problem.objective.stated.terms)
    algebra.objective = added([value_of(algebra, term, problem.maximize, summed=True) for term in terms])
    return algebra


def _add_sharing(algebra: Algebra) -> None:
    """Disjointness, or the `copies` that takes its place."""
    copies = algebra.problem.copies
    if copies is None:
        if algebra.lifted.k > 1:
            algebra.add(algebra.source, Rows(algebra.names.new("disjoint"), algebra.union, "<=", Number(1)))
        return
    source = Source(copies.origin, f"family {excerpt(copies.origin.text)}")
    site = Site.of(algebra, algebra.catalog.of_copies(copies), source, Scope.UNION)
    if copies.least.any() or site.written("min"):
        site.rows("enough_copies", site.held, ">=", site.data("min", "limit", "v", default="min_copies"))
    site.rows("few_copies", site.held, "<=", site.data("max", "limit", "v", default="max_copies"))


def _site_of(algebra: Algebra, constraint: Constraint) -> Site:
    part, text = algebra.catalog.of_constraint(constraint), excerpt(constraint.origin.text)
    some = None if constraint.scope is not Scope.AGENT or constraint.agents.all() else constraint.agents
    head = _WORDS[constraint.scope] if some is None else "capacity for ...:"
    source = Source(constraint.origin, f"{text} is finite" if constraint.implied else f"{head} {text}", some)
    if some is None:
        return Site.of(algebra, part, source, constraint.scope)
    return Site(algebra, part, source, Scope.AGENT, algebra.x.at(algebra.i, algebra.some_agents(part)))


def add_family(site: Site, family: Family) -> None:
    if family.formulate(site) is not NotImplemented:
        return
    for rows in family.rows:
        add_rows(site, rows)
    if family.linear:
        return
    if family.packing is family and site.scope is not Scope.TOTAL:
        by_rank_cuts(site, System(family.packing.builder, family.contains, family.p))
    else:
        by_refusals(site, family)


def add_matroid(site: Site, matroid: ir.Matroid) -> None:
    """Keep each set in the matroid's polytope."""
    if matroid.formulate(site) is not NotImplemented:
        return
    if matroid.rows is not None:
        add_rows(site, matroid.rows)
    else:
        by_rank_cuts(site, System(matroid.builder, matroid.independent, lambda _: 1))


def add_rows(site: Site, rows: ir.Rows) -> None:
    """Linear rows just as the family stores them."""
    ground, number = site.algebra.problem.ground, len(site.part.tables)
    by_row = () if rows.index is None else (rows.index,)
    tables = {
        "amount": given(rows.matrix, ground, *by_row) if by_row else single_column(rows.matrix, ground),
        "least": given(rows.lower, *by_row),
        "most": given(rows.upper, *by_row),
    }
    names = {name: f"{name} {number}" if number else name for name in tables}
    site.part.tables.update({names[name]: table for name, table in tables.items()})
    letter = "t" if by_row else ""
    load = site.load(site.data(names["amount"], "matrix" if by_row else "weight", f"v{letter}", default="amount"))
    for name, relation, limit in (("least", ">=", rows.lower), ("most", "<=", rows.upper)):
        if np.isfinite(limit.dense).any():
            site.limit(load, relation, site.data(names[name], "limit", letter, default=name), rows)
