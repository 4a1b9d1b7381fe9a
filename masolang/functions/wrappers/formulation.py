"""The algebra of a curve around a whole expression."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from masolang.algebra.curves import Bend, above_curve, under_curve
from masolang.algebra.expressions import Expr, Ref
from masolang.algebra.loads import Load, ModularLoad, WrappedLoad, above_cap, under_cap
from masolang.algebra.site import Site
from masolang.algebra.tables import LazyTable, Listed, Tables, given
from masolang.ir import Curve, Domain, PerAgent, Sum

_ALONE = "the value of each element by itself"
_PARAMETERS = {Curve.MIN: "cap", Curve.POW: "p", Curve.LOG: "floor"}


def wrapper_tables(ground: Domain, inner: Sum, curve: Curve, parameter: PerAgent) -> Tables:
    tables = {"parameter": given(parameter)}
    parts = [(term.scale, weights) for term in inner.terms if (weights := term.function.modular_weights)]
    if len(parts) < len(inner.terms):
        return tables
    by_agent = any(not weights.shared or np.any(scale != scale[0]) for scale, weights in parts)

    def amounts(k: int) -> sparse.csr_array:
        """With k rows. Only a pair that is not allowed can have a sum below 0."""
        rows = [sparse.csr_array(weights.values)[np.arange(k) * (not weights.shared)] for _, weights in parts]
        scaled = [sparse.diags_array(scale[:k]) @ own for (scale, _), own in zip(parts, rows, strict=True)]
        return sparse.csr_array(sum(scaled, sparse.csr_array((k, len(ground)))).maximum(0))

    def alone(k: int) -> PerAgent:
        values = amounts(k)
        agent = np.repeat(np.arange(k), np.diff(values.indptr))
        values.data = curve(values.data, parameter.at(agent, np.zeros_like(agent)))
        return PerAgent(values)

    k, varies = len(parts[0][0]) if parts else 1, by_agent or not parameter.shared
    return tables | {
        "amount": LazyTable((ground,), by_agent, lambda: PerAgent(amounts(k if by_agent else 1))),
        "alone": LazyTable((ground,), varies, lambda: alone(k if varies else 1), _ALONE),
    }


def wrapped(site: Site, inner: Sum, curve: Curve, parameter: PerAgent) -> Expr:
    modular = "amount" in site.part.tables
    load: Load
    if not modular:
        load = WrappedLoad(site, inner)
    elif curve is Curve.MIN:
        load = ModularLoad(site, site.data("alone", "weight", "v", default="capped_weight"))
    else:
        load = ModularLoad(site, site.data("amount", "weight", "v", default=_name_of(inner)))
    if not site.under:
        if curve is Curve.MIN and isinstance(load, ModularLoad):
            return above_cap(load, parameter)
        return above_curve(Bend(load, curve, parameter))
    shown = site.data("parameter", "limit", named=_PARAMETERS[curve]) if curve in _PARAMETERS else None
    if curve is Curve.MIN and shown is not None:
        return under_cap(load, shown, parameter)
    bend = Bend(load, curve, parameter, shown)
    return under_curve(bend, _alone(bend, load) if isinstance(load, WrappedLoad) else site.data("alone", "weight", "v"))


def _name_of(inner: Sum) -> str:
    written = [term.origin.arguments.get("w", "") if np.all(term.scale == 1) else "" for term in inner.terms]
    return written[0] if len(written) == 1 and written[0].isidentifier() else "amount"


def _alone(bend: Bend, load: WrappedLoad) -> Ref:
    site = load.site

    def gains() -> Listed:
        empty, owner = load.empty[site.set_of], site.set_of
        return site.by_pair(bend(empty + np.maximum(load.marginals.first, 0), owner) - bend(empty, owner))

    return site.listed("alone", "weight", site.held.indices, gains, _ALONE)
