"""Lays slices out for the kernels, as a tally."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from masolang.incremental.lowering import build_engine, lower_terms, placed, work_per_pair
from masolang.ir import PerAgent, Term
from masolang.ir.lifted import Lifted
from masolang.ir.slices import Piece, Slices
from masolang.kernels.layout import OTHER, Form
from masolang.kernels.lowered import Lowered
from masolang.kernels.tally import Route, Tally

_SHARE_WORK = 8  # nanoseconds to pass one change on to one slice


def lower_objective(lifted: Lifted, terms: Sequence[Term]) -> Iterator[Lowered]:
    """The forms of some compiled terms, with a tally for each that is a function of slices."""
    yield from lower_terms(lifted, [term for term in terms if term.function.slices is None])
    for term in terms:
        if term.function.slices is not None:
            lowered = term.function.lower(lifted.k, True)
            lowered.form.tally, work = build_tally(lifted, [term.function.slices], with_linear_part=True)
            yield placed(replace(lowered, work=work), term.scale, depth=0, pooled=True)


def build_tally(lifted: Lifted, groups: Sequence[Slices], with_linear_part: bool) -> tuple[Tally, float]:
    """An empty tally of these slices, end to end, and about the nanoseconds that it takes to try one pair.

    Without the linear part, it leaves out the values at the empty set too.
    """
    program: list[Lowered] = []
    routes, count, work = [], 0, 0.0
    for slices in groups:
        for piece in slices.nonlinear:
            program += lower_objective(lifted, [_unweighted(piece)])
            routes.append(_route(piece, program[-1].form, count))
            work += _SHARE_WORK * _shares_touched(piece, routes[-1])
        count += len(slices)
    for lowered in program:
        if lowered.allow_removal:
            lowered.allow_removal()
    linear, start = sparse.csc_array((count, lifted.size)), np.zeros(count)
    if with_linear_part:
        linear = sparse.vstack([slices.linear_part(lifted.agent, lifted.element) for slices in groups], format="csc")
        start = np.concatenate([slices.when_empty for slices in groups], dtype=np.float64)
    tally = Tally(
        engine=build_engine(lifted, program),
        routes=routes,
        route_count=len(routes),
        can_guess=all(not route.by_target and route.form.kind == OTHER for route in routes),
        separable=all(route.form.owner_stride for route in routes),
        pair_ptr=linear.indptr,
        pair_slices=linear.indices,
        pair_values=linear.data,
        count=count,
        value=start,
        touched=np.zeros(count, np.int32),
        touched_at=np.full(count, -1),
    )
    tally.value_low, tally.guessed, tally.before = np.zeros((3, count))
    work += work_per_pair(lifted, program) + _SHARE_WORK * linear.nnz / max(lifted.size, 1)
    return tally, work * (1 if tally.can_guess else 4)


def _unweighted(piece: Piece) -> Term:
    if not piece.by_target:
        return piece.term
    return replace(piece.term, function=piece.targets.weighted(PerAgent.constant(1, piece.shares.n)))


def _route(piece: Piece, form: Form, first_slice: int) -> Route:
    shares = piece.shares
    return Route(
        form=form,
        by_target=piece.by_target,
        sparse=piece.by_target and form.has("indptr"),
        parts=shares.n,
        known=np.zeros(shares.n * len(form.worth)),
        share_ptr=shares.csr.indptr,
        share_slices=shares.csr.indices + first_slice,
        shares=shares.csr.data,
        share_stride=0 if shares.shared else shares.n,
    )


def _shares_touched(piece: Piece, route: Route) -> float:
    """About how many slices hear of one pair. Of a dense row's targets, few change."""
    shares_per_part = piece.shares.entries / max(piece.shares.values.shape[0], 1)
    if route.sparse:
        return float(route.form.indptr[-1] / (len(route.form.indptr) - 1) * shares_per_part)
    return shares_per_part * max(route.parts / 8, 1)
