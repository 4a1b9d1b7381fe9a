"""`ce-rounding`: Theorem 10 and Corollary 2, for costs f_i = g_i + h with monotone g_i."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from masolang.combinatorial.blocking import Blocking
from masolang.ir import Floats, Ids, Sum
from masolang.ir.arrays import mask_of
from masolang.ir.lifted import Lifted
from masolang.rounding.ce import SetCost, draw_level_sets, keep_first, scale_up, symmetrize, uncross
from masolang.rounding.lovasz import prune_back, totals
from masolang.routes import minimizing, needs
from masolang.routes.route import Guarantee, Inapplicable, Offer, Route, Step
from masolang.runtime.run import Run


def shared_part(lifted: Lifted) -> Sum:
    """h: the terms that aren't monotone. The modular ones are nonnegative once netted, so they belong to the g_i."""
    terms = (term for term in lifted.problem.objective.terms if not term.function.modular_weights)
    return Sum(tuple(term for term in terms if not term.shape.holds("monotone")))


def _one_shared_cost(lifted: Lifted) -> needs.Objection:
    """The proof counts nothing for an agent that draws nothing. So h(∅) is 0, or else the least value of h."""
    for term in shared_part(lifted).terms:
        origin = term.origin
        if lifted.k > 1 and not (term.function.same_for_all and np.all(term.scale == term.scale[0])):
            return Inapplicable(f"what isn't monotone must be the same for all agents, and {origin} is not", origin)
        if not (term.shape.holds("normalized") or term.shape.holds("symmetric")):
            return Inapplicable(
                f"what isn't monotone or symmetric must be 0 on the empty set, and {origin} is not", origin
            )
    return None


def _partition_if_lopsided(lifted: Lifted) -> needs.Objection:
    if _is_lopsided(lifted) and not Blocking(lifted).required.all():
        origin = next(term.origin for term in shared_part(lifted).terms if not term.shape.holds("symmetric"))
        return Inapplicable(f"{origin} is neither monotone nor symmetric, and such a cost needs `family all`", origin)
    return None


def _is_lopsided(lifted: Lifted) -> bool:
    """Whether h must be made symmetric. One agent has nothing to uncross."""
    return lifted.k > 1 and not np.all(shared_part(lifted).shape.symmetric)


def _promise(blocking: Blocking) -> Guarantee:
    lifted = blocking.lifted
    factor = blocking.beta * (1 + math.log(lifted.n))
    if _is_lopsided(lifted):
        return Guarantee(lifted.k * factor, "in expectation", "Corollary 2, Algorithm 1")
    return Guarantee(factor, "in expectation", f"Theorems {'2' if lifted.monotone else '7'} and 10, Algorithm 1")


def propose(lifted: Lifted) -> Offer:
    blocking = Blocking(lifted)
    steps = [
        minimizing.relax_step(lifted),
        minimizing.threshold_step(blocking),
        *minimizing.pruning_steps(blocking),
        Step(scale_up, "scale by at most β and clip at 1, so that each of those elements is fully covered"),
        Step(draw_level_sets, "draw agents' level sets until they cover them: times 1 + ln n, expected (Theorem 7)"),
    ]
    if _is_lopsided(lifted):
        steps.append(Step(symmetrize, f"use h(S) + h(V - S) for the shared cost h: times {lifted.k} (Corollary 2)"))
    if lifted.monotone:
        steps.append(Step(keep_first, "leave each element with the agent that drew it first; no cost rises"))
    else:
        steps.append(Step(uncross, "take each overlap from the set whose shared cost h allows it; no cost rises"))
    reduction = "to a fractional cover of a threshold set"
    return Offer(_promise(blocking), reduction, "lovasz", tuple(steps), minimizing.relaxation_work(lifted))


def _steps(blocking: Blocking, x: Floats, level: float, run: Run) -> tuple[Ids, Guarantee]:
    lifted, z = blocking.lifted, totals(blocking.lifted, x)
    wanted, scaled = mask_of(prune_back(blocking, z, level, z), lifted.n), scale_up(x, level)
    if lifted.monotone:  # other elements would only add to the cost
        drawn = draw_level_sets(lifted, scaled * wanted[lifted.element], wanted, run)
        return keep_first(lifted, drawn), _promise(blocking)
    shared: SetCost = partial(shared_part(lifted).value, 0)
    if _is_lopsided(lifted):
        shared = symmetrize(shared, lifted.n)
    return uncross(lifted, draw_level_sets(lifted, scaled, wanted, run), shared, run), _promise(blocking)


_ROUNDING = minimizing.Rounding(_steps)
ROUTE = Route(
    "ce-rounding",
    ("minimize",),
    "a β-bounded blocker; monotone costs, or monotone costs plus one shared cost h and an upward-closed family",
    "β(1 + ln n), expected; times k if h is not symmetric",
    "Theorems 2, 6, 7 and 10, Corollary 2, Algorithm 1",
    (*needs.NONNEGATIVE_SUBMODULAR, needs.separate_functions, _one_shared_cost, *needs.BLOCKER, _partition_if_lopsided),
    propose,
    _ROUNDING.run,
    _ROUNDING.round,
    script_steps=lambda lifted: ("threshold", "draw_level_sets", "keep_first" if lifted.monotone else "uncross"),
)
