"""`fracture-expand-return`: Theorem 8."""

from __future__ import annotations

import math
from collections.abc import Iterable

from masolang.combinatorial.blocking import Blocking
from masolang.ir import Floats, Ids
from masolang.ir.lifted import Lifted
from masolang.rounding.disjoint import drop_small, expand, fracture, return_to_scale, round_up_to_bins
from masolang.rounding.lovasz import round_one_agent, totals
from masolang.routes import minimizing, needs
from masolang.routes.route import Guarantee, Offer, Route, Step
from masolang.runtime.run import Run

_SOURCE = "Theorems 1 and 8"


def _promise(blocking: Blocking, bin_sizes: Iterable[float]) -> Guarantee:
    losses = sum(1 + math.log(size) for size in bin_sizes)
    return Guarantee(4.0 * blocking.beta * max(losses, 1.0), "in expectation", _SOURCE)


def propose(lifted: Lifted) -> Offer:
    blocking = Blocking(lifted)
    beta, bins = blocking.beta, blocking.beta.bit_length()  # doubled totals lie in [1/β, 1]
    steps = (
        minimizing.relax_step(lifted),
        Step(drop_small, f"drop the elements below 1/{2 * beta} and double the rest: at most twice the cost"),
        Step(round_up_to_bins, "raise each element's total to a power of two: at most twice the cost"),
        Step(fracture, f"split the elements by that power into bins Z_j, {bins} at most"),
        Step(expand, "scale each bin up to a fractional partition and round it: times 1 + ln |Z_j| (Theorem 6)"),
        Step(return_to_scale, "scale the bins back and add them: the same totals, now on disjoint supports"),
        Step(round_one_agent, f"round at a threshold as one agent: times α = {beta} (Proposition 1, Theorem 9)"),
        *minimizing.pruning_steps(blocking),
    )
    worst = _promise(blocking, [lifted.n / bins] * bins)  # bins of one size lose most
    reduction = "to one agent, by rounding the elements of like weight together"
    return Offer(worst, reduction, "lovasz", steps, minimizing.relaxation_work(lifted))


def _steps(blocking: Blocking, x: Floats, level: float, run: Run) -> tuple[Ids, Guarantee]:
    lifted = blocking.lifted
    uniform, bins = round_up_to_bins(lifted, drop_small(lifted, x, min(level, 0.5 / blocking.beta)))
    parts = fracture(bins)
    returned = return_to_scale(lifted, {j: expand(lifted, uniform, j, part, run) for j, part in parts.items()})
    chosen = round_one_agent(blocking, returned, totals(lifted, x))
    return chosen, _promise(blocking, (part.sum() for part in parts.values()))


_ROUNDING = minimizing.Rounding(_steps)
ROUTE = Route(
    "fracture-expand-return",
    ("minimize",),
    "monotone costs, over a family with a single-agent rounding of factor α",
    "4α·Σ_j (1 + ln |Z_j|) over the nonempty bins, expected",
    _SOURCE,
    (*needs.MONOTONE_SUBMODULAR, needs.separate_functions, *needs.BLOCKER),
    propose,
    _ROUNDING.run,
    _ROUNDING.round,
)
