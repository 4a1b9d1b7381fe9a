"""No route claims what is false, whatever the numbers or the constraints. All data is synthetic."""

import contextlib
import math
import re

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import masolang
from masolang.planner.table import EXACT, FALLBACK, all_routes
from masolang.routes.route import Inapplicable
from masolang.runtime.run import Interrupted, Run
from tests.support.brute import feasible_answers
from tests.support.counting import counting_model
from tests.support.general import draw_general
from tests.support.models import write

SHAPES = [  # sense, and the choices for each term, for the family and for the capacity
    ("minimize", [["modular"]], ["all", "bases", "at_least"], ["at_most", "graphic", "laminar"]),
    ("maximize", [["signed"]], ["transversal", "", "matching"], ["at_most", "partition", "knapsack"]),
    (
        "minimize",
        [["modular"], ["concave", "fixed_cost", ""]],
        ["perfect_matching", "path", "st_cut", "edge_cover"],
        [""],
    ),
    (
        "minimize",
        [["signed"], ["cut", "hypergraph_cut", "penalized"], ["concave", "log_det", ""]],
        ["ring", "crossing"],
        [""],
    ),
    ("minimize", [["modular", "features", "coverage"], ["fixed_cost", ""]], ["all", "hitting_set", "one_of"], [""]),
    ("maximize", [["coverage", "features", "cut", "facility_location"]], ["uniform", "knapsack"], ["", "require"]),
]


def check_claims(lifted, skip=()):
    """Runs each route that applies, and returns their outcomes by name."""
    answers, outcomes = feasible_answers(lifted), {}
    for route in all_routes():
        if route.name in (EXACT, FALLBACK, *skip) or lifted.problem.sense not in route.senses or lifted.impossible:
            continue
        with contextlib.suppress(Inapplicable):
            route.offer(lifted)
            outcomes[route.name] = route.run(lifted, Run())
    for name, outcome in outcomes.items():
        assert outcome.infeasible == (not answers), name
        if not answers:
            continue
        chosen, best = max(answers, key=lambda answer: lifted.sign * answer[1])
        noise = 1e-15 * lifted.magnitude(chosen)
        assert lifted.feasible(outcome.chosen), name
        assert outcome.bound is None or lifted.sign * (outcome.bound - best) >= -noise, name
        if outcome.guarantee and outcome.guarantee.holds == "always":
            due = outcome.guarantee.factor * best
            assert lifted.sign * (lifted.value(outcome.chosen) - due) >= -2e-6 * abs(due) - noise, name
    return outcomes


def wild_model(seed):
    """A quarter of the harmful numbers in the objective are up to 1e20 times the others, which may be tiny."""
    rng = np.random.default_rng([seed, 4])
    sense, terms, *limits = SHAPES[seed % len(SHAPES)]
    objective, family, capacity = (
        [kind for choices in part if (kind := str(rng.choice(choices)))] for part in (terms, limits[:1], limits[1:])
    )
    text, data = write(
        seed, sense, objective, family, capacity, k=1 if "signed" in objective[:-1] else 1 + seed // 6 % 2
    )
    small, ratio = rng.choice([1, 0.1, 1e-11]), 10.0 ** rng.integers(9, 21)
    for name in set(re.findall(r"(?<!log_det\()d\d+", text[text.index("objective") :])):
        if f"param {name}[" in text:
            harmful = ((data[name] > 0) == (sense == "minimize")) | ("signed" not in objective)
            data[name] = data[name] * small * np.where(harmful & (rng.random(data[name].shape) < 0.25), ratio, 1)
    return masolang.compile(text, data)._lifted


SLOW = ("multilinear-split", "contention-resolution", "measured-greedy", "continuous-greedy", "fracture-expand-return")


@pytest.mark.parametrize("seed", range(24))
def test_claims_hold_on_numbers_of_all_sizes(seed):
    check_claims(wild_model(seed), SLOW if seed >= 6 else ())


@pytest.mark.parametrize("seed", range(21))
def test_claims_hold_under_quotas_and_linear_comparisons(seed):
    objective = [
        "maximize objective modular(worth)",
        "minimize objective modular(worth)",
        "maximize objective coverage(sees)",
    ]
    check_claims(counting_model(seed, objective[seed % 3]), SLOW)


@pytest.mark.parametrize("seed", range(12))
def test_claims_hold_on_signed_terms_and_slices(seed):
    check_claims(draw_general(seed, n=4)._lifted, SLOW)


@pytest.mark.parametrize("family", ["all", "cardinality(min = 2)"])
def test_claims_hold_for_a_logarithm_that_is_infinite_on_the_empty_set(family):
    text = f"ground v\nparam w[v]\nfamily {family}\nminimize objective log(modular(w))"
    outcomes = check_claims(masolang.compile(text, {"w": [30, 7, 12, 5]})._lifted)
    assert outcomes and all(outcome.guarantee.factor >= 1 for outcome in outcomes.values())


def exactly(text, data, method):
    solution = masolang.compile(text, data).solve(method=method, raw=True)
    assert solution.status == "optimal" and solution.guarantee.factor == 1
    return solution.value


