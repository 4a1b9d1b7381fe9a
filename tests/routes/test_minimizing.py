"""One harness for every minimizing route: answers, bounds, factors and refusals, against brute force."""

import math

import numpy as np
import pytest

import masolang
from masolang.planner.table import route_named
from masolang.routes.minimizing import certify
from masolang.routes.route import Guarantee, Inapplicable
from masolang.runtime.run import Interrupted, Randomness, Run
from tests.support.brute import close, no_worse, optimum
from tests.support.models import FAMILIES, FUNCTIONS, MONOTONE, draw, write

SEPARATE = [kind for kind in MONOTONE if kind != "joint"]
SHARED = ["cut", "mutual_information"]
COVERS = ["all", "vertex_cover", "hitting_set", "edge_cover", "at_least", "st_cut"]
NETWORKS = ["spanning_tree", "path", "perfect_matching", "bases"]
RINGS = ["ring", "crossing"]
LIMITS = ["", "allow", "require"]

# For each route, the models that it must take: agents, then choices for each objective, family and capacity.
CLASSES = {
    "lovasz-exact": [
        ([1], [FUNCTIONS, FUNCTIONS, ["signed"]], [[*RINGS, ""], [*RINGS, ""]], [LIMITS]),
        ([1], [["cut", "directed_cut", "hypergraph_cut", "penalized"], ["signed"], ["fixed_cost"]], [RINGS], [LIMITS]),
    ],
    "threshold-rounding": [
        ([1], [[*MONOTONE, *SHARED, "directed_cut", "hypergraph_cut"], ["modular"]], [COVERS, COVERS], [LIMITS]),
        ([1], [MONOTONE], [[*NETWORKS, *RINGS, "one_of"]], [["", "allow"]]),
    ],
    "k-split": [
        ([2, 3], [MONOTONE], [COVERS + NETWORKS + RINGS], [["", "allow"]]),
        ([2], [MONOTONE], [COVERS], [LIMITS]),
    ],
    "fracture-expand-return": [([2], [SEPARATE], [[*COVERS, *NETWORKS, "one_of"]], [["", "allow"]])],
    "ce-rounding": [
        ([2], [SEPARATE, [*SHARED, ""]], [COVERS], [LIMITS]),
        ([2, 3], [["modular"], ["directed_cut"]], [["all"]], [LIMITS]),
        ([2], [SEPARATE], [["spanning_tree", "perfect_matching", "bases"]], [LIMITS]),
    ],
    "greedy-cover": [([2, 3], [SEPARATE, ["fixed_cost", *SEPARATE]], [[*RINGS, "all", "one_of"]], [LIMITS])],
    "lifted-modular": [
        ([1, 2], [MONOTONE], [[*NETWORKS, "at_least", "st_cut", "edge_cover"]], [["", "allow"]]),
        ([2], [["signed", *MONOTONE]], [["spanning_tree", "perfect_matching", "bases", "at_least"]], [LIMITS]),
    ],
}


def sample(seed, agents, *choices):
    rng = np.random.default_rng([seed, 7])
    kinds = [[kind for options in part if (kind := str(rng.choice(options)))] for part in choices]
    k = int(rng.choice(agents))
    return draw(seed, "minimize", *kinds, k=k, n=7 - k)._lifted


def seeded(seed):
    return Run(Randomness(seed))


def check(name, lifted):
    route, best = route_named(name), optimum(lifted)
    offer, outcome = route.offer(lifted), route.run(lifted, seeded(0))
    assert outcome.infeasible == (best is None)
    if best is None:
        return
    assert lifted.feasible(outcome.chosen)
    assert no_worse(lifted, outcome.bound, best)
    assert outcome.guarantee.factor <= offer.guarantee.factor * (1 + 1e-5)
    values = [lifted.value(outcome.chosen)]
    if outcome.guarantee.holds != "always" and not no_worse(lifted, values[0], outcome.guarantee.factor * best):
        values = [lifted.value(route.run(lifted, seeded(seed)).chosen) for seed in range(30)]
    assert no_worse(lifted, np.mean(values), outcome.guarantee.factor * best)
    if route.round:  # any point at all rounds to a feasible answer
        assert lifted.feasible(route.round(lifted, np.random.default_rng(0).uniform(-0.5, 1, lifted.size), seeded(1)))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("name", "place"), [(name, j) for name, listed in CLASSES.items() for j in range(len(listed))])
def test_route_keeps_its_promise(name, place, seed):
    lifted = sample(seed, *CLASSES[name][place])
    if lifted.impossible:
        assert optimum(lifted) is None
    else:
        check(name, lifted)


