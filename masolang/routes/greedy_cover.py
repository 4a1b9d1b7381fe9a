"""`greedy-cover`: Theorem 11. A monotone cost is least on a minimal feasible set, and these families have few."""

from __future__ import annotations

import numpy as np

from masolang.combinatorial.blocking import Blocking
from masolang.combinatorial.ratio_cover import Bidder, RankedBidder, cheapest_ratio, is_ranked, pairs_bought
from masolang.combinatorial.ring import Reach, minimizer_work
from masolang.families.closure import Closure
from masolang.families.one_of import OneOf
from masolang.ir import NO_IDS, Graph, Ids
from masolang.ir.arrays import mask_of
from masolang.ir.lifted import Lifted
from masolang.routes import minimizing
from masolang.routes.route import Guarantee, Inapplicable, Offer, Outcome, Route, Step
from masolang.runtime.run import Run

_SOURCE = "Theorems 3 and 11; Svitkina and Tardos"


def _harmonic(count: int) -> float:
    return float((1 / np.arange(1, max(count, 1) + 1)).sum())


def _most_pairs(lifted: Lifted) -> int:
    return int(np.diff(lifted.start).max())


def _promise(lifted: Lifted) -> Guarantee:
    """No agent's part of the optimum has more elements than it may take."""
    return Guarantee(_harmonic(_most_pairs(lifted)), "always", _SOURCE)


def offer(lifted: Lifted) -> Offer:
    minimizing.need_monotone(lifted)
    minimizing.need_separate_costs(lifted)
    minimizing.need_no_capacities(lifted)
    minimizing.need_disjoint_sets(lifted)
    for constraint in lifted.constraints:
        if not isinstance(constraint.family, Closure | OneOf):
            raise Inapplicable(f"{constraint.origin} is not a ring or crossing family, `all` or `one_of`")
    size = _most_pairs(lifted)
    ratio = "the least added cost for each element: in all, 1 + 1/2 + ... + 1/n times the best cover at most"
    steps = (
        Step(minimal_sets, "list the minimal feasible sets; one of them is optimal (Section 2.5)"),
        Step(cheapest_ratio, f"cover each by buying, again and again, the agent's set with {ratio}"),
    )
    return Offer(_promise(lifted), "to facility location on each minimal set", None, steps, _work(lifted, size))


def _work(lifted: Lifted, size: int) -> float:
    families = [constraint.family for constraint in lifted.constraints]
    covers = max((len(family.options) for family in families if isinstance(family, OneOf)), default=1)
    if not lifted.least.any() and any(isinstance(family, Closure) and family.proper for family in families):
        covers = lifted.n
    if is_ranked(lifted):
        return 100.0 * lifted.size + (covers * lifted.k + 5 * lifted.n) * (2e4 + 5.0 * size)
    return 3.0 * (covers * lifted.k + lifted.n) * minimizer_work(lifted, size)


def minimal_sets(blocking: Blocking) -> list[Ids]:
    """Feasible sets among which are all the minimal ones."""
    listed = next((family for family in blocking.families if isinstance(family, OneOf)), None)
    candidates = _minimal_closed_sets(blocking) if listed is None else listed.sets(0)
    return [
        members
        for members in candidates
        if blocking.available[members].all()
        and blocking.required[members].sum() == blocking.required.sum()
        and all(family.contains(0, members) for family in blocking.families)
    ]


def _minimal_closed_sets(blocking: Blocking) -> list[Ids]:
    """A ring has one. If that is ∅ and ruled out, they are the strong components that need nothing outside."""
    from scipy.sparse.csgraph import connected_components

    rings = [family for family in blocking.families if isinstance(family, Closure)]
    if not rings:
        return [np.flatnonzero(blocking.required)]
    needs = [ring.needs.csr.tocoo() for ring in rings]
    graph = Graph(rings[0].ground, *np.concatenate([(one.row, one.col) for one in needs], axis=1))
    if blocking.required.any() or not any(ring.proper for ring in rings):
        return [np.flatnonzero(Reach(graph.order, graph.tail, graph.head).closure(blocking.required))]
    count, labels = connected_components(graph.adjacency(np.arange(graph.size)), connection="strong")
    parts = np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
    needy = labels[graph.tail][labels[graph.tail] != labels[graph.head]]
    return [parts[label] for label in np.setdiff1d(np.arange(count), needy)]


def run(lifted: Lifted, run: Run) -> Outcome:
    blocking = Blocking(lifted)
    if blocking.contested or not (targets := minimal_sets(blocking)):
        return minimizing.INFEASIBLE
    bidder = RankedBidder(lifted) if is_ranked(lifted) else Bidder(lifted)
    base, most = lifted.value(lifted.forced), _most_pairs(lifted)
    best, least, bound = NO_IDS, np.inf, np.inf
    for members in targets:
        bids = cheapest_ratio(bidder, mask_of(members, lifted.n), run)
        # Divided by a harmonic number, the prices paid never add up to more than any agent would charge for them.
        bound = min(bound, base + sum(bid.floor * len(bid.pairs) for bid in bids) / _harmonic(min(len(members), most)))
        if (paid := sum(bid.ratio * len(bid.pairs) for bid in bids)) < least:
            best, least = pairs_bought(lifted, bids), paid
    return Outcome(best, minimizing.certify(_promise(lifted), lifted.value(best), bound), float(bound))


ROUTE = Route(
    "greedy-cover",
    ("minimize",),
    "monotone costs; a ring or crossing family, `all` or `one_of`",
    "1 + 1/2 + ... + 1/n",
    _SOURCE,
    offer,
    run,
)
