"""The multilinear extension, the ascents on it and the roundings of its points."""

import numpy as np
import pytest
from scipy.optimize import linprog

import masolang
from masolang.multilinear.extension import Multilinear, is_exact
from masolang.multilinear.polytope import Polytope
from masolang.rounding import pipage
from masolang.rounding.contention import balance, keep_earliest_edges, resolve_contention
from masolang.rounding.swap import decompose, round_in_matroid
from masolang.routes.multilinear_split import split_supports
from masolang.runtime.run import Run
from masolang.structure.pair_matroid import matroids_of
from tests.support.brute import feasible_answers, subsets
from tests.support.models import FUNCTIONS, MATROIDS, draw


def by_definition(lifted, x):
    """The value and the gradient, from every subset of the pairs."""
    inside = np.array([np.isin(np.arange(lifted.size), pairs) for pairs in subsets(range(lifted.size))])
    values = np.array([lifted.value(np.flatnonzero(row)) for row in inside])

    def at(point):
        return values @ np.where(inside, point, 1 - point).prod(axis=1)

    return at(x), np.array([at(np.where(unit, 1, x)) - at(np.where(unit, 0, x)) for unit in np.eye(lifted.size)])


def mixture_of_answers(lifted, rng, parts=5):
    answers, x = feasible_answers(lifted), np.zeros(lifted.size)
    for share in rng.dirichlet(np.ones(parts)):
        x[answers[rng.integers(len(answers))][0]] += share
    return x


@pytest.mark.parametrize("kind", FUNCTIONS)
@pytest.mark.parametrize("seed", range(4))
def test_exact_values_and_gradients_match_the_definition(kind, seed):
    lifted = draw(seed, "maximize", [kind], capacity=["allow"], n=3)._lifted
    x = np.clip(np.random.default_rng(seed).uniform(-0.2, 1.2, lifted.size), 0, 1)
    extension, (value, gradient) = Multilinear(lifted, Run()), by_definition(lifted, x)
    assert extension.at(x)[0] == pytest.approx(value, rel=1e-7, abs=1e-9)
    assert extension.at(x)[1] == pytest.approx(gradient, rel=1e-7, abs=1e-7)
    assert extension.slopes(x, np.array([0, 2])) == pytest.approx(gradient[[0, 2]], rel=1e-7, abs=1e-7)


@pytest.mark.parametrize("curve", ["sqrt({})", "log1p({})", "pow({}, 0.05)", "pow({}, 0.999)", "pow({}, 1)"])
@pytest.mark.parametrize("weights", [[1e-9, 3e-7, 2e-8], [1e-6, 1, 1e9], [0, 5e11, 7e11]])
def test_the_quadrature_holds_at_any_scale(curve, weights):
    text = f"ground item\nparam w[item]\nmaximize objective {curve.format('modular(w)')}"
    lifted, x = masolang.compile(text, {"w": np.array(weights)})._lifted, np.array([0.3, 0.9, 0.01])
    assert Multilinear(lifted, Run()).at(x)[0] == pytest.approx(by_definition(lifted, x)[0], rel=5e-8, abs=0)


def test_the_extension_of_disjoint_supports_is_the_sum_over_agents():
    lifted = draw(0, "maximize", ["facility_location", "concave"], n=4)._lifted
    point = pipage.Point(lifted, mixture_of_answers(lifted, np.random.default_rng(0)), Run())
    extension, union, before = Multilinear(lifted, Run()), lifted.by_element @ point.x, point.x.copy()
    split_supports(lifted, point)
    assert (lifted.by_element @ (before > 0)).max() == 2 and (lifted.by_element @ (point.x > 0)).max() == 1
    assert lifted.by_element @ point.x == pytest.approx(union)
    assert extension.at(point.x)[0] >= extension.at(before)[0]
    for x in (before, point.x):
        parts = [by_definition(lifted, x * (lifted.agent == agent))[0] for agent in range(lifted.k)]
        assert extension.at(x)[0] == pytest.approx(sum(parts))


def test_a_large_general_function_is_enumerated_or_sampled_and_says_which():
    model = draw(0, "maximize", ["log_det"], ["uniform"], k=1, n=12)
    extension, x = Multilinear(model._lifted, Run()), np.array([0.5, 0.2, 0.7, 1, *[0] * 8])
    assert not is_exact(model._lifted)
    assert extension.at(x)[1] == pytest.approx(by_definition(model._lifted, x)[1]) and not extension.sampled
    x = np.linspace(0.1, 0.6, 12)
    assert extension.at(x)[0] == pytest.approx(by_definition(model._lifted, x)[0], rel=0.05) and extension.sampled
    for method in ("continuous-greedy", "measured-greedy", "multilinear-split", "contention-resolution"):
        answer = model.solve(method=method, raw=True).to_dict()
        assert "sampled" in answer["guarantee"]["source"] and answer["bound"] is None


