"""What the routes through a fractional point share."""

from __future__ import annotations

import numpy as np

from masolang.combinatorial.cut_graph import is_cut_function
from masolang.combinatorial.greedy import greedy
from masolang.combinatorial.growth import contract, fill, forced_pairs_fit
from masolang.ir import Floats, Ids
from masolang.ir.lifted import Lifted
from masolang.multilinear.ascent import FIRST_STEPS, Ascent
from masolang.multilinear.extension import SAMPLES, is_exact
from masolang.multilinear.polytope import Polytope
from masolang.rounding.pipage import NOISE, Point, pipage
from masolang.rounding.swap import round_in_matroid, swap
from masolang.routes import maximizing as rules
from masolang.routes.route import Step
from masolang.runtime.run import Run
from masolang.structure.derived import structure_of
from masolang.structure.pair_matroid import matroids_of

GRADIENTS = "the gradients of the multilinear extension"
_QUADRATURE_NODES = 60
_UPHILL_WORK = 5e9  # operations


def _gradient_work(lifted: Lifted) -> float:
    if not is_exact(lifted):
        return SAMPLES * (rules.sweep_work(lifted) + 3 * rules.PYTHON_CALL * lifted.room[0])
    return (3 if is_cut_function(lifted.problem.objective) else _QUADRATURE_NODES) * rules.sweep_work(lifted)


def point_at(lifted: Lifted, x: Floats, run: Run) -> Point:
    """Uphill moves give better answers than coins, and are worth it until their derivatives cost too much."""
    support = int(np.count_nonzero(x))
    return Point(lifted, x, run, support**2 * _gradient_work(lifted) <= _UPHILL_WORK * lifted.size * lifted.k)


def ascent_work(lifted: Lifted) -> float:
    structure = structure_of(lifted)
    direction = rules.independence_work(lifted) / 4
    if not structure.one_matroid:
        direction = (3e6 + 1e4 * lifted.size + direction) * (1 if structure.counting else 30 ** len(structure.layers))
    return FIRST_STEPS * (_gradient_work(lifted) + direction)


def rounding_work(lifted: Lifted) -> float:
    rank = lifted.room[0]
    each = 4 * rules.PYTHON_CALL if structure_of(lifted).counting else 20 * rules.PYTHON_CALL + 3e3 * rank
    return min(FIRST_STEPS * rank, lifted.size) * (each + rules.sweep_work(lifted) / max(lifted.size, 1) * 100)


def matroid_rounding_steps(lifted: Lifted) -> tuple[Step, ...]:
    structure = structure_of(lifted)
    if structure.counting:
        step = Step(pipage, "round within each group from the innermost out; the extension is convex along each move")
    else:
        step = Step(swap, "merge the bases under the point by symmetric exchanges, with no loss in expectation")
    return (step, Step(fill, "extend the set to a base")) if structure.demands else (step,)


def round_ascent(polytope: Polytope, ascent: Ascent) -> Ids:
    assert polytope.matroid is not None
    point = point_at(polytope.lifted, ascent.x, polytope.run)
    return fill(polytope.lifted, round_in_matroid(point, polytope.matroid, (ascent.sets, ascent.shares)), polytope.run)


def with_forced(lifted: Lifted, x: Floats) -> Floats:
    """A solver's point, within its box and exact on the forced pairs."""
    x = np.clip(x, 0, 1) * (lifted.most[lifted.element] > 0)
    x[structure_of(lifted).forced] = 1
    return x


def top_up(lifted: Lifted, chosen: Ids, x: Floats, run: Run) -> Ids:
    """A rounding that plays safe leaves room. Fill it greedily from the support of the user's point."""
    state = contract(lifted, chosen)
    greedy(state, run, candidates=np.flatnonzero(x > NOISE))
    return fill(lifted, state.chosen, run)


def round_given_point(lifted: Lifted, x: Floats, run: Run) -> Ids | None:
    """For one matroid."""
    if not forced_pairs_fit(lifted):
        return None
    return fill(lifted, round_in_matroid(point_at(lifted, with_forced(lifted, x), run), matroids_of(lifted)[0]), run)


def script_steps(lifted: Lifted) -> tuple[str, ...]:
    structure = structure_of(lifted)
    return ("split_and_round",) if not structure.one_matroid else ("pipage",) if structure.counting else ("swap",)
