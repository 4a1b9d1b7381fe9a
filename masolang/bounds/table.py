"""The ways to bound a model, in the order in which they run."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from masolang.bounds.agents import has_small_knapsacks
from masolang.bounds.bounding import Bounding
from masolang.bounds.descent import knapsack_bound, lagrangian_bound
from masolang.bounds.levels import facility_term
from masolang.bounds.secants import concave_costs, secant_bound
from masolang.bounds.shortlist import shortlist_bound
from masolang.bounds.spectral import eigenvalue_bound
from masolang.bounds.terms import affordable_terms, curved_terms, is_oversized, maximized_terms
from masolang.ir.lifted import Lifted
from masolang.rewrites.bottleneck import bottleneck_of
from masolang.runtime import effort


@dataclass(frozen=True)
class Method:
    name: str  # for users, and the source of its bounds
    needs: str  # what `applies` tests, in words
    applies: Callable[[Lifted], bool]
    run: Callable[[Bounding], None]


def first_bound(bounding: Bounding, steering: bool = True) -> None:
    lifted = bounding.lifted
    if steering and bounding.board.bound is not None and facility_term(bounding):
        return
    stated = lifted.problem.objective.stated.shape
    if stated.holds("nonpositive") if lifted.sign > 0 else stated.holds("nonnegative") or lifted.nonnegative:
        bounding.prove(0.0)
    bounding.post(bounding.terms.cheap_plane(maximized_terms(lifted)), steering)


def _marginal_bound(bounding: Bounding) -> None:
    if (best := bounding.board.best) is not None and len(best) and not (bounding.satisfied or facility_term(bounding)):
        bounding.post(bounding.terms.cheap_plane(maximized_terms(bounding.lifted), best))


def _bisection_bound(bounding: Bounding) -> None:
    """One linear program for each level. Branch-and-cut can decide the levels that this leaves open."""
    from masolang.lp.exact.bisection import bisect_levels

    bisect_levels(bounding.board, bounding.run, nodes=1)


def _is_bottleneck(lifted: Lifted) -> bool:
    terms = lifted.problem.objective.terms
    if len(terms) != 1 or (slices := terms[0].function.slices) is None:
        return False
    entries = lifted.size * sum(piece.term.function.stored.entries_per_row for piece in slices.pieces)
    return entries <= effort.BISECTION_ENTRIES and bottleneck_of(lifted) is not None


def _has_diminishing_gains(lifted: Lifted) -> bool:
    return any(term.shape.holds("submodular") for term in curved_terms(lifted))


def _is_quadratic(lifted: Lifted) -> bool:
    """A cut that is minimized is left to the Lagrangian, whose relaxation is exact for it."""
    terms = [term for term in maximized_terms(lifted) if not term.function.modular_weights]
    quadratic = all(term.function.links is not None for term in terms)
    gains = any(term.shape.holds("submodular") or term.shape.holds("monotone") for term in terms)
    return quadratic and gains and lifted.k == 1 and 0 < lifted.size <= effort.EIGENVALUE_ORDER


def _fits(lifted: Lifted) -> bool:
    return not is_oversized(lifted, [term for term in affordable_terms(lifted) if not term.shape.holds("nonpositive")])


def _is_packing(lifted: Lifted) -> bool:
    return all(term.function.fixed_charge is not None for term in curved_terms(lifted)) and has_small_knapsacks(lifted)


def _needs_shortlist(lifted: Lifted) -> bool:
    return not _fits(lifted) and all(term.shape.holds("submodular") for term in maximized_terms(lifted))


FIRST = Method("first gains", "nothing", lambda lifted: True, first_bound)
METHODS = (
    FIRST,
    Method("marginal gains", "a submodular term to maximize", _has_diminishing_gains, _marginal_bound),
    Method(
        "bisection on covering problems",
        "a worst case in which one pair decides each slice",
        _is_bottleneck,
        _bisection_bound,
    ),
    Method("eigenvalues", "one agent, and a cut or a sum over pairs to maximize", _is_quadratic, eigenvalue_bound),
    Method("secants", "a concave cost of a load", lambda lifted: bool(concave_costs(lifted)), secant_bound),
    Method("Lagrangian multipliers", "data that is not too large to list", _fits, lagrangian_bound),
    Method(
        "exact knapsacks", "modular and fixed costs, and knapsacks of small whole sizes", _is_packing, knapsack_bound
    ),
    Method("multipliers on a shortlist", "a submodular objective with more data", _needs_shortlist, shortlist_bound),
)
