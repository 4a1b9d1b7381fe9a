"""`threshold-center`: p-center on distances that obey the triangle inequality (Hochbaum and Shmoys)."""

from __future__ import annotations

import numpy as np

from masolang.algorithms.centers import bisect_on_levels, far_apart, spend_the_rest
from masolang.algorithms.roundoff import multiply_down
from masolang.ir import Floats, Ids
from masolang.ir.lifted import Lifted
from masolang.routes import minimizing, needs
from masolang.routes.route import INFEASIBLE, Guarantee, Inapplicable, Offer, Outcome, Route, Step
from masolang.runtime.run import Run
from masolang.structure.derived import structure_of

_SOURCE = "Hochbaum and Shmoys"
_LEVELS_TRIED = 25  # about


def _distances_and_weights(lifted: Lifted) -> tuple[Floats, Floats] | None:
    """By element and by target, if the objective is the greatest weighted distance from a target to the set."""
    terms = lifted.problem.objective.stated.terms
    if len(terms) != 1 or (slices := terms[0].function.slices) is None or terms[0].function.takes_least:
        return None
    if len(slices.pieces) != 1 or slices.constant.any() or slices.shape.submodular:
        return None
    [piece] = slices.pieces
    distances, shares = piece.targets.distances if piece.by_target else None, piece.shares.csr
    scale = multiply_down(terms[0].scale[0], piece.term.scale[0])
    if distances is None or scale <= 0 or np.any(np.bincount(shares.indices) > 1):
        return None
    return distances, multiply_down(scale, shares.max(axis=1).toarray().ravel())


def _is_p_center(lifted: Lifted) -> needs.Objection:
    if _distances_and_weights(lifted) is None:
        return Inapplicable("the objective is not the worst case of `nearest` on the result of `distance`")
    structure = structure_of(lifted)
    for part in structure.limits + structure.knapsacks + structure.demands:
        if part.kind != "size":
            return Inapplicable(f"its theorem knows only a limit on the number of sites, not {part}", part.origin)
    return Inapplicable("its theorem knows no required sites") if len(structure.forced) else None


def _promise(distances: Floats) -> Guarantee:
    """`distances` has a row for each site that may open."""
    every_target_is_a_site = len(distances) > 0 and not distances.min(axis=0).any()
    return Guarantee(2.0 if every_target_is_a_site else 3.0, "always", _SOURCE)


def _sites(lifted: Lifted) -> tuple[Ids, Floats, Floats]:
    """The pairs that may be taken, their distances, and the targets' weights."""
    found, pairs = _distances_and_weights(lifted), np.flatnonzero(lifted.most[lifted.element] > 0)
    assert found is not None
    return pairs, found[0] if len(pairs) == lifted.n else found[0][lifted.element[pairs]], found[1]


def propose(lifted: Lifted) -> Offer:
    distances = _sites(lifted)[1]
    promise = _promise(distances)
    steps = (
        Step(far_apart, "for a radius, pick targets so far apart that no site serves two of them"),
        Step(
            bisect_on_levels,
            f"more than p of them rule the radius out; p or fewer serve all within {promise.factor:g} radii",
        ),
        Step(spend_the_rest, "give any sites that are left to the worst-served targets"),
    )
    work = _LEVELS_TRIED * (4.0 * distances.size + 2e4 * lifted.room[0])
    return Offer(promise, "to a covering problem for each radius", None, steps, work)


def run(lifted: Lifted, run: Run) -> Outcome:
    structure, (pairs, distances, weights) = structure_of(lifted), _sites(lifted)
    most = int(min([len(pairs), *(part.limits.min() for part in structure.limits)]))
    least = int(max([1, *(part.limits.max() for part in structure.demands)]))
    if least > most:
        return INFEASIBLE
    cost = multiply_down(weights, np.asarray(distances, np.float64))
    # With the heaviest targets first, the way to a leader's site is no longer than a lighter target can afford.
    sites, bound = bisect_on_levels(cost, np.argsort(-weights, kind="stable"), most, run)
    chosen = pairs[spend_the_rest(cost, sites, least, most, run)]
    guarantee = minimizing.certify(_promise(distances), lifted.value(chosen), bound)
    return Outcome(chosen, guarantee, bound, proof="targets too far apart to share a site")


ROUTE = Route(
    name="threshold-center",
    senses=("minimize",),
    applies_to="one agent, the worst case of `nearest` on the result of `distance`, and a limit on the number of sites",
    factor="2 where every target is a site, else 3",
    source=_SOURCE,
    needs=(needs.one_agent, needs.limits_and_counts, _is_p_center),
    propose=propose,
    run=run,
)
