"""Rows for every family, on the union or on each agent's set."""

from __future__ import annotations

import numpy as np

from masolang.families.bases import Bases
from masolang.families.independent import Independent
from masolang.families.independent_set import IndependentSet
from masolang.families.matching import Matching
from masolang.families.matroids.graphic import Graphic
from masolang.families.matroids.transversal import Transversal
from masolang.families.one_of import OneOf
from masolang.families.oracle import OracleFamily
from masolang.families.path import Path
from masolang.families.perfect_matching import PerfectMatching
from masolang.families.spanning_tree import SpanningTree
from masolang.families.st_cut import StCut
from masolang.families.vertex_cover import VertexCover
from masolang.ir import Constraint, Family, Matroid, Origin
from masolang.ir.lifted import LiftedRows
from masolang.relaxations import networks
from masolang.relaxations.builder import Builder, entries, nonzeros, summed, taken, written
from masolang.relaxations.formulation import Axis
from masolang.relaxations.graph_cuts import Cliques, OddSets
from masolang.relaxations.rank_cuts import Maximality, RankCuts
from masolang.relaxations.scope import Scope

# What a family's rows sum: the argument that holds the coefficients, and those that hold the two limits.
_WORDS = {
    "knapsack": ("size", "least", "limit"),
    "hitting_set": ("member", "demand", "most"),
    "cardinality": ("", "min", "max"),
}


def takers(builder: Builder) -> None:
    """Disjointness, `family all`, `family require` and `copies`."""
    lifted, problem = builder.lifted, builder.problem
    limited = lifted.most < lifted.offers
    kept = (lifted.least > 0) | limited
    elements, pairs = np.flatnonzero(kept), np.flatnonzero(kept[lifted.element])
    lower = np.where(lifted.least > 0, lifted.least, -np.inf)[kept]
    upper = np.where(limited | (lifted.least == lifted.most), lifted.most, np.inf)[kept]
    demands = [c.origin for c in problem.constraints if c.agents is None and c.family.name in ("all", "require")]
    origin = problem.copies.origin if problem.copies else demands[0] if demands else Origin(text="disjointness")
    formula = _between(summed(builder.agent_axes(elements)) + builder.x, lower, upper, "least", "most")
    parts = entries(np.searchsorted(elements, lifted.element[pairs]), pairs)
    axes = (builder.element_axis(elements),)
    builder.rows("takers", formula, origin, axes, len(elements), parts, lower=lower, upper=upper)


def _between(body: str, lower: np.ndarray, upper: np.ndarray, least: str, most: str) -> str:
    def shown(limits: np.ndarray, name: str) -> str:
        if not np.isfinite(limits).any():
            return ""
        unnamed = name in ("least", "most", "min", "max", "limit")
        return f"{limits[0]:.9g}" if unnamed and np.all(limits == limits[0]) else name

    low, high = shown(lower, least), shown(upper, most)
    if np.array_equal(lower, upper):
        return f"{body} = {high}"
    return f"{body} ≥ {low}" if not high else f"{low} ≤ {body} ≤ {high}" if low else f"{body} ≤ {high}"


def linear_rows(builder: Builder, rows: LiftedRows) -> None:
    constraint, index = rows.constraint, rows.rows.index
    name, origin, upper = constraint.family.name, constraint.origin, rows.upper
    axes = builder.agent_axes(rows.agent) if constraint.agents is not None else ()
    union = summed(builder.agent_axes(rows.agent)) if constraint.agents is None else ""
    data, least, most = _WORDS.get(name, ("", "least", "most"))
    body = f"{union}Σ_{builder.element} {f'{written(origin, data)} · ' if data else ''}{builder.x}"
    if index is not None:
        axes = (*axes, builder.target_axis(index, rows.index))
        among = "at or next to" if index is builder.problem.ground and name == "bases" else "∈"
        body = body if data else f"{union}Σ_{{{builder.element} {among} {axes[-1].name}}} {builder.x}"
        if name == "closure":
            first, second = (builder.x.replace(f"{builder.element}]", f"{end}]") for end in ("first", "second"))
            body = f"{union}({first} - {second})"
    formula = _between(body, rows.lower, upper, written(origin, least), written(origin, most))
    if name == "knapsack":
        upper = rows.rows.ceiling(upper, rows.index)
        upper = np.floor(upper) if np.all(rows.matrix.data == np.rint(rows.matrix.data)) else upper
    limits = {"lower": rows.lower, "upper": upper}
    builder.rows(name, formula, origin, axes, len(upper), nonzeros(rows.matrix), source=rows, **limits)


def beyond_rows(builder: Builder, constraint: Constraint) -> None:
    """What a family's own linear rows leave unsaid, and cuts that tighten them."""
    family, scope = constraint.family, Scope.of(builder, constraint)
    if isinstance(family, Bases):
        if not family.linear and None in family.ranks:
            formula = f"Σ_{{{builder.element} ∉ S}} {scope.text} ≥ 1 for each S that is not maximal"
            name = builder.name("maximal_cuts")
            builder.separators.append(Maximality(name, formula, scope.origin, True, scope, family.system))
        family = family.system
    _structure(builder, scope, family)


