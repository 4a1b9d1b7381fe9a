"""Double greedy for an unconstrained nonnegative objective."""

from __future__ import annotations

from masolang.combinatorial.growth import contract, free_pairs
from masolang.ir import Ids
from masolang.ir.lifted import Lifted
from masolang.routes import maximizing as rules
from masolang.routes import needs
from masolang.routes.route import Inapplicable, Offer, Outcome, Route, Step
from masolang.runtime.run import Run
from masolang.structure.derived import structure_of

HALF = rules.expected(1 / 2, "Buchbinder, Feldman, Naor and Schwartz")


def double_greedy(lifted: Lifted, pairs: Ids, run: Run, *, randomized: bool) -> Ids:
    """A subset of the pairs, with the forced ones, worth 1/2 of the best in expectation, or 1/3 without coins."""
    growing, shrinking = contract(lifted), contract(lifted, pairs)
    for pair in pairs.tolist():
        run.check()
        adding, dropping = max(growing.change(pair), 0.0), max(shrinking.change(pair), 0.0)
        keep = run.rng.random() * (adding + dropping) <= adding if randomized else adding >= dropping
        (growing if keep else shrinking).toggle(pair)
    return growing.chosen


def _no_constraint(lifted: Lifted) -> needs.Objection:
    structure = structure_of(lifted)
    for part in structure.limits + structure.knapsacks + structure.demands:
        return Inapplicable(f"it takes no constraint, and there is {part}", part.origin)
    return None


def propose(lifted: Lifted) -> Offer:
    step = Step(double_greedy, "grow one set and shrink another, deciding each element in proportion to the two gains")
    work = 3 * rules.sweep_work(lifted) + 2 * rules.PYTHON_CALL * lifted.size
    return Offer(HALF, "none: no constraint binds", None, (step,), work)


@rules.checked
def run_double(lifted: Lifted, run: Run) -> Outcome:
    return Outcome(double_greedy(lifted, free_pairs(contract(lifted), run), run, randomized=True), HALF)


ROUTE = Route(
    name="double-greedy",
    senses=rules.MAXIMIZE,
    applies_to="a nonnegative objective for one agent, with no constraint",
    factor="1/2, in expectation",
    source=HALF.source,
    needs=(*needs.NONNEGATIVE_SUBMODULAR, needs.limits_and_counts, _no_constraint),
    propose=propose,
    run=run_double,
)
