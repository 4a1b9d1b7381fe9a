"""One harness for every maximizing route: feasibility, factor and bound against brute force."""

import itertools
from dataclasses import dataclass

import numpy as np
import pytest

import masolang
from masolang.planner.table import route_named
from masolang.routes.route import Inapplicable
from masolang.runtime.run import Randomness, Run
from tests.support.brute import feasible_answers, no_worse, optimum
from tests.support.models import MATROIDS, MONOTONE, write

CUTS = ["cut", "directed_cut", "hypergraph_cut", "mutual_information", "oracle_cut"]
RISING = [*MONOTONE, "oracle"]
SEPARATE = [kind for kind in RISING if kind != "joint"]
RANKS = ["modular", "fixed_cost", "coverage", "facility_location", "rank"]
MATROID = [*MATROIDS, "oracle_matroid"]
SYSTEMS = [*MATROID, "matching", "independent_set", "oracle_system"]
BASES = ["all", "bases", "spanning_tree", "at_least"]
PAIRS = ["", "", "allow", "require"]
CASES = 7


@dataclass(frozen=True)
class Profile:
    """Each inner list offers choices for one statement, and "" leaves it out."""

    method: str
    factor: float  # the least that it may promise
    objective: list
    family: list = ()
    capacity: list = ()
    agents: tuple = (1, 2, 2)
    copies: tuple = (None,)
    sense: str = "maximize"


PROFILES = {
    "intersection": Profile("matroid-intersection", 1, [["signed"]], [[*MATROID, *BASES]], [MATROID, PAIRS]),
    "intersection-min": Profile(
        "matroid-intersection", 1, [["signed"]], [[*MATROID, *BASES]], [[*MATROID, "bases"], PAIRS], sense="minimize"
    ),
    "flow": Profile(
        "matroid-intersection",
        1,
        [["signed"]],
        [["", "laminar", "at_least"]],
        [["at_most", "laminar"], ["", "at_least"], PAIRS],
        agents=(3,),
        copies=((0, 2), (1, 2), (2, 2), (1, 1)),
    ),
    "greedy": Profile("lifted-greedy", 1 / 8, [RISING], [[*SYSTEMS, ""]], [[*SYSTEMS, ""], PAIRS]),
    "greedy-bases": Profile("lifted-greedy", 1 / 3, [RISING], [[*BASES, "maximal_matching"]], [PAIRS]),
    "greedy-copies": Profile("lifted-greedy", 1 / 3, [RISING], [], [MATROID, PAIRS], (3,), ((0, 2),)),
    "lp": Profile("lp-rounding", 0.632, [RANKS, RANKS], [[*MATROIDS, *BASES]], [PAIRS]),
    "continuous": Profile("continuous-greedy", 0.62, [RISING, RISING], [[*MATROID, *BASES]], [PAIRS]),
    "continuous-copies": Profile("continuous-greedy", 0.62, [RISING], [], [MATROID, PAIRS], (2,), ((0, 2),)),
    "split": Profile("multilinear-split", 0.62, [SEPARATE], [[*MATROID, *BASES]], [PAIRS]),
    "split-knapsack": Profile("multilinear-split", 0.31, [SEPARATE], [["knapsack"]], [PAIRS]),
    "split-matching": Profile("multilinear-split", 0.12, [SEPARATE + CUTS], [["matching"]], [PAIRS]),
    "split-cuts": Profile("multilinear-split", 0.38, [CUTS], [MATROID], [PAIRS]),
    "split-many": Profile("multilinear-split", 0.03, [["coverage", "cut"]], [MATROID, [*MATROIDS, "knapsack"]]),
    "contention": Profile(
        "contention-resolution", 0.015, [RISING], [[*MATROID, ""]], [["knapsack", "knapsacks", *MATROIDS], PAIRS]
    ),
    "exchange": Profile("local-search", 1 / 3.51, [RISING], [MATROID, ["", *MATROID]], [MATROID, PAIRS]),
    "budget": Profile("density-greedy", 0.5, [RISING], [["knapsack"]], [PAIRS], agents=(1,)),
    "budgets": Profile("density-greedy", 0.04, [RISING], [[*SYSTEMS, ""]], [["knapsack", "knapsacks"], PAIRS]),
    "assignment": Profile("configuration-lp", 0.61, [["modular"]], [], [["knapsack", *MATROID], PAIRS]),
    "assignment-mixed": Profile("configuration-lp", 0.04, [["modular"]], [], [["knapsacks", "matching"], MATROID]),
    "double": Profile("double-greedy", 0.5, [CUTS, ["", "joint"]], [], [PAIRS], agents=(1,)),
    "measured": Profile("measured-greedy", 0.38, [CUTS, ["", "joint"]], [[*MATROID, ""]], [PAIRS]),
    "repeated": Profile("repeated-greedy", 1 / 13, [CUTS, ["", "joint"]], [SYSTEMS], [MATROID, PAIRS]),
}


def nodes(edges):
    return [node for edge in edges for node in edge]


