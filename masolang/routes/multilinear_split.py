"""Theorem 13: solve (MA-ME), give each element to one agent, and round as for a single agent."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from masolang.combinatorial.growth import fill, forced_pairs_fit
from masolang.ir import Floats, Graph, Ids
from masolang.ir.arrays import mask_of
from masolang.ir.lifted import Lifted
from masolang.multilinear import measured
from masolang.multilinear.ascent import Ascent, continuous_greedy, promised
from masolang.multilinear.extension import Multilinear, is_exact
from masolang.multilinear.polytope import Polytope
from masolang.rounding.contention import balance, best_time, keep_earliest_edges, resolve_contention
from masolang.rounding.pipage import Point
from masolang.rounding.swap import round_in_matroid
from masolang.routes import fractional, needs
from masolang.routes import maximizing as rules
from masolang.routes.continuous_greedy import ASCEND
from masolang.routes.measured_greedy import GUIDED_ASCENT
from masolang.routes.route import Inapplicable, Offer, Outcome, Route, Step
from masolang.runtime.run import Run
from masolang.structure.derived import structure_of
from masolang.structure.parts import on_union

SOURCE = "Theorems 4 and 13"


@dataclass(frozen=True)
class _Rounding:
    """A family's single-agent rounding. It returns a set, and how much of `alpha` this run kept."""

    alpha: float
    steps: tuple[Step, ...]
    apply: Callable[[Polytope, Point, Ascent | None], tuple[Ids, float]]


def split_supports(lifted: Lifted, point: Point) -> None:
    """The extension is linear along a move of one element's weight between agents, so one end is no worse."""
    support = np.flatnonzero(point.x)
    support = support[np.argsort(lifted.element[support], kind="stable")]
    for pairs in np.split(support, np.flatnonzero(np.diff(lifted.element[support])) + 1):
        point.concentrate(pairs)


def _in_matroid(polytope: Polytope, point: Point, ascent: Ascent | None) -> tuple[Ids, float]:
    assert polytope.matroid is not None
    if ascent is None:
        return round_in_matroid(point, polytope.matroid), 1.0
    lifted, support = polytope.lifted, np.flatnonzero(point.x)
    owner = np.full(lifted.n, -1)
    owner[lifted.element[support]] = support
    sets = [pairs[pairs >= 0] for pairs in (owner[lifted.element[pairs]] for pairs in ascent.sets)]
    return round_in_matroid(point, polytope.matroid, (sets, ascent.shares)), 1.0


def round_in_knapsack(polytope: Polytope, point: Point, ascent: Ascent | None) -> tuple[Ids, float]:
    """f(set) + f(element) ≥ f(set + element) ≥ F(x), so the better of the two has half."""
    lifted, free, sizes = polytope.lifted, polytope.free, polytope.shares.toarray()[0]
    point.concentrate(free[sizes[free] > 0], sizes)
    whole = free[(point.x[free] == 1) | ((point.x[free] > 0) & (sizes[free] == 0))]
    whole = whole[np.argsort(sizes[whole], kind="stable")]
    fits = np.cumsum(sizes[whole]) <= 1  # all but for a solver's noise, which can only push out the largest
    spare = np.concatenate([point.fractional(free[sizes[free] > 0]), whole[~fits][:1]])
    answers = [fill(lifted, pairs, polytope.run) for pairs in (whole[fits], *spare[:, None])]
    return max(answers, key=lifted.value), 1.0


def _matched_graph(lifted: Lifted) -> Graph | None:
    """The graph, if the only limit is that the set be one of its matchings."""
    structure = structure_of(lifted)
    families = [part.family for part in structure.limits + structure.knapsacks if part.family]
    return families[0].matched_graph if len(families) == 1 else None


def _rounding(lifted: Lifted) -> _Rounding:
    structure = structure_of(lifted)
    limits = [part for part in structure.limits if part.kind != "takers"]
    if structure.one_matroid:
        return _Rounding(1.0, fractional.matroid_rounding_steps(lifted), _in_matroid)
    if not limits and structure.knapsack_count == 1 and lifted.monotone:
        step = Step(round_in_knapsack, "pipage to one fractional element, then take the better of it and the set")
        return _Rounding(1 / 2, (step,), round_in_knapsack)
    if graph := _matched_graph(lifted):
        step = Step(keep_earliest_edges, "keep a drawn edge that precedes its drawn neighbours in a random order")
        return _Rounding(1 / 3, (step,), lambda polytope, at, _: (keep_earliest_edges(polytope, graph, at.x), 1))
    counts = len(structure.layers), structure.knapsack_depth
    time = best_time(*counts, float)  # F is concave along rays from the origin, so scaling by b keeps b of it
    alpha = time * balance(time, *counts)

    def by_contention(polytope: Polytope, point: Point, ascent: Ascent | None) -> tuple[Ids, float]:
        return resolve_contention(polytope, time * point.x, time, alpha * ascent.value if ascent else 0.0)

    step = Step(resolve_contention, f"scale by {time:.3g}, draw, and let each constraint drop what is in conflict")
    return _Rounding(alpha, (step,), by_contention)


