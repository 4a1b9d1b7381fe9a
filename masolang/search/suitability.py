"""The structure that each search needs."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from masolang.ir import Constraint, Scope, Sum
from masolang.ir.lifted import Lifted
from masolang.runtime import effort
from masolang.search.constraints import is_compiled, only_counts, size_and_covers
from masolang.search.goals import gains, plain_terms, worst_cases
from masolang.search.sites import centers_of, siting_of


def suits_kernels(lifted: Lifted) -> bool:
    """Whether a kernel can evaluate the objective, and the model is large enough to be worth loading one for."""
    return lifted.size > effort.TOO_FEW_PAIRS_FOR_KERNELS and lifted.problem.objective.compiled


def all_is_compiled(lifted: Lifted) -> bool:
    return lifted.problem.objective.compiled and all(map(is_compiled, lifted.constraints))


def has_linear_objective(lifted: Lifted) -> bool:
    return not worst_cases(lifted) and all(term.function.modular_weights for term in plain_terms(lifted))


def _only_the_union_is_bound(lifted: Lifted) -> bool:
    return all(constraint.scope is Scope.UNION for constraint in lifted.constraints)


def _is_upper_limit(constraint: Constraint) -> bool:
    return constraint.family.linear and constraint.family.downward_closed


def only_counts_bind(lifted: Lifted) -> bool:
    """Whether no row weighs its elements, as a knapsack does, and none is there to keep a term finite."""
    rows = (rows for constraint in lifted.constraints for rows in constraint.family.rows)
    return all(map(only_counts, rows)) and not any(constraint.implied for constraint in lifted.constraints)


def is_allocation(lifted: Lifted) -> bool:
    """Whether, once the open agents are known, each element simply goes to the best of them."""
    charged = [term for term in plain_terms(lifted) if not term.function.modular_weights]
    if not (charged and lifted.k > 1 and lifted.most.max() <= 1 and suits_kernels(lifted)) or worst_cases(lifted):
        return False
    costs = all(
        t.function.fixed_charge and t.scope is Scope.AGENT and np.all(lifted.sign * t.scale <= 0) for t in charged
    )
    return costs and _only_the_union_is_bound(lifted) and not len(lifted.forced)


def rewards_volume(lifted: Lifted) -> bool:
    """Whether an agent's cost for each element falls as it takes more, so that some moves pay only in bulk."""
    if lifted.problem.maximize or lifted.k == 1 or lifted.most.max() > 1 or not lifted.submodular:
        return False
    rules = (each for each in lifted.constraints if each.scope is not Scope.UNION)
    simple = all(each.scope is Scope.AGENT and _is_upper_limit(each) for each in rules)
    return simple and not has_linear_objective(lifted) and not is_allocation(lifted)


def has_shared_cuts(lifted: Lifted) -> bool:
    if lifted.problem.maximize or lifted.k == 1 or lifted.most.max() > 1 or not _only_the_union_is_bound(lifted):
        return False
    large = lifted.size > effort.TOO_FEW_PAIRS_FOR_KERNELS
    own = (term for term in plain_terms(lifted) if term.scope is Scope.AGENT)
    return large and lifted.submodular and any(term.function.links for term in own)


def is_covering(lifted: Lifted) -> bool:
    """Costs that only rise, and 0/1 rows with lower limits on the union."""

    def covers(constraint: Constraint) -> bool:
        family = constraint.family
        closed = constraint.scope is Scope.UNION and family.upward_closed and family.linear
        return closed and all(only_counts(rows) and rows.matrix.width > 1 for rows in family.rows)

    simple = not lifted.problem.maximize and lifted.problem.copies is None and not worst_cases(lifted)
    covered = bool(lifted.constraints) and all(map(covers, lifted.constraints))
    return simple and covered and suits_kernels(lifted) and lifted.monotone


def is_center(lifted: Lifted) -> bool:
    return suits_kernels(lifted) and centers_of(lifted) is not None


def is_siting(lifted: Lifted) -> bool:
    return suits_kernels(lifted) and siting_of(lifted) is not None


def is_partial_cover(lifted: Lifted) -> bool:
    siting = siting_of(lifted) if suits_kernels(lifted) else None
    if siting is None or siting.need <= 0 or not sparse.issparse(siting.matrix.values) or not siting.matrix.entries:
        return False
    free = siting.limits.least == 0 and siting.limits.most >= lifted.size
    return free and bool(np.all(siting.own <= 0)) and np.ptp(siting.matrix.csr.data) == 0


def work_of_sweeps(lifted: Lifted) -> float:
    """A plain solve tries each site so many times."""
    siting = siting_of(lifted)
    if siting is None or siting.floored:
        return np.inf
    dense = not sparse.issparse(siting.matrix.values)
    entries = siting.matrix.entries * lifted.size / siting.matrix.values.shape[0]
    share = min(effort.OPEN_SITES_IN_SIGHT / max(siting.limits.most, 1), 1.0) if dense else 1.0
    sweeps = effort.SWEEPS_PER_OPEN_SITE * min(siting.limits.most, effort.MOST_OPEN_SITES_COUNTED)
    most = effort.SWAP_WORK if lifted.k == 1 else effort.SHARED_SWAP_WORK
    return min(sweeps * (3 * share * entries + 30 * lifted.size), most)


def is_dispersion(lifted: Lifted) -> bool:
    """Pairs of elements add to the value, and limits keep the answer small."""
    if worst_cases(lifted) or not suits_kernels(lifted):
        return False
    curved = [term for term in gains(lifted).terms if not term.function.modular_weights]
    if not curved or not all(term.function.links for term in curved):
        return False
    if (sizes := size_and_covers(lifted, lifted.constraints)) is not None:
        return not sizes.covers.shape[1] and sizes.most < lifted.size
    return lifted.k == 1 and all(map(_is_upper_limit, lifted.constraints))


def _has_only_upper_limits(lifted: Lifted) -> bool:
    limits = all(_is_upper_limit(constraint) or constraint.implied for constraint in lifted.constraints)
    return limits and not lifted.least.any()


def _has_falling_returns(lifted: Lifted) -> bool:
    """Whether more is better, by less and less, in every term and every slice."""
    total = gains(lifted)
    curved = Sum(tuple(term for term in total.terms if not term.function.modular_weights))
    return curved.shape.holds("monotone", "submodular") and bool(np.all(lifted.weights(total) >= 0))


def is_packing(lifted: Lifted) -> bool:
    simple = suits_kernels(lifted) and not worst_cases(lifted)
    return simple and _has_only_upper_limits(lifted) and _has_falling_returns(lifted)


def is_fair_packing(lifted: Lifted) -> bool:
    worsts = worst_cases(lifted)
    if len(worsts) != 1 or not (worsts[0].slices.nonlinear and worsts[0].slices.shape.monotone):
        return False
    return suits_kernels(lifted) and _has_only_upper_limits(lifted) and _has_falling_returns(lifted)


def can_anneal(lifted: Lifted) -> bool:
    """Under a family that the kernels cannot test, the union stays as it is and only the owners change."""
    others = [constraint for constraint in lifted.constraints if not is_compiled(constraint)]
    only_owners = lifted.k > 1 and all(constraint.scope is Scope.UNION for constraint in others)
    return suits_kernels(lifted) and (not others or only_owners)
