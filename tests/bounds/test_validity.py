"""Every bound and guide that any method posts, against brute force and with no tolerance."""

import itertools
import re

import numpy as np
import pytest
from scipy import sparse

import masolang
from masolang.bounds import agents, levels, terms
from masolang.bounds.bounding import Bounding
from masolang.bounds.table import METHODS
from masolang.runtime import effort
from masolang.runtime.run import Run
from tests.bounds.checks import assert_any_multipliers_hold, assert_valid
from tests.support import models

SENSES = ["maximize", "minimize"]
RULES = ["family allow(none)", "capacity cardinality(max = 0)", "family knapsack(1, 0)"]


def named(*names):
    return [next(method for method in METHODS if method.name == name) for name in names]


@pytest.mark.parametrize(("seed", "case"), list(enumerate(itertools.product(models.FUNCTIONS, SENSES))))
def test_every_function(seed, case):
    kind, sense = case
    family = ["at_most"] if sense == "maximize" else ["at_least"]
    assert assert_valid(models.draw(seed, sense, [kind], family, ["allow"] * (sense == "maximize"), n=4)._lifted, seed)


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(models.FAMILIES)))
def test_every_family(seed, kind):
    objective, k = ["signed", models.FUNCTIONS[seed % len(models.FUNCTIONS)]], 1 + seed % 3 // 2
    assert_valid(models.draw(seed, SENSES[seed % 2], objective, family=[kind], k=k, n=6 - k)._lifted, seed)
    assert_valid(models.draw(seed, SENSES[1 - seed % 2], ["signed"], capacity=[kind], n=4)._lifted, seed + 1)


@pytest.mark.parametrize("seed", range(14))
def test_random_mixtures(seed):
    assert_valid(models.any_model(seed, n=4)._lifted, seed)


