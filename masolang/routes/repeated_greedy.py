"""Two greedy passes and an unconstrained step, for a nonnegative objective over a p-system (Theorem 5)."""

from __future__ import annotations

import numpy as np

from masolang.combinatorial.greedy import greedy
from masolang.combinatorial.growth import contract
from masolang.ir.lifted import Lifted
from masolang.routes import maximizing as rules
from masolang.routes import needs
from masolang.routes.double_greedy import double_greedy
from masolang.routes.route import Guarantee, Offer, Outcome, Route, Step
from masolang.runtime.run import Run
from masolang.structure.derived import structure_of

SOURCE = "Theorem 5; Gupta, Roth, Schoenebeck and Talwar"


def _guarantee(lifted: Lifted) -> Guarantee:
    """For the optimum O, f(O) ≤ f(S1 ∪ O) + f(S2 ∪ (O ∖ S1)) + f(S1 ∩ O), and the three steps pay for one each."""
    return Guarantee(1 / (2 * ((structure_of(lifted).p or 0) + 1) + 3), "always", SOURCE)


def propose(lifted: Lifted) -> Offer:
    steps = (
        Step(greedy, "run greedy, then run it again without the pairs that it took"),
        Step(double_greedy, "find a subset of the first set worth 1/3 of its best, and keep the best of the three"),
    )
    work = 8 * rules.sweep_work(lifted) + 2 * rules.independence_work(lifted) + 2 * rules.PYTHON_CALL * lifted.room[0]
    return Offer(_guarantee(lifted), rules.lifting(lifted), None, steps, work)


@rules.checked
def run_repeated(lifted: Lifted, run: Run) -> Outcome:
    first, second = contract(lifted), contract(lifted)
    taken = greedy(first, run).pairs
    greedy(second, run, candidates=np.flatnonzero(~first.taken))
    subset = double_greedy(lifted, taken, run, randomized=False)
    return rules.with_first_gains(
        lifted, max(first.chosen, second.chosen, subset, key=lifted.value), _guarantee(lifted), run
    )


ROUTE = Route(
    name="repeated-greedy",
    senses=rules.MAXIMIZE,
    applies_to="a nonnegative objective over a p-system after lifting",
    factor="1/(2p + 5)",
    source=SOURCE,
    needs=(*needs.NONNEGATIVE_SUBMODULAR, *needs.SYSTEMS, needs.downward_closed, needs.known_p),
    propose=propose,
    run=run_repeated,
)
