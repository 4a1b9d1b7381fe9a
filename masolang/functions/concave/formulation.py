"""The algebra of a curve of each target's load."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from masolang.algebra.curves import Bend, above_curve, under_curve
from masolang.algebra.entries import sums
from masolang.algebra.expressions import Bounds, Expr
from masolang.algebra.loads import ModularLoad, above_cap, under_cap
from masolang.algebra.site import Site
from masolang.algebra.tables import LazyTable, Tables, given
from masolang.ir import Curve, Domain, Incidence, PerAgent


def curve_tables(ground: Domain, targets: Domain, matrix: Incidence, curve: Curve, parameter: PerAgent) -> Tables:
    def alone() -> Incidence:
        blocks = len(parameter.dense) if matrix.shared else 1
        values = sparse.csr_array(sparse.vstack([matrix.csr] * blocks), copy=True)
        agent = np.repeat(np.arange(values.shape[0]) // matrix.n, np.diff(values.indptr))
        values.data = curve(values.data, parameter.at(agent, values.indices))
        return Incidence(values, matrix.n)

    by_agent, meaning = not (matrix.shared and parameter.shared), "the value of each element by itself"
    return {
        "parameter": given(parameter, targets),
        "hazard": given(matrix, ground, targets, meaning="-log(1 - p), so that 1 - Π(1 - p) is 1 - exp(-Σ hazard)"),
        "alone": LazyTable((ground, targets), by_agent, alone, meaning, pattern=matrix),
    }


def curve_of_loads(site: Site, curve: Curve, parameter: PerAgent, wanted: PerAgent) -> Expr:
    if curve is Curve.SPLIT:
        return _hyperedges(site, parameter, wanted)
    if curve is Curve.MIN:
        clipped = site.data("alone", "matrix" if site.under else "entries", "vt", default="capped_amount")
        load = ModularLoad(site, clipped, wanted)
        if site.under:
            return under_cap(load, site.data("parameter", "limit", "t", named="cap"), parameter)
        return above_cap(load, parameter)
    amounts = site.data("hazard" if curve is Curve.SATURATE else "amount", "matrix", "vt")
    bend = Bend(ModularLoad(site, amounts, wanted), curve, parameter)
    return under_curve(bend, site.data("alone", "matrix", "vt")) if site.under else above_curve(bend)


def _hyperedges(site: Site, sizes: PerAgent, wanted: PerAgent) -> Expr:
    """Whether a hyperedge has some members inside the set and some outside."""
    member = site.data("amount", "matrix" if site.under else "entries", "vt", named="member")
    inside, name = ModularLoad(site, member, wanted), member.indices[-1].set.domain.name
    groups = inside.groups
    split = site.variable("split", groups, f"whether the {name} is cut")
    if site.under:
        size = site.data("parameter", "limit", "t", default="members")
        site.rows("some_inside", split, "<=", inside.expr, within=groups)
        site.rows("some_outside", split + inside.expr, "<=", size, within=groups)
        return split

    def possible() -> Bounds:
        return Bounds(0, sums(inside.alone.row, inside.alone.value, inside.size) >= inside.numbers(sizes))

    whole = site.variable("whole", groups, "whether all its members are in the set", bounds=possible)
    site.rows("whole_only_if", whole, "<=", site.held, member, within=groups)
    site.rows("split_if", site.held, "<=", whole + split, member, within=groups)
    return split