@pytest.mark.parametrize("size", [30, 130])  # by shortest paths, and by network simplex on a few arcs
@pytest.mark.parametrize("dear", [1e15, 1e300])
def test_forbidden_pairs_may_be_marked_by_a_huge_cost(size, dear):
    rng = np.random.default_rng(size)
    cost, banned = rng.random((size, size)), rng.random((size, size)) < 0.3
    best = cost[linear_sum_assignment(np.where(banned, np.inf, cost))].sum()
    text = "agents a\nground v\nparam w[a, v]\nfamily all\ncapacity cardinality(max = 1)\nminimize objective modular(w)"
    for scale in (1, 1e-9):
        found = exactly(text, {"w": np.where(banned, dear, scale * cost)}, "matroid-intersection")
        assert found == pytest.approx(scale * best, rel=1e-12)


def test_too_little_room_is_proven_in_a_dense_network():
    text = "agents a\nground v\nparam w[a, v]\nfamily all\ncapacity cardinality(max = 1)\nminimize objective modular(w)"
    model = masolang.compile(text, {"w": np.random.default_rng(0).random((120, 121))})
    assert model.solve(method="matroid-intersection", raw=True).status == "infeasible"


@pytest.mark.parametrize("family", ["perfect_matching", "edge_cover", "spanning_tree", "path(0, 9)", "st_cut(0, 9)"])
def test_making_unused_edges_dearer_changes_nothing(family):
    edges = list(nx.gnm_random_graph(70, 300, seed=1).edges)
    text, cost = (
        f"ground v\nparam w[v]\nfamily {family}\nminimize objective modular(w)",
        np.random.default_rng(0).random(300),
    )
    first = masolang.compile(text, {"v": edges, "w": cost}).solve(method="lifted-modular", raw=True)
    unused = [place for place, edge in enumerate(edges) if edge not in first.assignment["agent"]]
    cost[unused[::7]] = 1e18
    assert exactly(text, {"v": edges, "w": cost}, "lifted-modular") == pytest.approx(first.value, rel=1e-12)


@pytest.mark.parametrize("more", ["", " + sqrt(modular(load))"])
def test_a_huge_link_only_keeps_two_elements_together(more):
    rng = np.random.default_rng(0)
    link, must = (
        np.triu(rng.random((40, 40)) * (rng.random((40, 40)) < 0.1), 1),
        np.eye(40, k=1) * (np.arange(40) % 5 == 1),
    )
    head = "ground v\nparam link[v, v]\nrelation must[v, v]\nparam w[v]\nparam load[v]\n"
    data = {"link": link, "must": must, "w": rng.normal(size=40), "load": rng.random(40)}
    best = exactly(
        f"{head}family together(must)\nminimize objective modular(w) + cut(link){more}", data, "lovasz-exact"
    )
    found = exactly(f"{head}minimize objective modular(w) + cut(link + 1e17 * must){more}", data, "lovasz-exact")
    assert found == pytest.approx(best, rel=1e-9) and best < 0


@pytest.mark.parametrize(("size", "cost"), [(4, "2 * sqrt(size()) - size()"), (30, "10 * rank(uniform(3)) - size()")])
def test_sets_that_tie_at_zero_are_still_proven_best(size, cost):
    assert exactly(f"ground v = 1..{size}\nminimize objective {cost}", {}, "lovasz-exact") == 0


def test_numbers_that_cancel_beyond_double_precision_leave_the_gap_open():
    text = "agents a\nground v\nparam w[a, v]\nfamily all\ncapacity cardinality(max = 1)\nminimize objective modular(w)"
    cost = np.array([[-1e30, 1e31, 1e31, 1e31], [1e31, 1e30, 1e31, 1e31], [1e31, 1e31, 2, 1], [1e31, 1e31, 1, 2]])
    solution = masolang.compile(text, {"w": cost}).solve(method="matroid-intersection", raw=True)
    assert solution.bound <= 2 and solution.guarantee is None and "double precision" in solution.note


def test_a_charge_for_nothing_costs_ce_rounding_its_factor():
    falling = masolang.SetFunction(lambda chosen: 100 - 33 * len(chosen), nonnegative=True)
    model = masolang.compile("ground v = {a, b, c}\noracle f\nminimize objective f", {"f": falling})
    with pytest.raises(masolang.MasoError, match="0 on the empty set"):
        model.plan("ce-rounding")
    assert model.solve(method="threshold-rounding", raw=True).value == 1


@pytest.mark.parametrize("route", [r for r in all_routes() if r.name not in (EXACT, FALLBACK)], ids=lambda r: r.name)
def test_a_route_asks_an_oracle_little_once_it_is_told_to_stop(route):
    run, calls = Run(), []

    def value(chosen):
        calls.append(run.stop.is_set())
        if armed and len(calls) > armed:
            run.stop.set()
        return math.sqrt(sum(1 + int(member) % 7 for member in chosen))

    armed, sense = 0, route.senses[0]
    limit = "cardinality(max = 50)" if sense == "maximize" else "all"
    text = f"ground v = 1..1000\noracle f\nfamily {limit}\n{sense} objective f"
    lifted = masolang.compile(text, {"f": masolang.SetFunction(value, monotone=True)})._lifted
    armed = len(calls) + 5
    with contextlib.suppress(Inapplicable, Interrupted):
        route.offer(lifted)
        route.run(lifted, run)
    assert sum(calls) <= 150
