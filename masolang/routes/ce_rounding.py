"""`ce-rounding`: Theorem 10 and Corollary 2, for costs f_i = g_i + h with monotone g_i."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from masolang.combinatorial.blocking import Blocking
from masolang.functions.determinants import MutualInformation
from masolang.functions.modular import Modular
from masolang.functions.oracle import OracleFunction
from masolang.functions.pairwise import Pairwise
from masolang.functions.targets import OverTargets
from masolang.ir import Floats, Ids, Sum, Term
from masolang.ir.arrays import mask_of
from masolang.ir.lifted import Lifted
from masolang.rounding.ce import SetCost, draw_level_sets, keep_first, scale_up, symmetrize, uncross
from masolang.rounding.lovasz import prune_back, totals
from masolang.routes import minimizing
from masolang.routes.route import Guarantee, Inapplicable, Offer, Route, Step
from masolang.runtime.run import Run


def shared_part(lifted: Lifted) -> Sum:
    """h: the terms that aren't monotone. The modular ones are nonnegative once netted, so they belong to the g_i."""
    terms = (term for term in lifted.problem.objective.terms if not isinstance(term.function, Modular))
    return Sum(tuple(term for term in terms if not np.all(term.function.shape.monotone | (term.scale == 0))))


def _same_for_all(term: Term) -> bool:
    match function := term.function:
        case Pairwise():
            shared = function.weights.shared
        case OverTargets():
            shared = function.matrix.shared and function.weight.shared
        case MutualInformation():
            shared = function.kernel.shared
        case OracleFunction():
            declared = [oracle and oracle.declared for oracle in function.oracles]
            shared = all(one == declared[0] for one in declared)
        case _:
            shared = False
    return shared and bool(np.all(term.scale == term.scale[0]))


def _is_lopsided(lifted: Lifted) -> bool:
    """Whether h must be made symmetric. One agent has nothing to uncross."""
    return lifted.k > 1 and not np.all(shared_part(lifted).shape.symmetric)


def _promise(blocking: Blocking) -> Guarantee:
    lifted = blocking.lifted
    factor = blocking.beta * (1 + math.log(lifted.n))
    if _is_lopsided(lifted):
        return Guarantee(lifted.k * factor, "in expectation", "Corollary 2, Algorithm 1")
    return Guarantee(factor, "in expectation", f"Theorems {'2' if lifted.monotone else '7'} and 10, Algorithm 1")


def offer(lifted: Lifted) -> Offer:
    minimizing.need_nonnegative(lifted)
    minimizing.need_separate_costs(lifted)
    for term in shared_part(lifted).terms:
        if not _same_for_all(term):
            raise Inapplicable(f"what isn't monotone must be the same for all agents, and {term.origin} is not")
    blocking = minimizing.need_blocker(lifted)
    if _is_lopsided(lifted) and not blocking.required.all():
        raise Inapplicable("a shared cost that is neither monotone nor symmetric needs `family all`")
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
    offer,
    _ROUNDING.run,
    _ROUNDING.round,
)