@pytest.mark.parametrize("seed", range(8))
def test_copies(seed):
    objective = ["signed", ["joint", "concave", "fixed_cost", "cut"][seed // 2]]
    lifted = models.draw(seed, SENSES[seed % 2], objective, ["laminar"], ["at_most"], n=3, copies=(0, 2))._lifted
    assert assert_valid(lifted, seed)


@pytest.mark.parametrize(("seed", "case"), list(enumerate(itertools.product(models.FUNCTIONS, SENSES))))
def test_tiny_numbers_beside_huge_ones(seed, case):
    kind, sense = case
    text, data = models.write(seed, sense, [kind, "signed"], ["knapsack" if sense == "maximize" else "at_least"], n=4)
    rng = np.random.default_rng(seed)
    for name in re.findall(r"(?:(?:modular|\bcut|location|features|redundancy)\(|weight = )(d\d+)", text):
        data[name] = data[name] * 10.0 ** rng.choice([-9, 0, 12], data[name].shape) / 3
    assert assert_valid(masolang.compile(text, data)._lifted, seed)


@pytest.mark.parametrize(("seed", "case"), list(enumerate(itertools.product(models.FUNCTIONS, SENSES))))
def test_any_multipliers_prove_a_bound(seed, case):
    kind, sense = case
    lifted = models.draw(seed, sense, [kind, "signed"], ["knapsacks", "at_least"], ["at_most"], n=4)._lifted
    assert_any_multipliers_hold(lifted, seed)


@pytest.mark.parametrize("seed", range(9))
def test_fixed_charges_zones_and_capacities(seed):
    extra = ["", "objective 4 * coverage(zone)", "capacity knapsack(size, 9)"][seed // 3]
    rng = np.random.default_rng(seed)
    data = {
        "cost": rng.uniform(-2, 9, (2, 5)),
        "size": rng.uniform(0, 4, 5),
        "zone": np.eye(4, 3)[rng.integers(4, size=5)],
    }
    text = f"""agents who\nground item\nset spot\nparam cost[who, item]\nparam size[item]\nrelation zone[item, spot]
        family cardinality(min = 4)\nminimize objective fixed_cost(6) + modular(cost)\n{extra}"""
    assert assert_valid(masolang.compile(text, data)._lifted, seed)


@pytest.mark.parametrize("seed", range(8))
def test_secants(seed):
    family = ["spanning_tree", "path", "at_least", "all"][seed % 4]
    objective = ["concave", ["fixed_cost", "signed", "cut", "nested"][seed // 2]]
    assert assert_valid(models.draw(seed, "minimize", objective, [family])._lifted, seed, named("secants"))


@pytest.mark.parametrize("seed", range(6))
def test_knapsacks(seed, monkeypatch):
    monkeypatch.setattr(agents, "KNAPSACK_LEAST_PAIRS", 0)
    lifted = models.draw(seed, SENSES[seed % 2], ["signed"], [["all", "at_least"][seed // 3]], ["knapsack"])._lifted
    assert assert_valid(lifted, seed, named("exact knapsacks")).guides


@pytest.mark.parametrize("seed", range(4))
def test_eigenvalues(seed):
    lifted = models.draw(seed, "maximize", ["signed", ["cut", "directed_cut"][seed % 2]], k=1, n=6)._lifted
    assert assert_valid(lifted, seed, named("eigenvalues"))


@pytest.mark.parametrize("seed", range(6))
def test_core(seed, monkeypatch):
    objective = ["coverage", "signed", ["joint", "facility_location", "cut"][seed % 3]]
    text, data = models.write(seed, "maximize", objective, ["knapsack"])
    lifted = masolang.compile(text + "family cardinality(max = 2)", data)._lifted
    monkeypatch.setattr(terms, "MOST_PLANE_ENTRIES", 0)
    monkeypatch.setattr(
        effort, "SHORTLIST_ENTRIES", 6.5 * (4 + terms.entries_of(lifted, lifted.problem.objective.terms) / 10)
    )
    assert len(assert_valid(lifted, 2, named("first gains", "multipliers on a shortlist")).guides) > 1


@pytest.mark.parametrize("seed", range(4))
def test_dense_maxima(seed):
    rng = np.random.default_rng(seed)
    data = {"near": rng.random((2, 4, 600)).astype(np.float32), "worth": rng.integers(0, 3, 600)}
    term = ["facility_location(near, weight = worth)", "joint(facility_location(near, weight = worth))"][seed % 2]
    text = f"""agents who\nground item\nset spot\nparam near[who, item, spot]\nparam worth[spot]
        family cardinality(max = 3)\nmaximize objective {term}"""
    lifted = masolang.compile(text, data)._lifted
    assert lifted.problem.objective.terms[0].function.plane_entries == 0
    assert assert_valid(lifted, seed)


@pytest.mark.parametrize("seed", range(6))
def test_levels_from_the_kernel(seed, monkeypatch):
    monkeypatch.setattr(effort, "LEVELS_LEAST_PAIRS", 0)
    monkeypatch.setattr(levels, "_DEPTH", 2)
    rng = np.random.default_rng(seed)
    near = (rng.random((6, 9)) * 10.0 ** rng.choice([-9, 0, 0, 9], 9)).astype([np.float32, np.float64][seed % 2])
    near = sparse.csr_array(near * (rng.random(near.shape) < 0.5)) if seed % 3 == 2 else near
    objective = "maximize objective facility_location(near) - " if seed % 3 else "minimize objective nearest(near) + "
    text = f"""ground item\nset spot\nparam near[item, spot]\nparam cost[item]
        family cardinality(min = 2, max = 3)\n{objective}modular(cost)"""
    board = assert_valid(masolang.compile(text, {"near": near, "cost": rng.random(6)})._lifted, 1 + seed % 2)
    assert levels.facility_term(Bounding(board, Run(), thorough=False))


@pytest.mark.parametrize(("seed", "case"), list(enumerate(itertools.product([-7.5, 4.0], SENSES, [True, False]))))
def test_oracles_that_do_not_start_at_zero(seed, case):
    start, sense, monotone = case
    weights = dict(zip("abcde", np.random.default_rng(seed).uniform(1, 9, 5), strict=True))

    def worth(members):
        return start + 3 * np.sqrt(sum(weights[v] for v in members)) - (not monotone) * len(members) ** 1.5

    def apart(members):
        return not any({u, v} <= members for u, v in ["ab", "bc", "cd"])

    data = {"worth": masolang.SetFunction(worth, monotone=monotone), "apart": masolang.IndependenceSystem(apart, p=2)}
    text = f"""agents who = 1..2\nground item = {{a, b, c, d, e}}\noracle worth\noracle apart
        {"family bases(apart)" if seed % 2 else "capacity apart"}\n{sense} objective worth"""
    assert assert_valid(masolang.compile(text, data)._lifted, seed)


@pytest.mark.parametrize("sense", SENSES)
@pytest.mark.parametrize("rule", RULES)
def test_models_in_which_nothing_can_be_taken(sense, rule):
    for kind in models.FUNCTIONS[RULES.index(rule) :: len(RULES)]:
        text, data = models.write(0, sense, [kind], k=1 + (kind != "cut"), n=3)
        lifted = masolang.compile(f"{text}relation none[item]\n{rule}", data | {"none": np.zeros(3)})._lifted
        assert assert_valid(lifted, len(kind))


def test_a_gain_that_is_lost_in_the_rounding_of_its_load():
    text = """ground item\nset spot\nparam amount[item, spot]
        family cardinality(min = 1)\nminimize objective saturated_coverage(amount, cap = 9, weight = 1e12)"""
    for small in np.linspace(1e-9, 2e-9, 6):
        assert assert_valid(masolang.compile(text, {"amount": np.array([[5.0], [small]])})._lifted, 0)
