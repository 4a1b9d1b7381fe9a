"""The eigenvalue bound of Delorme and Poljak, for a quadratic objective such as a cut or a dispersion.

In signs s = 2x - 1, with one more that is fixed, f = c + sᵀQs. For any vector d, that is at most
c + Σd + (n + 1) · λ_max(Q - diag d). The best d comes from the semidefinite relaxation, solved at a low rank.
A fixed size says that aᵀs = 0 for one vector a, so that only the directions at right angles to it count.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from masolang.bounds.bounding import Bounding
from masolang.bounds.terms import maximized_terms, modular_plane
from masolang.ir import NO_IDS, Floats
from masolang.planes.products import products
from masolang.runtime import effort

_RANK = 16
_MOMENTUM = 0.9
_TINY = 1e-300


def eigenvalue_bound(bounding: Bounding) -> None:
    """Other constraints are ignored, so the eigenvalues are computed only if that still promises a better bound."""
    constant, size, form = _quadratic_form(bounding)
    order, count = form.shape[0], _fixed_size(bounding)
    normal = np.zeros(order) if count is None else np.append(np.ones(order - 1), order - 1 - 2 * count)
    shift = _best_shift(bounding, form, normal)
    if bounding.over or not constant + shift.sum() < bounding.bound:
        return
    shifted = form.toarray() - np.diag(shift)
    size += np.abs(shift).sum() + order * np.abs(shifted).sum(axis=1).max()
    if normal.any():  # to subtract a yᵀ + y aᵀ changes no value, whatever y is, and this y projects
        along = shifted @ normal / (normal @ normal)
        crossed = np.outer(normal, along - normal * (normal @ along) / (2 * normal @ normal))
        shifted -= crossed + crossed.T
        size += order * (np.abs(crossed).sum(axis=1) + np.abs(crossed).sum(axis=0)).max()
    bounding.prove(constant + shift.sum() + order * np.linalg.eigvalsh(shifted)[-1] + 10 * bounding.error * size)


def _fixed_size(bounding: Bounding) -> int | None:
    """A size at which the maximum lies: the only one allowed, or the largest if adding never loses."""
    lifted = bounding.lifted
    most = lifted.room[0]
    rising = all(term.shape.holds("monotone") for term in maximized_terms(lifted))
    return most if rising or any(layer.least.sum() >= most for layer in bounding.constraints.layers) else None


def _best_shift(bounding: Bounding, form: sparse.csr_array, normal: Floats) -> Floats:
    """Ascends over a unit vector for each sign, with an augmented Lagrangian for the size."""
    order, inner = form.shape[0], form[:-1, :-1]
    vectors = previous = _unit_rows(np.random.default_rng(0).standard_normal((order, min(_RANK, order))))
    damping, mean, price = abs(form).sum(axis=1)[:, None] + _TINY, inner.sum() / order**2, np.zeros(vectors.shape[1])
    stiffness = 0.0
    if normal.any():  # the penalty cancels the mean entry, and what is left has a far smaller norm
        norm = 3 * np.sqrt(np.maximum((inner**2).sum(axis=1) - order * mean**2, 0).max()) + abs(mean) + _TINY
        damping, stiffness = np.append(np.full(order - 1, norm), np.inf)[:, None], norm / order
    work = _RANK * (form.nnz + 20 * order)
    for _ in range(
        min(max(order, 150 * normal.any()), effort.EIGENVALUE_STEPS, int(bounding.allowance / 2 / work) + 20)
    ):
        if bounding.over:
            break
        ahead = vectors + _MOMENTUM * (vectors - previous)
        excess = normal @ ahead
        price += 0.1 * stiffness * excess
        pull = form @ ahead - np.outer(normal, price + (max(mean, 0) + stiffness) * excess)
        previous, vectors = vectors, _unit_rows(ahead + pull / damping)
    pull = form @ vectors - np.outer(normal, price + (max(mean, 0) + stiffness) * (normal @ vectors))
    return np.einsum("ij,ij->i", vectors, pull)


def _unit_rows(vectors: Floats) -> Floats:
    return vectors / np.sqrt(np.einsum("ij,ij->i", vectors, vectors) + _TINY)[:, None]


def _quadratic_form(bounding: Bounding) -> tuple[float, float, sparse.csr_array]:
    """c, the size of all that was summed, and Q."""
    lifted, terms = bounding.lifted, maximized_terms(bounding.lifted)
    n, linear, parts = lifted.size, modular_plane(lifted, terms, bounding.error).slope, []
    for term in terms:
        if links := term.function.links:
            linear = linear + bounding.terms.gains(term).at(NO_IDS).slope
            parts.append(products(lifted, term.scale, links.penalty))
    first, second, weight = (np.concatenate(column) for column in zip(*parts, strict=True))
    field = linear / 2 - (np.bincount(first, weight, n) + np.bincount(second, weight, n)) / 4
    places = np.append(first, np.arange(n)), np.append(second, np.full(n, n))
    upper = sparse.csr_array((np.append(-weight / 8, field / 2), places), (n + 1, n + 1))
    size = np.abs(linear).sum() + np.abs(weight).sum()
    return float(linear.sum() / 2 - weight.sum() / 4), float(size), sparse.csr_array(upper + upper.T)