@pytest.mark.parametrize("seed", range(20))
def test_any_model_is_refused_with_a_reason_or_solved_as_promised(seed):
    lifted = sample(seed, [1, 2], [FUNCTIONS], [FAMILIES, [*FAMILIES, *[""] * 60]], [[*FAMILIES, *[""] * 90]])
    for name in () if lifted.impossible else CLASSES:
        try:
            route_named(name).offer(lifted)
        except Inapplicable as refusal:
            assert len(str(refusal)) > 20
        else:
            check(name, lifted)


@pytest.mark.parametrize("seed", range(12))
def test_agents_that_do_not_compete_are_solved_exactly(seed):
    """Proposition 5."""
    objective, ring = (["joint", "signed"], "ring") if seed % 3 == 0 else ([FUNCTIONS[seed % 8], "signed"], "crossing")
    check("lovasz-exact", draw(seed, "minimize", objective, [], [ring, "allow"], k=2, n=4, copies=(0, 2))._lifted)


def oracle_model(name, k, family, function):
    text = f"agents who = 1..{k}\nground item = 0..4\noracle f\nfamily {family}\nminimize objective f"
    return name, masolang.compile(text, {"f": function})._lifted


def rooted(members):
    return 3 + math.sqrt(sum(int(member) + 1 for member in members))


def arched(members):
    return 2 + len(members) * (5 - len(members))


@pytest.mark.parametrize("name", list(CLASSES))
def test_an_oracle_may_cost_something_when_empty(name):
    k = 1 if name in ("lovasz-exact", "threshold-rounding") else 2
    family = "require({1, 3})" if name in ("lovasz-exact", "greedy-cover") else "cardinality(min = 3)"
    check(*oracle_model(name, k, family, masolang.SetFunction(rooted, monotone=True)))


def test_a_symmetric_oracle_is_a_shared_cost():
    check(*oracle_model("ce-rounding", 2, "cardinality(min = 2)", masolang.SetFunction(arched, symmetric=True)))


@pytest.mark.parametrize(
    ("name", "objective", "family", "capacity", "reason"),
    [
        ("ce-rounding", ["joint"], ["all"], [], "is joint"),
        ("greedy-cover", ["joint"], ["all"], [], "is joint"),
        ("fracture-expand-return", ["joint"], ["all"], [], "is joint"),
        ("k-split", ["modular"], ["all"], ["at_most"], "no capacity but"),
        ("k-split", ["cut"], ["all"], [], "not monotone"),
        ("k-split", ["modular"], ["spanning_tree", "vertex_cover"], [], "intersection"),
        ("ce-rounding", ["penalized"], ["all"], [], "may be negative"),
        ("ce-rounding", ["directed_cut"], ["vertex_cover"], [], "family all"),
        ("ce-rounding", ["cut"], ["spanning_tree"], [], "upward-closed"),
        ("lifted-modular", ["modular"], ["path", "all"], [], "required edges"),
        ("lifted-modular", ["modular"], ["vertex_cover"], [], "no polynomial algorithm"),
        ("lovasz-exact", ["cut"], [], [], "compete"),
        ("threshold-rounding", ["modular"], ["all"], [], "one agent"),
    ],
)
def test_refusals_name_the_cause(name, objective, family, capacity, reason):
    with pytest.raises(Inapplicable, match=reason):
        route_named(name).offer(draw(0, "minimize", objective, family, capacity)._lifted)


def test_a_cut_that_differs_by_agent_has_no_factor():
    text, data = write(0, "minimize", ["cut"], ["all"])
    with pytest.raises(Inapplicable, match="same for all agents"):
        route_named("ce-rounding").offer(masolang.compile(text.replace("objective", "objective for 1:"), data)._lifted)


def test_a_loose_relaxation_weakens_the_factor():
    always, expected = Guarantee(2.0, "always", ""), Guarantee(2.0, "in expectation", "")
    assert certify(always, 20, 10) == always
    assert close(certify(always, 21, 10).factor, 2.1)
    assert close(certify(expected, 50, 10, slack=1.25).factor, 2.5)
    assert certify(always, 1, 0) is None


@pytest.mark.parametrize("name", list(CLASSES))
def test_a_stopped_run_is_interrupted(name):
    lifted, run = draw(0, "minimize", ["concave"], [], ["require"], k=1)._lifted, Run()
    lifted = draw(0, "minimize", ["concave"], ["all"], k=1)._lifted if name != "lovasz-exact" else lifted
    run.stop.set()
    with pytest.raises(Interrupted):
        route_named(name).run(lifted, run)