@pytest.mark.parametrize("kind", MATROIDS)
@pytest.mark.parametrize("objective", ["coverage", "cut"])
def test_rounding_in_a_matroid_never_loses_on_the_exact_extension(kind, objective):
    for seed in range(3):
        lifted = draw(seed, "maximize", [objective], [kind])._lifted
        x = mixture_of_answers(lifted, np.random.default_rng(seed))
        chosen = round_in_matroid(pipage.Point(lifted, x, Run()), matroids_of(lifted)[0])
        assert lifted.feasible(chosen) and lifted.value(chosen) >= Multilinear(lifted, Run()).at(x)[0] - 1e-5


@pytest.mark.parametrize("kind", ["laminar", "graphic"])
def test_random_rounding_keeps_each_pairs_probability(kind):
    lifted, run = draw(0, "maximize", ["modular"], [kind])._lifted, Run()
    matroid, x = matroids_of(lifted)[0], mixture_of_answers(lifted, run.rng, 3)
    mixture = decompose(x, matroid, run)
    draws = [round_in_matroid(pipage.Point(lifted, x, run, uphill=False), matroid, mixture) for _ in range(400)]
    assert np.bincount(np.concatenate(draws), minlength=lifted.size) / 400 == pytest.approx(x, abs=0.08)


@pytest.mark.parametrize("seed", range(3))
def test_the_heaviest_point_under_a_shared_knapsack_meets_the_full_program(seed):
    lifted = draw(seed, "maximize", ["modular"], ["knapsack"], k=3, n=6)._lifted
    polytope, weights = Polytope(lifted, Run()), np.random.default_rng(seed).uniform(-1, 5, lifted.size)
    rows = np.vstack([polytope.shares.toarray(), lifted.by_element.toarray()])
    best = -linprog(-weights, rows, np.ones(len(rows)), bounds=(0, 1)).fun
    point, bound = polytope.heaviest(weights)
    assert (weights @ point, bound) == pytest.approx((best, best)) and np.all(rows @ point <= 1 + 1e-7)


def test_contention_schemes_keep_what_they_promise():
    run, draws = Run(), 300
    lifted = draw(0, "maximize", ["modular"], ["knapsack"], ["uniform"])._lifted
    polytope = Polytope(lifted, run)
    x = 0.2 * polytope.heaviest(lifted.linear)[0]
    kept = [resolve_contention(polytope, x, 0.2, 0.0)[0] for _ in range(draws // 3)]
    assert all(map(lifted.feasible, kept))
    assert np.mean([lifted.value(chosen) for chosen in kept]) >= balance(0.2, 2, 1) * (lifted.linear @ x)
    lifted = draw(0, "maximize", ["modular"], ["matching"], k=1, n=6)._lifted
    polytope, graph = Polytope(lifted, run), lifted.constraints[0].family.graph
    kept = [keep_earliest_edges(polytope, graph, np.full(6, 1 / 3)) for _ in range(draws)]
    assert all(map(lifted.feasible, kept)) and np.bincount(np.concatenate(kept)).min() / draws >= 1 / 9


@pytest.mark.parametrize("family", ["", "family knapsack(1, 2)"])
def test_an_objective_that_is_only_rounding_noise_ends(family):
    text = f"ground item\nparam kernel[item, item]\n{family}\nmaximize objective mutual_information(kernel)"
    model = masolang.compile(text, {"kernel": np.diag([0.3, 7.1, 49.0, 1.7])})
    assert model.solve(method="multilinear-split", raw=True).value == pytest.approx(0, abs=1e-12)


def test_continuous_greedy_escapes_the_welfare_instance_that_halves_greedy():
    """Ann is content with either item of a couple, and likes the first a little more. Bob wants only the first."""
    couples = 20
    liking = np.zeros((2, 2 * couples, couples))
    liking[0] = np.kron(np.eye(couples), [[1.01], [0.99]])
    liking[1] = np.kron(np.eye(couples), [[1], [0]])
    text = """
        agents bidder = {ann, bob}
        ground item
        set couple
        param liking[bidder, item, couple]
        maximize objective facility_location(liking)"""
    model = masolang.compile(text, {"liking": liking})
    best = model.solve(gap=0).value
    assert best == pytest.approx(1.99 * couples)
    assert model.solve(method="lifted-greedy", raw=True).value / best == pytest.approx(1 / 2, abs=0.01)
    values = [model.solve(method="continuous-greedy", raw=True, seed=seed).value for seed in range(5)]
    assert np.mean(values) >= 0.6 * best
