"""Two greedy passes and an unconstrained step, for a nonnegative objective over a p-system (Theorem 5)."""

from __future__ import annotations

import numpy as np

from masolang.combinatorial.greedy import greedy
from masolang.combinatorial.growth import contract
from masolang.ir.lifted import Lifted
from masolang.routes import maximizing as rules
from masolang.routes.double_greedy import double_greedy
from masolang.routes.route import Guarantee, Offer, Outcome, Route, Step
from masolang.runtime.run import Run
from masolang.structure.derived import structure_of

SOURCE = "Theorem 5; Gupta, Roth, Schoenebeck and Talwar"


def _guarantee(p: float) -> Guarantee:
    return Guarantee(1 / (2 * (p + 1) + 3), "always", SOURCE)


def offer(lifted: Lifted) -> Offer:
    rules.need_nonnegative(lifted)
    structure = rules.need_limits(lifted)
    rules.need_downward_closed(structure)
    steps = (
        Step(greedy, "run greedy, then run it again without the pairs that it took"),
        Step(double_greedy, "find a subset of the first set worth 1/3 of its best, and keep the best of the three"),
    )
    work = 8 * rules.sweep_work(lifted) + 2 * rules.independence_work(lifted) + 2 * rules.PYTHON_CALL * lifted.room[0]
    return Offer(_guarantee(rules.need_p(structure)), rules.lifting(lifted), None, steps, work)


@rules.checked
def run_repeated(lifted: Lifted, run: Run) -> Outcome:
    p, first, second = rules.need_p(structure_of(lifted)), contract(lifted), contract(lifted)
    taken = greedy(first, run)
    greedy(second, run, candidates=np.flatnonzero(~first.taken))
    subset = double_greedy(lifted, taken, run, randomized=False)
    values = [first.value, second.value, lifted.value(subset)]
    # For the optimum O: f(O) ≤ f(S1 ∪ O) + f(S2 ∪ (O ∖ S1)) + f(S1 ∩ O).
    bound = (p + 1) * (values[0] + values[1]) + 3 * values[2]
    return Outcome([first.chosen, second.chosen, subset][np.argmax(values)], _guarantee(p), bound)


ROUTE = Route(
    name="repeated-greedy",
    senses=rules.MAXIMIZE,
    applies_to="a nonnegative objective over a p-system after lifting",
    factor="1/(2p + 5)",
    source=SOURCE,
    offer=offer,
    run=run_repeated,
)
