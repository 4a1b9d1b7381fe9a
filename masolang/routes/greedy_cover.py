"""`greedy-cover`: Theorem 11. A monotone cost is least on a minimal feasible set, and these families have few."""

from __future__ import annotations

import numpy as np

from masolang.algorithms.reach import Reach
from masolang.algorithms.roundoff import allowance
from masolang.combinatorial.blocking import Blocking
from masolang.combinatorial.costs import core_value
from masolang.combinatorial.ratio_cover import Bidder, RankedBidder, cheapest_ratio, is_ranked, pairs_bought
from masolang.combinatorial.ring import minimizer_work
from masolang.ir import NO_IDS, Graph, Ids
from masolang.ir.arrays import mask_of
from masolang.ir.lifted import Lifted
from masolang.routes import minimizing, needs
from masolang.routes.route import INFEASIBLE, Guarantee, Inapplicable, Offer, Outcome, Route, Step
from masolang.runtime.run import Run

_SOURCE = "Theorems 3 and 11; Svitkina and Tardos"
_PRICE_OPERATIONS = 64  # roundings in one element's price, each at most at the size of the whole cost


def _harmonic(count: int) -> float:
    return float((1 / np.arange(1, max(count, 1) + 1)).sum())


def _most_pairs(lifted: Lifted) -> int:
    return int(np.diff(lifted.start).max())


def _promise(lifted: Lifted) -> Guarantee:
    """No agent's part of the optimum has more elements than it may take."""
    return Guarantee(_harmonic(_most_pairs(lifted)), "always", _SOURCE)


def _few_minimal_sets(lifted: Lifted) -> needs.Objection:
    for constraint in lifted.constraints:
        if constraint.family.ring is None and constraint.family.listed(0) is None:
            reason = f"{constraint.origin} is not a ring or crossing family, `all` or `one_of`"
            return Inapplicable(reason, constraint.origin)
    return None


def propose(lifted: Lifted) -> Offer:
    size = _most_pairs(lifted)
    ratio = "the least added cost for each element: in all, 1 + 1/2 + ... + 1/n times the best cover at most"
    steps = (
        Step(minimal_sets, "list the minimal feasible sets; one of them is optimal (Section 2.5)"),
        Step(cheapest_ratio, f"cover each by buying, again and again, the agent's set with {ratio}"),
    )
    return Offer(_promise(lifted), "to facility location on each minimal set", None, steps, _work(lifted, size))


def _work(lifted: Lifted, size: int) -> float:
    families = [constraint.family for constraint in lifted.constraints]
    covers = max((len(family.listed(0) or [None]) for family in families), default=1)
    if not lifted.least.any() and any(family.ring and family.ring.proper for family in families):
        covers = lifted.n
    if is_ranked(lifted):
        return 100.0 * lifted.size + (covers * lifted.k + 5 * lifted.n) * (2e4 + 5.0 * size)
    return 3.0 * (covers * lifted.k + lifted.n) * minimizer_work(lifted, size)


def minimal_sets(blocking: Blocking) -> list[Ids]:
    """Feasible sets among which are all the minimal ones."""
    listed = next((sets for family in blocking.families if (sets := family.listed(0)) is not None), None)
    candidates = _minimal_closed_sets(blocking) if listed is None else listed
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

    rings = [family.ring for family in blocking.families if family.ring]
    if not rings:
        return [np.flatnonzero(blocking.required)]
    arcs = [ring.needs.csr.tocoo() for ring in rings]
    graph = Graph(blocking.lifted.problem.ground, *np.concatenate([(one.row, one.col) for one in arcs], axis=1))
    if blocking.required.any() or not any(ring.proper for ring in rings):
        return [np.flatnonzero(Reach(graph.order, graph.tail, graph.head).closure(blocking.required))]
    count, labels = connected_components(graph.adjacency(np.arange(graph.size)), connection="strong")
    parts = np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
    needy = labels[graph.tail][labels[graph.tail] != labels[graph.head]]
    return [parts[label] for label in np.setdiff1d(np.arange(count), needy)]


def run(lifted: Lifted, run: Run) -> Outcome:
    blocking = Blocking(lifted)
    if blocking.contested or not (targets := minimal_sets(blocking)):
        return INFEASIBLE
    bidder = RankedBidder(lifted) if is_ranked(lifted) else Bidder(lifted)
    base, most = core_value(lifted, lifted.forced), _most_pairs(lifted)
    best, least, bound = NO_IDS, np.inf, np.inf
    for members in targets:
        bids = cheapest_ratio(bidder, mask_of(members, lifted.n), run)
        paid = sum(bid.ratio * len(bid.pairs) for bid in bids)
        # Divided by a harmonic number, the prices paid never add up to more than any agent would charge for them.
        prices = sum(bid.floor * len(bid.pairs) for bid in bids) / _harmonic(min(len(members), most))
        bound = min(bound, base + prices - allowance(base + paid, _PRICE_OPERATIONS * (len(members) + 1)))
        if paid < least:
            best, least = pairs_bought(lifted, bids), paid
    guarantee = minimizing.certify(_promise(lifted), lifted.value(best), bound)
    return Outcome(best, guarantee, max(float(bound), 0.0), proof="the prices that greedy paid")


ROUTE = Route(
    "greedy-cover",
    ("minimize",),
    "monotone costs; a ring or crossing family, `all` or `one_of`",
    "1 + 1/2 + ... + 1/n",
    _SOURCE,
    (*needs.MONOTONE_SUBMODULAR, needs.separate_functions, needs.no_capacities, needs.disjoint_sets, _few_minimal_sets),
    propose,
    run,
)
