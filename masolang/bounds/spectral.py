"""The eigenvalue bound of Delorme and Poljak, for maximizing a pairwise objective such as a cut.

In signs s = 2x - 1, with one more that is fixed, f = c + sᵀQs. For any vector d, that is at most
c + Σd + (n + 1) · λ_max(Q - diag d). The best d comes from the semidefinite relaxation, solved at a low rank.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from masolang.bounds.lagrangian import Constraints
from masolang.bounds.ledger import Ledger
from masolang.bounds.marginal import modular_plane
from masolang.bounds.targets import penalized_pairs
from masolang.functions.pairwise import Pairwise
from masolang.ir import Floats

LARGEST_ORDER = 2000  # all eigenvalues of a dense matrix are computed
_RANK = 16
_MOMENTUM = 0.9


def eigenvalue_bound(ledger: Ledger, constraints: Constraints) -> None:
    """The constraints are ignored, so the eigenvalues are computed only if that still promises a better bound."""
    constant, size, form = _quadratic_form(ledger)
    order = form.shape[0]
    vectors = previous = np.random.default_rng(0).standard_normal((order, min(_RANK, order)))
    damping = abs(form).sum(axis=1)[:, None] + 1e-300
    for _ in range(min(order, 400, int(3e8 / (_RANK * (form.nnz + 20 * order))) + 20)):
        if ledger.over:
            return
        ahead = vectors + _MOMENTUM * (vectors - previous)
        moved = ahead + form @ ahead / damping
        previous, vectors = vectors, moved / np.sqrt(np.einsum("ij,ij->i", moved, moved) + 1e-300)[:, None]
    shift: Floats = np.einsum("ij,ij->i", vectors, form @ vectors)
    if constant + shift.sum() < ledger.bound:
        shifted = form.toarray() - np.diag(shift)
        size += np.abs(shift).sum() + order * np.abs(shifted).sum(axis=1).max()
        ledger.prove(constant + shift.sum() + order * np.linalg.eigvalsh(shifted)[-1] + 10 * ledger.error * size)


def _quadratic_form(ledger: Ledger) -> tuple[float, float, sparse.csr_array]:
    """c, the size of all that was summed, and Q."""
    lifted, objective = ledger.lifted, ledger.lifted.problem.objective
    parts = [penalized_pairs(lifted, term) for term in objective.terms if isinstance(term.function, Pairwise)]
    modular, n = modular_plane(lifted, objective, ledger.error).slope, lifted.size
    linear = modular + sum(part[0] for part in parts)
    first, second, penalty = (np.concatenate([part[place] for part in parts]) for place in (1, 2, 3))
    field = linear / 2 - (np.bincount(first, penalty, n) + np.bincount(second, penalty, n)) / 4
    places = np.append(first, np.arange(n)), np.append(second, np.full(n, n))
    upper = sparse.csr_array((np.append(-penalty / 8, field / 2), places), (n + 1, n + 1))
    size = np.abs(modular).sum() + np.abs(linear).sum() + penalty.sum()
    return float(linear.sum() / 2 - penalty.sum() / 4), float(size), sparse.csr_array(upper + upper.T)
