"""What a route can need of a model. Each need gives its objection, which points at the term or statement at fault."""

from __future__ import annotations

import math

import numpy as np

from masolang.combinatorial.costs import is_affine
from masolang.ir import Scope, Term
from masolang.ir.lifted import Lifted
from masolang.routes.route import Inapplicable, Need
from masolang.structure.derived import structure_of
from masolang.structure.parts import on_union

Objection = Inapplicable | None


def _culprit(lifted: Lifted, fact: str) -> Term:
    """A term of which the fact is not proven. Modular terms come last, since they may make up for each other."""
    terms = sorted(lifted.problem.objective.terms, key=lambda term: term.function.modular_weights is not None)
    return next(term for term in terms if not term.shape.holds(fact))


def modular(lifted: Lifted) -> Objection:
    if lifted.modular:
        return None
    origin = _culprit(lifted, "modular").origin
    return Inapplicable(f"{origin} is not modular", origin)


def submodular(lifted: Lifted) -> Objection:
    if lifted.submodular:
        return None
    term = _culprit(lifted, "submodular")
    if term.function.slices is not None:
        known = "" if lifted.problem.maximize else "; a makespan has one, and so has `nearest` on a `distance`"
        reason = f"{term.origin} is a worst case, which has no constant factor in general{known}"
        return Inapplicable(reason, term.origin)
    return Inapplicable(f"{term.origin} is not submodular", term.origin)


def monotone(lifted: Lifted) -> Objection:
    if lifted.monotone:
        return None
    origin = _culprit(lifted, "monotone").origin
    return Inapplicable(f"{origin} is not monotone", origin)


def nonnegative(lifted: Lifted) -> Objection:
    if lifted.nonnegative:
        return None
    origin = _culprit(lifted, "nonnegative").origin
    return Inapplicable(f"{origin} may be negative, and a factor needs f ≥ 0 on all sets", origin)


NONNEGATIVE_SUBMODULAR = (submodular, nonnegative)
MONOTONE_SUBMODULAR = (submodular, monotone, nonnegative)


def separate_functions(lifted: Lifted) -> Objection:
    for term in lifted.problem.objective.terms if lifted.k > 1 else ():
        if term.scope is not Scope.AGENT and not is_affine(term.function):
            return Inapplicable(f"it needs a separate function for each agent, and {term.origin} is joint", term.origin)
    return None


def one_agent(lifted: Lifted) -> Objection:
    return Inapplicable(f"it is for one agent, and the model has {lifted.k}") if lifted.k > 1 else None


def disjoint_sets(lifted: Lifted) -> Objection:
    if (copies := lifted.problem.copies) and lifted.most.max() > 1:
        return Inapplicable(f"it needs disjoint sets, and {copies.origin} lets agents share elements", copies.origin)
    return None


def no_capacities(lifted: Lifted) -> Objection:
    for constraint in lifted.constraints:
        if not on_union(lifted, constraint):
            reason = (
                f"its theorem knows no capacity but `allow` and `require`, and {constraint.origin} tells agents apart"
            )
            return Inapplicable(reason, constraint.origin)
    return None


def limits_and_counts(lifted: Lifted) -> Objection:
    """The constraints are independence systems, their bases, counts and knapsacks."""
    for other in structure_of(lifted).others:
        return Inapplicable(f"{other.origin} is neither an independence system nor the bases of one", other.origin)
    return None


def no_knapsacks(lifted: Lifted) -> Objection:
    for knapsack in structure_of(lifted).knapsacks:
        return Inapplicable(f"{knapsack} is a knapsack, not a matroid or p-system", knapsack.origin)
    return None


SYSTEMS = (limits_and_counts, no_knapsacks)


def known_p(lifted: Lifted) -> Objection:
    if structure_of(lifted).p is None:
        return Inapplicable("an oracle's p does not survive the contraction of required pairs")
    return None


def matroids(most: float = math.inf) -> Need:
    """Knapsacks aside, the limits are at most so many matroids."""

    def need(lifted: Lifted) -> Objection:
        structure = structure_of(lifted)
        for part in structure.limits:
            if part.kind == "system":
                return Inapplicable(f"{part} is a {part.p:g}-system, not a matroid", part.origin)
        if len(structure.layers) <= most:
            return None
        layers = "; ".join(" with ".join(map(str, layer)) for layer in structure.layers)
        reason = f"lifting leaves {len(structure.layers)} matroids, more than {most}: {layers}"
        return Inapplicable(reason, structure.layers[-1][0].origin)

    return need


def extension(lifted: Lifted) -> Objection:
    """Every partial answer extends to a feasible one."""
    if (demand := structure_of(lifted).dead_end) is None:
        return None
    reason = f"a partial answer may not extend to one that meets {demand}, and repair can lose value"
    return Inapplicable(reason, demand.origin)


def downward_closed(lifted: Lifted) -> Objection:
    for demand in structure_of(lifted).demands:
        return Inapplicable(f"the family is not downward closed, because of {demand}", demand.origin)
    return None


def cheapest_member(lifted: Lifted) -> Objection:
    """There is one family at most, and an algorithm finds its cheapest member."""
    if not lifted.constraints:
        return None
    first, *others = lifted.constraints
    if others:
        return Inapplicable(
            f"no theorem covers the intersection of {first.origin} and {others[0].origin}", others[0].origin
        )
    if (algorithm := first.family.algorithm) is None:
        return Inapplicable(f"no polynomial algorithm finds the cheapest member of {first.origin}", first.origin)
    if not algorithm.takes_any and (np.any(lifted.least) or len(lifted.forced)):
        return Inapplicable(f"no theorem covers {first.origin} with required edges", first.origin)
    return None


def _bounded_blocker(lifted: Lifted) -> Objection:
    """The family must be upward closed, unless costs are monotone and an answer can be pruned back into it."""
    for constraint in lifted.constraints:
        origin = constraint.origin
        if not constraint.family.upward_closed and not lifted.monotone:
            return Inapplicable(f"costs that aren't monotone need an upward-closed family, not {origin}", origin)
        if not constraint.family.upward_closed and (objection := cheapest_member(lifted)):
            return objection
        if constraint.family.blocker(0) is None:
            return Inapplicable(f"no threshold is sure to round the relaxation of {origin}", origin)
    return None


BLOCKER = (no_capacities, disjoint_sets, _bounded_blocker)
