"""The algebra of a worst case: one variable that every slice bounds."""

from __future__ import annotations

import numpy as np

from masolang.algebra.expressions import Bounds, Expr
from masolang.algebra.site import Site
from masolang.algebra.slices import slice_values
from masolang.algebra.terms import sites_of
from masolang.ir import PerAgent, Scope
from masolang.ir.slices import Slices


def worst_case(site: Site, slices: Slices, least: bool) -> Expr:
    if not least and (greatest := _greatest_part(site, slices)) is not NotImplemented:
        return greatest
    values = slice_values(site, slices, site.under)
    value = values.value
    if slices.constant.any() or site.algebra.any_data:
        value += values.numbers(site, "constant", slices.constant, "weight")

    def bounds() -> Bounds:
        lower, upper = site.evaluator.range_of(value, site.support(values.indices))
        pick = np.min if least else np.max
        return Bounds(pick(lower), pick(upper), site.evaluator.step_of(value, site.source))

    word, relation = ("least", "<=") if least else ("greatest", ">=")
    worst = site.variable(word, (), f"the {word} of the cases", "free", bounds)
    site.rows(f"{word}_of_all", worst, relation, value)
    return worst


def _greatest_part(site: Site, slices: Slices) -> Expr:
    """Where each slice is one target of one function, that function may know a stronger formulation."""
    piece = slices.pieces[0] if len(slices.pieces) == 1 else None
    formulate = piece.targets.formulate_greatest if piece and piece.by_target else None
    if piece is None or formulate is None or np.any(piece.term.scale <= 0):
        return NotImplemented
    sharing = slices.k if piece.shares.shared and piece.term.scope is Scope.AGENT else 1
    if sharing * np.bincount(piece.shares.csr.indices).max(initial=0) > 1:
        return NotImplemented
    ((_, own),) = sites_of(site.algebra, piece.term, under=False)
    wanted = PerAgent(piece.shares.csr.sum(axis=1).reshape(-1, piece.shares.n))
    return formulate(own, wanted, piece, slices.constant)
