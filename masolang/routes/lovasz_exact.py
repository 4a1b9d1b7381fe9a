"""`lovasz-exact`: where the feasible sets of pairs form a ring or crossing family, the relaxation is exact."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from masolang.algorithms.crossing import proper_rings
from masolang.algorithms.min_norm import minimum_norm_point
from masolang.algorithms.mincut import cheapest_side
from masolang.combinatorial.blocking import on_union
from masolang.combinatorial.cut_graph import CutGraph, is_cut_function
from masolang.combinatorial.ring import Minimizer, Minimum, Reach, minimizer, minimizer_work
from masolang.families.closure import Closure
from masolang.incremental.state import State
from masolang.ir import NO_IDS, Constraint, Floats, Ids, Mask
from masolang.ir.arrays import mask_of
from masolang.ir.lifted import Lifted
from masolang.routes.minimizing import INFEASIBLE
from masolang.routes.route import Guarantee, Inapplicable, Offer, Outcome, Route, Step
from masolang.runtime.board import OPTIMAL_GAP, relative_gap
from masolang.runtime.run import Run

_EXACT = Guarantee(1.0, "always", "Lemma 1, Section 2.5, Proposition 5")


@dataclass(frozen=True, eq=False)
class Ring:
    """The sets of pairs that hold `inside`, avoid `outside`, and have `head[a]` whenever they have `tail[a]`."""

    inside: Mask
    outside: Mask
    tail: Ids
    head: Ids


def _is_proper(constraint: Constraint) -> bool:
    return isinstance(constraint.family, Closure) and constraint.family.proper


def _agents_apart(lifted: Lifted) -> bool:
    joint = any(term.joint for term in lifted.problem.objective.terms)
    return lifted.k > 1 and not joint and all(constraint.agents is not None for constraint in lifted.constraints)


def _check(lifted: Lifted) -> None:
    for constraint in lifted.constraints:
        if not isinstance(constraint.family, Closure):
            raise Inapplicable(f"{constraint.origin} is not a ring or crossing family")
    most, least, offers = lifted.most, lifted.least, lifted.offers
    if len(rivalled := np.flatnonzero(((most > 0) & (most < offers)) | ((least > 0) & (least < offers)))):
        raise Inapplicable(
            f"the agents must choose freely, but they compete for {lifted.problem.ground.list(rivalled)}"
        )
    for constraint in lifted.constraints:
        if _is_proper(constraint) and not on_union(lifted, constraint) and not _agents_apart(lifted):
            raise Inapplicable(f"{constraint.origin} is a crossing family for each of several agents that interact")


def offer(lifted: Lifted) -> Offer:
    _check(lifted)
    steps = [Step(ring_of_pairs, "turn `closure`, `allow` and `require` into one ring family (Proposition 5)")]
    parts = lifted.k if _agents_apart(lifted) else 1
    size = float(np.diff(lifted.start).max() if parts > 1 else lifted.size)
    work = parts * minimizer_work(lifted, size)
    if any(map(_is_proper, lifted.constraints)):
        steps.append(Step(proper_rings, "if the best set is ∅ or V, take the best over the rings F_uv (Section 2.5)"))
        work *= 1 + size
    if is_cut_function(lifted.problem.objective):
        steps.append(Step(CutGraph, "write the cost as the capacity of a cut"))
        steps.append(Step(cheapest_side, "find a minimum cut; a flow of the same value proves it optimal"))
    else:
        steps.append(
            Step(minimum_norm_point, "find the base of least norm: its negative part is optimal and proves it")
        )
    return Offer(_EXACT, "to submodular minimization over a ring family of pairs", "lovasz", tuple(steps), work)


def ring_of_pairs(lifted: Lifted) -> Ring:
    inside = mask_of(lifted.forced, lifted.size) | (lifted.least > 0)[lifted.element]
    outside, tails, heads = (lifted.most == 0)[lifted.element], [NO_IDS], [NO_IDS]
    for constraint in lifted.constraints:
        assert isinstance(constraint.family, Closure)
        needs = lifted.spread(constraint.family.needs, apart=False).tocoo()
        if constraint.agents is None:  # each element has one pair at most
            only = np.full(lifted.n, -1)
            only[lifted.element] = np.arange(lifted.size)
            tail, head = needs.row, only[needs.col]
        else:
            bound = constraint.agents[lifted.agent[needs.row]]
            tail, head = needs.row[bound], lifted.pair(lifted.agent[needs.row[bound]], needs.col[bound])
        outside[tail[head < 0]] = True
        tails.append(tail[head >= 0])
        heads.append(head[head >= 0])
    return Ring(inside, outside, np.concatenate(tails), np.concatenate(heads))


def _proper_minimum(solver: Minimizer, inside: Mask, outside: Mask, run: Run) -> Minimum | None:
    """The best set but ∅ and V. Where some element has no pair, the set of all pairs is not V, so it counts."""
    part = solver.part
    found = solver.minimize(inside, outside, run)
    if found is None or 0 < found.side.sum() < part.n:
        return found
    rings = [(np.ones(part.size, bool), outside)] if 0 < part.size < part.n else []
    minima = (
        solver.minimize(inside | held, outside | barred, run)
        for choices in (rings, proper_rings(part.size))
        for held, barred in choices
    )
    best, upper, lower = None, np.inf, np.inf
    for minimum in filter(None, minima):
        value = part.value(np.flatnonzero(minimum.side))
        lower = min(lower, value - minimum.gap)
        if value < upper:
            best, upper = minimum.side, value
    return None if best is None else Minimum(best, upper - lower)


def run(lifted: Lifted, run: Run) -> Outcome:
    ring, apart = ring_of_pairs(lifted), _agents_apart(lifted)
    chosen, gap = [], 0.0
    for agent in range(lifted.k if apart else 1):
        first, end = lifted.start[agent : agent + 2] if apart else (0, lifted.size)
        pairs, arcs = np.arange(first, end), (ring.tail >= first) & (ring.tail < end)
        solver = minimizer(lifted, pairs, ring.tail[arcs] - first, ring.head[arcs] - first)
        held = ring.inside[pairs], ring.outside[pairs]
        proper = any(_is_proper(c) and (c.agents is None or c.agents[agent]) for c in lifted.constraints)
        found = _proper_minimum(solver, *held, run) if proper else solver.minimize(*held, run)
        if found is None:
            return INFEASIBLE
        chosen.append(pairs[found.side])
        gap += found.gap
    value = lifted.value(answer := np.concatenate(chosen))
    return Outcome(answer, _EXACT if relative_gap(value, value - gap) <= OPTIMAL_GAP else None, value - gap)


def best_level_set(lifted: Lifted, x: Floats, run: Run) -> Ids | None:
    """The level sets of a point of the ring's polytope are in the ring, and on average cost what the point does."""
    ring = ring_of_pairs(lifted)
    barred = Reach(lifted.size, ring.head, ring.tail).closure(ring.outside)
    starts = np.argsort(np.where(ring.inside, -np.inf, -x), kind="stable")
    cause = Reach(lifted.size, ring.tail, ring.head).first(starts[~barred[starts]])  # closing mends any noise
    order = np.argsort(cause, kind="stable")[barred.sum() :]
    values = np.append(0.0, np.cumsum(State(lifted, constraints=()).toggle(order)))
    ends = np.append(np.flatnonzero(np.diff(cause[order], prepend=-1)), len(order))
    ends = ends[ends > np.flatnonzero(ring.inside[order]).max(initial=-1)]
    for end in ends[np.argsort(values[ends], kind="stable")].tolist():
        run.check()
        if lifted.feasible(order[:end]):
            return np.sort(order[:end])
    return ROUTE.run(lifted, run).chosen  # a crossing family's point may have no level set but ∅ and V


ROUTE = Route(
    "lovasz-exact",
    ("minimize",),
    "any costs; one agent and a ring or crossing family, or several that `copies` or `allow` keep from competing",
    "1",
    _EXACT.source,
    offer,
    run,
    best_level_set,
)