def _structure(builder: Builder, scope: Scope, family: Family) -> None:
    match family:
        case Independent() if not family.linear:
            independent(builder, scope, family.matroid)
        case OracleFamily():
            _rank_cuts(builder, scope, family)
        case OneOf():
            _one_of(builder, scope, family)
        case SpanningTree():
            networks.forest(builder, scope, family.graph)
        case Path():
            networks.path(builder, scope, family)
        case StCut():
            networks.st_cut(builder, scope, family)
        case Matching() | PerfectMatching():
            formula = f"Σ_{{{builder.element} inside S}} {scope.text} ≤ (|S| - 1) / 2 for each odd set S of nodes"
            required = isinstance(family, PerfectMatching) and not builder.integer
            name = builder.name("odd_set_cuts")
            builder.separators.append(OddSets(name, formula, scope.origin, required, scope, family.graph))
        case IndependentSet() | VertexCover():
            cover = isinstance(family, VertexCover)
            formula = f"Σ_{{{builder.element} ∈ S}} {scope.text} {'≥ |S| - 1' if cover else '≤ 1'} for each clique S"
            pairs = family.edge if isinstance(family, VertexCover) else family.conflict
            name = builder.name("clique_cuts")
            builder.separators.append(Cliques(name, formula, scope.origin, False, scope, pairs, cover))


def independent(builder: Builder, scope: Scope, matroid: Matroid) -> None:
    """Keep each set in the matroid's polytope."""
    if (rows := matroid.rows) is not None:
        width = rows.matrix.width
        axes, size = scope.axes, scope.count
        body = f"Σ_{builder.element} {scope.text}"
        if rows.index is not None:
            axes, size = scope.by(builder.target_axis(rows.index, np.arange(width)))
            body = f"Σ_{{{builder.element} ∈ {axes[-1].name}}} {scope.text}"
        limit = rows.upper.at(np.repeat(scope.agents, width), np.tile(np.arange(width), scope.count))
        counts = scope.totals(rows.matrix)
        builder.rows(
            matroid.name, f"{body} ≤ limit", scope.origin, axes, size, counts, upper=np.minimum(limit, scope.n)
        )
    elif isinstance(matroid, Graphic):
        networks.forest(builder, scope, matroid.graph)
    elif isinstance(matroid, Transversal):
        _transversal(builder, scope, matroid)
    else:
        _rank_cuts(builder, scope, Independent("matroid", builder.problem.ground, matroid))


def _rank_cuts(builder: Builder, scope: Scope, family: Independent | OracleFamily) -> None:
    formula = f"Σ_{{{builder.element} ∈ S}} {scope.text} ≤ rank(S) for each set S"
    builder.separators.append(RankCuts(builder.name("rank_cuts"), formula, scope.origin, True, scope, family))


def _transversal(builder: Builder, scope: Scope, matroid: Transversal) -> None:
    (member, slot, _), origin, width = scope.data(matroid.fits), scope.origin, matroid.fits.width
    by_element, size = scope.by(builder.element_axis(np.arange(scope.n)))
    slots = builder.target_axis(matroid.slots, np.arange(width))
    axes = (*taken(by_element, member), slots._replace(ids=slot))
    matched = builder.columns("matched", f"whether the {builder.element} takes the slot", origin, axes, len(slot))
    this = builder.at(matched)
    parts = scope.holds, entries(member, matched.ids, -1)
    builder.rows("has_slot", f"{scope.text} ≤ Σ_{slots.name} {this}", origin, by_element, size, *parts)
    used = entries(member // scope.n * width + slot, matched.ids)
    builder.rows("slot_used_once", f"Σ_{builder.element} {this} ≤ 1", origin, *scope.by(slots), used, upper=1)


def _one_of(builder: Builder, scope: Scope, family: OneOf) -> None:
    """A convex combination of the options is a set only if it is one of them."""
    (member, option, value), origin, width = scope.data(family.option), scope.origin, family.option.width
    options: Axis = builder.target_axis(family.options, np.arange(width))
    picked = builder.columns("picked", "whether the set is this option", origin, *scope.by(options), binary=True)
    this, owners = builder.at(picked), np.repeat(np.arange(scope.count), width)
    formula, total = f"Σ_{options.name} {this} = 1", entries(owners, picked.ids)
    builder.rows("one_option", formula, origin, scope.axes, scope.count, total, lower=1, upper=1)
    formula = f"{scope.text} = Σ_{options.name} {written(origin, 'option')} · {this}"
    parts = scope.holds, entries(member, picked.start + member // scope.n * width + option, -value)
    builder.rows("as_picked", formula, origin, *scope.by(builder.element_axis(np.arange(scope.n))), *parts, lower=0)