def _ascent(lifted: Lifted) -> tuple[Callable[[Multilinear, Polytope], Ascent], float, tuple[Step, ...]]:
    if lifted.monotone:
        return continuous_greedy, promised(), (ASCEND,)
    if structure_of(lifted).one_matroid:
        return measured.measured_greedy, measured.OVER_A_MATROID, GUIDED_ASCENT
    if is_exact(lifted):
        step = Step(measured.guided_by_a_point, "ascend with damped steps, guided by a fractional local optimum")
        return measured.guided_by_a_point, measured.OVER_ANY_POLYTOPE, (step,)
    return measured.measured_greedy, measured.UNGUIDED, (Step(measured.measured_greedy, "ascend with damped steps"),)


def _no_capacities(lifted: Lifted) -> needs.Objection:
    for constraint in lifted.constraints:
        if not on_union(lifted, constraint):
            return Inapplicable(f"moving weight between agents could break {constraint.origin}", constraint.origin)
    return None


def _completes(lifted: Lifted) -> needs.Objection:
    return needs.extension(lifted) if lifted.monotone else needs.downward_closed(lifted)


def _has_rounding(lifted: Lifted) -> needs.Objection:
    return None if _matched_graph(lifted) else needs.matroids()(lifted)


def propose(lifted: Lifted) -> Offer:
    rounding, (_, factor, ascent_steps) = _rounding(lifted), _ascent(lifted)
    split = Step(split_supports, "move each element's weight to one agent, without loss (Proposition 2)")
    return Offer(
        rules.expected(factor * rounding.alpha, SOURCE, not is_exact(lifted)),
        f"(MA-ME), split into disjoint supports, and a single agent's rounding with α = {rounding.alpha:.3g}",
        "multilinear",
        (*ascent_steps, split, *rounding.steps),
        fractional.ascent_work(lifted) + 3 * fractional.rounding_work(lifted),
    )


def _split_and_round(polytope: Polytope, x: Floats, ascent: Ascent | None) -> tuple[Ids, float]:
    lifted, rounding = polytope.lifted, _rounding(polytope.lifted)
    point = fractional.point_at(lifted, x, polytope.run)
    split_supports(lifted, point)
    chosen, share = rounding.apply(polytope, point, ascent)
    return fill(lifted, chosen, polytope.run), share * rounding.alpha


@rules.checked
def run_split(lifted: Lifted, run: Run) -> Outcome:
    polytope = Polytope(lifted, run)
    ascent = _ascent(lifted)[0](Multilinear(lifted, run), polytope)
    chosen, alpha = _split_and_round(polytope, _within_takers(polytope, ascent.x), ascent)
    guarantee = rules.expected(ascent.factor * alpha, SOURCE, ascent.sampled)
    return Outcome(chosen, guarantee, ascent.bound, proof=fractional.GRADIENTS)


def _within_takers(polytope: Polytope, x: Floats) -> Floats:
    """Removes a solver's noise: weight on pairs that cannot be taken, and more than 1 on an element."""
    lifted = polytope.lifted
    x = np.clip(x, 0, 1) * mask_of(polytope.free, lifted.size)
    return polytope.start + x / np.maximum(np.bincount(lifted.element, x, lifted.n), 1)[lifted.element]


def round_split(lifted: Lifted, x: Floats, run: Run) -> Ids | None:
    if not forced_pairs_fit(lifted):
        return None
    polytope = Polytope(lifted, run)
    return fractional.top_up(lifted, _split_and_round(polytope, _within_takers(polytope, x), None)[0], x, run)


ROUTE = Route(
    name="multilinear-split",
    senses=rules.MAXIMIZE,
    applies_to="no capacities, and a family of matroids and knapsacks, or matchings, whose own rounding keeps α",
    factor="(1 − 1/e − ε)·α; (0.385 − ε)·α if not monotone; in expectation",
    source=SOURCE,
    needs=(
        *needs.NONNEGATIVE_SUBMODULAR,
        _no_capacities,
        needs.separate_functions,
        needs.disjoint_sets,
        needs.limits_and_counts,
        _completes,
        _has_rounding,
    ),
    propose=propose,
    run=run_split,
    round=round_split,
    script_steps=fractional.script_steps,
)
