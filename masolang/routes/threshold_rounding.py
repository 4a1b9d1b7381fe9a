"""`threshold-rounding`: Theorem 9, and the monotone closure for costs that are not monotone."""

from __future__ import annotations

from masolang.combinatorial.blocking import Blocking
from masolang.combinatorial.ring import minimizer, minimizer_work
from masolang.ir import Floats, Ids
from masolang.ir.arrays import mask_of
from masolang.ir.lifted import Lifted
from masolang.rounding.lovasz import prune_back, totals
from masolang.routes import minimizing, needs
from masolang.routes.route import Guarantee, Offer, Route, Step
from masolang.runtime.run import Run

_SOURCE = "Theorem 9"


def _promise(blocking: Blocking) -> Guarantee:
    return Guarantee(float(blocking.beta), "always", _SOURCE)


def propose(lifted: Lifted) -> Offer:
    blocking = Blocking(lifted)
    steps = (minimizing.relax_step(lifted), minimizing.threshold_step(blocking), *minimizing.pruning_steps(blocking))
    work = minimizing.relaxation_work(lifted)
    if not lifted.monotone:
        steps += (Step(cheapest_superset, "minimize f over that set's supersets: at most β times the relaxation"),)
        work += minimizer_work(lifted, lifted.size)
    return Offer(_promise(blocking), "one agent, over the blocking relaxation of its family", "lovasz", steps, work)


def cheapest_superset(blocking: Blocking, chosen: Ids, run: Run) -> Ids:
    """Every lower level set is a superset, and their mean cost is at most β · f^L(z) as f ≥ 0."""
    lifted = blocking.lifted
    pairs = lifted.pairs_of(0)
    found = minimizer(lifted, pairs).minimize(mask_of(chosen, lifted.size), ~blocking.available[lifted.element], run)
    assert found is not None
    return pairs[found.side]


def _steps(blocking: Blocking, x: Floats, level: float, run: Run) -> tuple[Ids, Guarantee]:
    lifted, z = blocking.lifted, totals(blocking.lifted, x)
    chosen = lifted.pair(0, prune_back(blocking, z, level, z))
    return chosen if lifted.monotone else cheapest_superset(blocking, chosen, run), _promise(blocking)


_ROUNDING = minimizing.Rounding(_steps)


def _script_steps(lifted: Lifted) -> tuple[str, ...]:
    steps = "threshold", "give_to_largest_share"
    return steps if lifted.monotone else (*steps, "cheapest_superset")


ROUTE = Route(
    "threshold-rounding",
    ("minimize",),
    "one agent, a nonnegative cost and an upward-closed family; a monotone cost and trees, paths, matchings or bases",
    "β, the size of the largest blocker",
    _SOURCE,
    (needs.one_agent, *needs.NONNEGATIVE_SUBMODULAR, *needs.BLOCKER),
    propose,
    _ROUNDING.run,
    _ROUNDING.round,
    script_steps=_script_steps,
)
