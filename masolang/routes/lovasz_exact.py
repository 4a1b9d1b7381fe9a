"""`lovasz-exact`: where the feasible sets of pairs form a ring or crossing family, the relaxation is exact."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from masolang.algorithms.crossing import proper_rings
from masolang.algorithms.min_norm import minimum_norm_point
from masolang.algorithms.mincut import cheapest_nodes
from masolang.algorithms.reach import Reach
from masolang.algorithms.roundoff import sum_below
from masolang.combinatorial.costs import core_value, value_error
from masolang.combinatorial.cut_graph import CutGraph, is_cut_function
from masolang.combinatorial.ring import Minimizer, Minimum, minimizer, minimizer_work
from masolang.incremental.state import State
from masolang.ir import NO_IDS, Constraint, Floats, Ids, Mask, Scope
from masolang.ir.arrays import mask_of
from masolang.ir.lifted import Lifted
from masolang.rewrites.capping import capped
from masolang.routes import needs
from masolang.routes.exactness import exact_outcome
from masolang.routes.route import Guarantee, Inapplicable, Offer, Outcome, Route, Step
from masolang.runtime.run import Run
from masolang.structure.parts import on_union

_EXACT = Guarantee(1.0, "always", "Lemma 1, Section 2.5, Proposition 5")


@dataclass(frozen=True, eq=False)
class PairRing:
    """The sets of pairs that hold `inside`, avoid `outside`, and have `head[a]` whenever they have `tail[a]`."""

    inside: Mask
    outside: Mask
    tail: Ids
    head: Ids


def _is_proper(constraint: Constraint) -> bool:
    return constraint.family.ring is not None and constraint.family.ring.proper


def _agents_apart(lifted: Lifted) -> bool:
    return lifted.k > 1 and lifted.separable and all(each.scope is Scope.AGENT for each in lifted.constraints)


def _rings(lifted: Lifted) -> needs.Objection:
    for constraint in lifted.constraints:
        if constraint.family.ring is None:
            return Inapplicable(f"{constraint.origin} is not a ring or crossing family", constraint.origin)
    return None


def _no_rivals(lifted: Lifted) -> needs.Objection:
    most, least, offers = lifted.most, lifted.least, lifted.offers
    if len(rivalled := np.flatnonzero(((most > 0) & (most < offers)) | ((least > 0) & (least < offers)))):
        return Inapplicable(f"the agents must choose freely, but compete for {lifted.problem.ground.list(rivalled)}")
    return None


def _crossing_families_apart(lifted: Lifted) -> needs.Objection:
    for constraint in lifted.constraints:
        if _is_proper(constraint) and not on_union(lifted, constraint) and not _agents_apart(lifted):
            reason = f"{constraint.origin} is a crossing family for each of several agents that interact"
            return Inapplicable(reason, constraint.origin)
    return None


def propose(lifted: Lifted) -> Offer:
    steps = [Step(ring_of_pairs, "turn `closure`, `allow` and `require` into one ring family (Proposition 5)")]
    parts = lifted.k if _agents_apart(lifted) else 1
    size = float(np.diff(lifted.start).max() if parts > 1 else lifted.size)
    work = parts * minimizer_work(lifted, size)
    if any(map(_is_proper, lifted.constraints)):
        steps.append(Step(proper_rings, "if the best set is ∅ or V, take the best over the rings F_uv (Section 2.5)"))
        work *= 1 + size
    if is_cut_function(lifted.problem.objective):
        steps.append(Step(CutGraph, "write the cost as the capacity of a cut"))
        steps.append(Step(cheapest_nodes, "find a minimum cut; a flow of the same value proves it optimal"))
    else:
        steps.append(
            Step(minimum_norm_point, "find the base of least norm: its negative part is optimal and proves it")
        )
    return Offer(_EXACT, "to submodular minimization over a ring family of pairs", "lovasz", tuple(steps), work)


def ring_of_pairs(lifted: Lifted) -> PairRing:
    inside = mask_of(lifted.forced, lifted.size) | (lifted.least > 0)[lifted.element]
    outside, tails, heads = (lifted.most == 0)[lifted.element], [NO_IDS], [NO_IDS]
    for constraint in lifted.constraints:
        assert constraint.family.ring is not None
        arcs = lifted.spread(constraint.family.ring.needs, apart=False).tocoo()
        if constraint.scope is not Scope.AGENT:  # each element has one pair at most
            only = np.full(lifted.n, -1)
            only[lifted.element] = np.arange(lifted.size)
            tail, head = arcs.row, only[arcs.col]
        else:
            bound = constraint.agents[lifted.agent[arcs.row]]
            tail, head = arcs.row[bound], lifted.pair(lifted.agent[arcs.row[bound]], arcs.col[bound])
        outside[tail[head < 0]] = True
        tails.append(tail[head >= 0])
        heads.append(head[head >= 0])
    return PairRing(inside, outside, np.concatenate(tails), np.concatenate(heads))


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
    for side, bound in filter(None, minima):
        lower = min(lower, bound)
        if (value := part.value(np.flatnonzero(side))) < upper:
            best, upper = side, value
    return None if best is None else Minimum(best, lower)


def _minimize(lifted: Lifted, run: Run) -> tuple[Ids | None, float]:
    ring, apart = ring_of_pairs(lifted), _agents_apart(lifted)
    chosen, bounds = [], []
    if not lifted.problem.objective.shape.holds("normalized"):
        bounds += [core_value(lifted, NO_IDS), -value_error(lifted, NO_IDS)]
    for agent in range(lifted.k if apart else 1):
        first, end = lifted.start[agent : agent + 2] if apart else (0, lifted.size)
        pairs, arcs = np.arange(first, end), (ring.tail >= first) & (ring.tail < end)
        solver = minimizer(lifted, pairs, ring.tail[arcs] - first, ring.head[arcs] - first)
        held = ring.inside[first:end], ring.outside[first:end]
        proper = any(_is_proper(c) and (c.scope is not Scope.AGENT or c.agents[agent]) for c in lifted.constraints)
        found = _proper_minimum(solver, *held, run) if proper else solver.minimize(*held, run)
        if found is None:
            return None, np.inf
        chosen.append(first + np.flatnonzero(found.side))
        bounds.append(found.bound)
    bound = sum_below(bounds)
    return np.concatenate(chosen), max(bound, 0.0) if bound < 0 and lifted.nonnegative else bound


def run(lifted: Lifted, run: Run) -> Outcome:
    """While huge costs blur the certificate, cap those that the answer proves too dear, and solve again."""
    proof = "a maximum flow" if is_cut_function(lifted.problem.objective) else "a point of the base polytope"
    model, (chosen, bound) = lifted, _minimize(lifted, run)
    while (outcome := exact_outcome(lifted, chosen, bound, _EXACT, proof)).undecided and chosen is not None:
        if (tamer := capped(model, lifted.value(chosen))) is None:
            break
        model, (other, other_bound) = tamer, _minimize(tamer, run)
        chosen, bound = chosen if other is None else min(chosen, other, key=lifted.value), max(bound, other_bound)
    return outcome


def best_level_set(lifted: Lifted, x: Floats, run: Run) -> Ids | None:
    """The level sets of a point of the ring's polytope are in the ring, and on average cost what the point does."""
    ring = ring_of_pairs(lifted)
    barred = Reach(lifted.size, ring.head, ring.tail).closure(ring.outside)
    starts = np.argsort(np.where(ring.inside, -np.inf, -x), kind="stable")
    cause = Reach(lifted.size, ring.tail, ring.head).first(starts[~barred[starts]])  # closing mends any noise
    order = np.argsort(cause, kind="stable")[barred.sum() :]
    values = np.append(0.0, np.cumsum(State(lifted, constraints=()).toggle_all(order, run)))
    ends = np.append(np.flatnonzero(np.diff(cause[order], prepend=-1)), len(order))
    ends = ends[ends > np.flatnonzero(ring.inside[order]).max(initial=-1)]
    for end in ends[np.argsort(values[ends], kind="stable")].tolist():
        run.check()
        if lifted.feasible(order[:end]):
            return np.sort(order[:end])
    return _minimize(lifted, run)[0]  # a crossing family's point may have no level set but ∅ and V


ROUTE = Route(
    "lovasz-exact",
    ("minimize",),
    "any costs; one agent and a ring or crossing family, or several that `copies` or `allow` keep from competing",
    "1",
    _EXACT.source,
    (needs.submodular, _rings, _no_rivals, _crossing_families_apart),
    propose,
    run,
    best_level_set,
)
