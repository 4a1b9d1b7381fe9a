"""The algebra of slices: each piece's parts, routed to the slices that they count in."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from masolang.algebra.expressions import Expr, Indices, Ref, Role, added, total
from masolang.algebra.site import Site
from masolang.algebra.tables import LazyTable, given, vector
from masolang.algebra.terms import formulated_terms, value_of
from masolang.ir import Floats, PerAgent
from masolang.ir.slices import Piece, Slices


class SliceValues(NamedTuple):
    """The slices without their constants. `indices` holds the one index that tells them apart, if there are several."""

    value: Expr
    indices: Indices

    def numbers(self, site: Site, name: str, values: Floats, role: Role = "limit") -> Ref:
        """Use a table with a number for each slice."""
        by_agent = any(index.is_agent for index in self.indices)
        table = vector(values[:, None]) if by_agent else vector(values, *(index.set.domain for index in self.indices))
        return site.table(name, table, role, self.indices)


def slice_values(site: Site, slices: Slices, under: bool) -> SliceValues:
    algebra = site.algebra
    pieces = [replace(piece, term=term) for piece in slices.pieces for term in formulated_terms([piece.term])]
    pieces = [piece for piece in pieces if algebra.any_data or piece.term.scale.any()]
    weights = [PerAgent(piece.shares.csr.sum(axis=1).reshape(-1, max(piece.shares.n, 1))) for piece in pieces]
    parts = [
        value_of(algebra, piece.term, under, targets=weight if piece.by_target else None, cases=slices.labels)
        for piece, weight in zip(pieces, weights, strict=True)
    ]
    indices = _own_index(slices, pieces, parts)
    if indices is None:
        j = algebra.index("j", slices.labels)
        return SliceValues(added([_routed(site, *each, (j,)) for each in zip(pieces, parts, strict=True)]), (j,))
    return SliceValues(added([_weighted(site, *each, indices) for each in zip(weights, parts, strict=True)]), indices)


def _own_index(slices: Slices, pieces: list[Piece], parts: list[Expr]) -> Indices | None:
    """No index for one slice, or the agents' or the targets' if each of those is a slice. Otherwise None."""
    if len(slices) == 1:
        return ()
    for index in parts[0].free if parts else ():
        if index.set.domain.labels is slices.labels.labels and all(
            index in part.free and _goes_to_its_own(piece, index.is_agent)
            for piece, part in zip(pieces, parts, strict=True)
        ):
            return (index,)
    return None


def _goes_to_its_own(piece: Piece, by_agent: bool) -> bool:
    shares = piece.shares.csr.tocoo()
    agent, part = np.divmod(shares.row, max(piece.shares.n, 1))
    return np.array_equal(shares.col, agent if by_agent else part) and not (by_agent and piece.shares.shared)


def _weighted(site: Site, weight: PerAgent, part: Expr, kept: Indices) -> Expr:
    """A part that counts in one slice only needs a weight."""
    targets = tuple(index for index in part.free if not index.is_agent)
    if not np.all(weight.dense == 1) or (targets and site.algebra.any_data):
        agents = () if weight.shared else tuple(index for index in part.free if index.is_agent)
        table = given(weight, *(index.set.domain for index in targets))
        part = part.times(site.table(f"weight {len(site.part.tables)}", table, "weight", (*agents, *targets), "weight"))
    return total(tuple(index for index in part.free if index not in kept), part)


def _routed(site: Site, piece: Piece, part: Expr, slots: Indices) -> Expr:
    shares = piece.shares
    listed = tuple(index for index in part.free if not (index.is_agent and shares.shared))
    axes = tuple(index.set.domain for index in (*listed, *slots) if not index.is_agent)
    numbers = shares if piece.by_target else PerAgent(shares.csr)
    density = shares.entries / max(shares.values.shape[0] * shares.width, 1)
    table = LazyTable(axes, not shares.shared, lambda: numbers, "how much it counts in each case", density)
    share = site.table(
        f"share {len(site.part.tables)}", table, "entries" if listed else "weight", (*listed, *slots), "share"
    )
    return total(part.free, part, share, weighted=True) if listed else total(part.free, part).times(share)