ORACLES = {
    "oracle": masolang.SetFunction(lambda edges: 2 + len(set(nodes(edges))) ** 0.7, monotone=True),
    "oracle_cut": masolang.SetFunction(lambda edges: 1 + len(edges) * (5 - len(edges)), nonnegative=True),
    "oracle_matroid": masolang.IndependenceSystem(lambda edges: len({tail for tail, _ in edges}) == len(edges)),
    "oracle_system": masolang.IndependenceSystem(lambda edges: len(set(nodes(edges))) == 2 * len(edges), p=2),
}


def draw(profile, seed):
    rng = np.random.default_rng([seed, len(profile.method)])
    objective, family, capacity = (
        [kind for choices in part if (kind := str(rng.choice(choices)))]
        for part in (profile.objective, profile.family, profile.capacity)
    )
    copies, k = profile.copies[rng.integers(len(profile.copies))], int(rng.choice(profile.agents))
    written = [kind for kind in objective if kind not in ORACLES]
    size = 3 if k == 3 else 4 if copies else 5
    text, data = write(seed, profile.sense, written, family, capacity, k=k, n=size, copies=copies)
    used = {kind: ORACLES[kind] for kind in (*objective, *family, *capacity) if kind in ORACLES}
    text = "".join(f"oracle {name}\n" for name in used) + text
    text += "".join(f"objective {kind}\n" for kind in objective if kind in ORACLES)
    return masolang.compile(text, data | used)._lifted


def offered(profile):
    """The models of the profile that the route accepts, which must be most of them."""
    found = []
    for seed in range(CASES):
        lifted = draw(profile, seed)
        try:
            found += [] if lifted.impossible else [(lifted, route_named(profile.method).offer(lifted))]
        except Inapplicable:
            continue
    assert len(found) > CASES / 2
    return found


@pytest.mark.parametrize("name", PROFILES)
def test_route_keeps_its_promises(name):
    profile = PROFILES[name]
    for lifted, offer in offered(profile):
        check_route(route_named(profile.method), lifted, offer)
        assert offer.guarantee.factor >= profile.factor if offer.guarantee else offer.no_guarantee


def check_route(route, lifted, offer):
    best, values, promises = optimum(lifted), [], []
    for seed in itertools.count():
        outcome = route.run(lifted, Run(Randomness(seed)))
        assert outcome.infeasible == (best is None)
        if best is None:
            return
        assert lifted.feasible(outcome.chosen)
        assert outcome.bound is None or no_worse(lifted, outcome.bound, best)
        if offer.guarantee is None:
            assert outcome.guarantee is None
            return
        assert outcome.guarantee.factor >= offer.guarantee.factor - 1e-9
        assert outcome.guarantee.holds in (offer.guarantee.holds, "always")
        values.append(lifted.value(outcome.chosen))
        promises.append(outcome.guarantee.factor * best)
        if no_worse(lifted, np.mean(values), np.mean(promises)):
            return
        assert outcome.guarantee.holds != "always" and seed < 100


@pytest.mark.parametrize("name", [name for name, profile in PROFILES.items() if route_named(profile.method).round])
def test_a_noisy_mixture_of_answers_rounds_to_a_feasible_one(name):
    rng = np.random.default_rng(0)
    for lifted, _ in offered(PROFILES[name]):
        if answers := feasible_answers(lifted):
            x = rng.normal(0, 1e-6, lifted.size)
            for share in rng.dirichlet(np.ones(4)):
                x[answers[rng.integers(len(answers))][0]] += share
            assert lifted.feasible(
                route_named(PROFILES[name].method).round(lifted, np.clip(x, 0, 1), Run(Randomness(rng)))
            )


@pytest.mark.parametrize(
    ("method", "objective", "family", "capacity", "reason"),
    [
        ("lifted-greedy", "cut", [], [], "not monotone"),
        ("lifted-greedy", "coverage", ["perfect_matching"], [], "neither an independence system"),
        ("lifted-greedy", "coverage", ["knapsack"], [], "is a knapsack"),
        ("continuous-greedy", "coverage", ["matching"], [], "2-system, not a matroid"),
        ("continuous-greedy", "coverage", [], ["graphic"], "2 matroids"),
        ("multilinear-split", "coverage", [], ["graphic"], "moving weight between agents"),
        ("multilinear-split", "joint", [], [], "is joint"),
        ("lp-rounding", "features", [], [], "is not modular, a fixed cost"),
        ("local-search", "coverage", ["all"], ["graphic"], "may not extend"),
        ("measured-greedy", "penalized", [], [], "may be negative"),
        ("repeated-greedy", "cut", ["all"], [], "not downward closed"),
        ("double-greedy", "cut", [], [], "no constraint"),
        ("configuration-lp", "modular", ["graphic"], [], "constrains the union"),
    ],
)
def test_a_trap_is_refused_with_its_reason(method, objective, family, capacity, reason):
    lifted = masolang.compile(*write(1, "maximize", [objective], family, capacity))._lifted
    with pytest.raises(Inapplicable, match=reason):
        route_named(method).offer(lifted)
