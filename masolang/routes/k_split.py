"""`k-split`: Lemma 2. Its proof uses only that the lifted cost is monotone, so it holds for `joint` terms too."""

from __future__ import annotations

from masolang.combinatorial.blocking import Blocking
from masolang.ir import Floats, Ids
from masolang.ir.lifted import Lifted
from masolang.rounding.disjoint import largest_share
from masolang.rounding.lovasz import round_one_agent, totals
from masolang.routes import minimizing, needs
from masolang.routes.route import Guarantee, Offer, Route, Step
from masolang.runtime.run import Run

_SOURCE = "Lemma 2, Corollaries 1 and 3"


def _sharers(lifted: Lifted) -> int:
    return max(1, int(lifted.offers.max()))


def _promise(blocking: Blocking) -> Guarantee:
    return Guarantee(float(_sharers(blocking.lifted) * blocking.beta), "always", _SOURCE)


def propose(lifted: Lifted) -> Offer:
    blocking, k = Blocking(lifted), _sharers(lifted)
    steps = (
        minimizing.relax_step(lifted),
        Step(largest_share, f"give each element to its largest share, times {k}: at most {k} times the cost (Lemma 2)"),
        Step(
            round_one_agent, f"round at a threshold as one agent: times α = {blocking.beta} (Proposition 1, Theorem 9)"
        ),
        *minimizing.pruning_steps(blocking),
    )
    reduction = "to one agent, by giving each element to a single agent"
    return Offer(_promise(blocking), reduction, "lovasz", steps, minimizing.relaxation_work(lifted))


def _steps(blocking: Blocking, x: Floats, level: float, run: Run) -> tuple[Ids, Guarantee]:
    lifted = blocking.lifted
    return round_one_agent(blocking, largest_share(lifted, x), totals(lifted, x)), _promise(blocking)


_ROUNDING = minimizing.Rounding(_steps)
ROUTE = Route(
    "k-split",
    ("minimize",),
    "monotone costs, over a family with a single-agent rounding of factor α",
    "k·α",
    _SOURCE,
    (*needs.MONOTONE_SUBMODULAR, *needs.BLOCKER),
    propose,
    _ROUNDING.run,
    _ROUNDING.round,
    script_steps=lambda _: ("threshold", "give_to_largest_share"),
)
