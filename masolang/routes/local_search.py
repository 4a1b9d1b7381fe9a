"""Exchange search over an intersection of matroids (Section 3.4)."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product

import numpy as np

from masolang.algorithms.roundoff import allowance
from masolang.combinatorial.costs import GAIN_OPERATIONS
from masolang.combinatorial.greedy import greedy
from masolang.combinatorial.growth import contract, fill
from masolang.incremental.state import State
from masolang.ir.lifted import Lifted
from masolang.routes import maximizing as rules
from masolang.routes import needs
from masolang.routes.route import Guarantee, Offer, Outcome, Route, Step
from masolang.runtime.run import Run
from masolang.structure.derived import structure_of
from masolang.structure.pair_matroid import PairMatroid, matroids_of

SOURCE = "Section 3.4; Lee, Sviridenko and Vondrák"
ADDITIONS, EPSILON = 2, 0.01
_TRIED_ONCE_PROVEN = 100  # the pairs of largest gain


def _factor(lifted: Lifted) -> float:
    return 1 / (max(len(structure_of(lifted).layers), 2) + 1 / ADDITIONS + EPSILON)


def propose(lifted: Lifted) -> Offer:
    q = max(len(structure_of(lifted).layers), 2)
    steps = (
        Step(greedy, "start from the greedy answer"),
        Step(exchange, f"add up to {ADDITIONS} pairs and drop up to {q * ADDITIONS}, while that gains"),
        Step(marginal_bound, "stop sooner if the marginal gains already prove the factor"),
    )
    work = 10 * rules.PYTHON_CALL * lifted.size**ADDITIONS * (lifted.room[0] / lifted.k + 1)
    return Offer(Guarantee(_factor(lifted), "always", SOURCE), rules.lifting(lifted), None, steps, work)


def marginal_bound(state: State, matroids: Sequence[PairMatroid], run: Run) -> float:
    """optimum ≤ f(S) + the gains of the optimum's pairs, which are independent in every matroid."""
    pairs = np.arange(state.lifted.size)
    gains = np.where(state.taken, 0, state.sweep(pairs, run))
    bound = state.value + min(float(gains[matroid.heaviest(pairs, gains, run)].sum()) for matroid in matroids)
    return bound + allowance(bound, GAIN_OPERATIONS * (state.lifted.room[0] + 1))


def exchange(state: State, matroids: Sequence[PairMatroid], pair: int, additions: int, goal: float, run: Run) -> bool:
    """Add the pair and up to `additions` - 1 more, each for one member of each of its circuits, to pass `goal`.

    The state is left as it was if no such exchange does.
    """
    run.check()
    inside = np.setdiff1d(state.chosen, matroids[0].forced, assume_unique=True)
    answers = (matroid.exchanges(inside, np.array([pair])) for matroid in matroids)
    circuits = [inside[replaces[0]] for fits, replaces in answers if not fits[0]]
    state.toggle(pair)
    if additions == 1:  # removals only lose value
        circuits = [circuit[state.value + state.changes(circuit) > goal] for circuit in circuits]
    for dropped in dict.fromkeys(tuple(sorted(set(choice))) for choice in product(*map(list, circuits))):
        run.check()
        state.toggle(np.array(dropped))
        if state.value > goal:
            return True
        further = _promising(state, matroids, goal - state.value, run) if additions > 1 else []
        if any(exchange(state, matroids, other, additions - 1, goal, run) for other in further):
            return True
        state.toggle(np.array(dropped))
    state.toggle(pair)
    return False


def _promising(state: State, matroids: Sequence[PairMatroid], least: float, run: Run) -> list[int]:
    """The pairs outside the set that gain more than `least`, best first."""
    pairs = np.flatnonzero(matroids[0].usable & ~state.taken)
    gains = state.sweep(pairs, run)
    order = np.argsort(-gains, kind="stable")
    return pairs[order[gains[order] > least]].tolist()


def _sweep(state: State, matroids: Sequence[PairMatroid], pairs: list[int], additions: int, run: Run) -> bool:
    """The proof adds up exchanges of total weight at most the rank, so each may leave this much ungained."""
    margin, improved = 1 + EPSILON / (state.lifted.room[0] + 1), False
    for pair in pairs:
        if not state.taken[pair] and exchange(state, matroids, pair, additions, margin * state.value + 1e-300, run):
            improved = True
            if additions > 1:
                break
    return improved


@rules.checked
def run_local_search(lifted: Lifted, run: Run) -> Outcome:
    state, matroids, factor = contract(lifted), matroids_of(lifted), _factor(lifted)
    bound = marginal_bound(state, matroids, run)
    greedy(state, run)
    while True:
        bound = min(bound, marginal_bound(state, matroids, run))
        proven = state.value >= factor * bound
        if _sweep(
            state, matroids, _promising(state, matroids, 0.0, run)[: _TRIED_ONCE_PROVEN if proven else None], 1, run
        ):
            continue
        if proven or not _sweep(state, matroids, _promising(state, matroids, -np.inf, run), ADDITIONS, run):
            break
    source = f"{SOURCE}; proven by the marginal gains before the exchanges ran out" if proven else SOURCE
    return Outcome(fill(lifted, state.chosen, run), Guarantee(factor, "always", source), bound, proof="marginal gains")


ROUTE = Route(
    name="local-search",
    senses=rules.MAXIMIZE,
    applies_to="a monotone objective over q ≥ 2 matroids after lifting",
    factor="1/(q + 1/2 + ε)",
    source=SOURCE,
    needs=(*needs.MONOTONE_SUBMODULAR, *needs.SYSTEMS, needs.matroids(), needs.extension),
    propose=propose,
    run=run_local_search,
)
