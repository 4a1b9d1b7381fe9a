"""`distributed-greedy`: RandGreeDi, by Barbosa, Ene, Nguyen and Ward.

Their proof splits pairs. It holds for a split of the elements because the second round has every pair of each
picked element, and because greedy breaks ties in one fixed order.
"""

from __future__ import annotations

import numpy as np

from masolang.combinatorial.greedy import greedy
from masolang.combinatorial.growth import contract
from masolang.distributed.gain_bound import Report, gathered_bound, report_gains
from masolang.distributed.splitting import Split, default_parts, domain_codes
from masolang.ir import Ids
from masolang.ir.lifted import Lifted
from masolang.routes import lifted_greedy, needs
from masolang.routes import maximizing as rules
from masolang.routes.route import Guarantee, Offer, Outcome, Route, Step
from masolang.runtime.run import Run
from masolang.structure.derived import structure_of

NAME = "distributed-greedy"
SOURCE = "Barbosa, Ene, Nguyen and Ward: half of lifted greedy's factor"


def halved(factor: float) -> Guarantee:
    return Guarantee(factor / 2, "in expectation", SOURCE)


def propose(lifted: Lifted) -> Offer:
    whole = lifted_greedy.propose(lifted)
    assert whole.guarantee is not None
    steps = (
        Step(split_elements, "send each element, with all its pairs, to a random part"),
        Step(greedy_among, "run lifted greedy on each part, then on all the elements picked, and keep the best"),
        Step(gathered_bound, "bound the optimum by the largest marginal gains that the parts report"),
    )
    return Offer(halved(whole.guarantee.factor), whole.reduction, None, steps, 3 * whole.work + 2e7)


def split_elements(lifted: Lifted, run: Run) -> list[Ids]:
    """The pairs of each part that has any."""
    entries = lifted.n + sum(term.function.stored.entries for term in lifted.problem.objective.walk())
    split = Split.draw(run.parts or default_parts(entries), run.rng)
    part = split.part_of(domain_codes(lifted.problem.ground))[lifted.element]
    order = np.argsort(part, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(part[order])) + 1)


def greedy_among(lifted: Lifted, candidates: Ids, run: Run) -> Ids:
    """The forced pairs, then greedy's picks in order."""
    forced = structure_of(lifted).forced
    pairs = np.union1d(candidates, forced)
    return np.concatenate([forced, pairs[greedy(contract(lifted.restricted(pairs)), run).pairs]])


def best_of_rounds(lifted: Lifted, answers: list[Ids], run: Run) -> Ids:
    picked = np.isin(lifted.element, lifted.element[np.concatenate(answers)])
    return max([greedy_among(lifted, np.flatnonzero(picked), run), *answers], key=lifted.value)


def _report(lifted: Lifted, item: tuple[Ids, Ids], run: Run) -> list[Report]:
    pairs = np.union1d(*item)
    picks, own = (np.searchsorted(pairs, some) for some in item)
    return report_gains(lifted.restricted(pairs), picks, own, run)


@rules.checked
def run_distributed(lifted: Lifted, run: Run) -> Outcome:
    parts = split_elements(lifted, run)
    answers = run.mapper(greedy_among, lifted, parts, run)
    [best] = run.mapper(best_of_rounds, lifted, [answers], run)
    bound = gathered_bound(run.mapper(_report, lifted, [(best, part) for part in parts], run))
    return Outcome(np.sort(best), propose(lifted).guarantee, bound, proof="the parts' marginal gains")


ROUTE = Route(
    name=NAME,
    senses=rules.MAXIMIZE,
    applies_to="a monotone objective over a p-system after lifting; the parts run on Dask, or else one after another",
    factor="half of lifted-greedy's, expected",
    source=SOURCE,
    needs=(*needs.MONOTONE_SUBMODULAR, *needs.SYSTEMS, needs.downward_closed, needs.known_p),
    propose=propose,
    run=run_distributed,
)
