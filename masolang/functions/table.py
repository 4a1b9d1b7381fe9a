"""Every function of the language, and the wrappers that can stand around a sum of them."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from masolang.functions import (
    concave,
    determinants,
    fixed_cost,
    influence,
    logarithm,
    maxima,
    modular,
    nearest,
    pairwise,
    rank,
    wrappers,
)
from masolang.ir import Function, PerAgent, Sum

FUNCTIONS = (
    modular.modular,
    modular.size,
    fixed_cost.fixed_cost,
    fixed_cost.used,
    maxima.coverage,
    concave.probabilistic_coverage,
    maxima.facility_location,
    concave.saturated_coverage,
    concave.features,
    nearest.nearest,
    influence.influence,
    rank.rank,
    determinants.log_det,
    determinants.mutual_information,
    pairwise.cut,
    concave.hypergraph_cut,
    pairwise.redundancy,
    pairwise.dispersion,
)

# Each takes the sum inside, the cap or exponent, and the size of the ground set.
WRAPPERS: dict[str, Callable[[Sum, PerAgent, int], Function]] = {
    **{name: partial(wrappers.wrap, name) for name in wrappers.CURVES},
    "log": logarithm.wrap,
}
