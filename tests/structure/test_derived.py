"""The rows of the paper's Table 1, and the other derived properties, against brute force."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import masolang
from masolang.combinatorial.growth import contract, forced_pairs_fit
from masolang.ir import Constraint, Graph, Problem
from masolang.ir.domain import Domain
from masolang.ir.lifted import Lifted
from masolang.structure.derived import structure_of
from masolang.structure.pair_matroid import matroids_of
from tests.support.brute import feasible_answers, subsets
from tests.support.counting import counting_model
from tests.support.models import FUNCTIONS, MATROIDS, draw


def lifted_of(seed, family=(), capacity=(), objective="modular", **sizes):
    return draw(seed, "maximize", [objective], family, capacity, **{"n": 4} | sizes)._lifted


def feasible_sets(lifted):
    return {frozenset(chosen.tolist()) for chosen, _ in feasible_answers(lifted)}


def partial_answers(lifted):
    """The sets that greedy can reach, less the forced pairs."""
    state, found = contract(lifted), set()

    def grow(taken):
        found.add(frozenset(taken))
        later = np.arange(max(taken, default=-1) + 1, lifted.size)
        for pair in later[state.fits(later)].tolist():
            state.toggle(pair)
            grow([*taken, pair])
            state.toggle(pair)

    grow([])
    return found


def maximal(sets, within):
    return [one for one in sets if one <= within and not any(one | {pair} in sets for pair in within - one)]


def true_p(sets, size):
    """The largest ratio between two maximal independent subsets of any set."""
    sizes = ([len(base) for base in maximal(sets, frozenset(within))] for within in subsets(range(size)))
    return max(max(found) / min(found) if max(found) else 1 for found in sizes)


@pytest.mark.parametrize("kind", FUNCTIONS)
def test_the_lifted_function_is_submodular_and_keeps_monotonicity(kind):
    lifted = lifted_of(0, objective=kind, n=3)
    value = {frozenset(pairs): lifted.value(np.array(pairs, int)) for pairs in subsets(range(lifted.size))}
    for one, other in itertools.combinations(value, 2):
        assert value[one] + value[other] >= value[one | other] + value[one & other] - 1e-9
        assert not lifted.monotone or value[one | other] >= value[one] - 1e-9


@pytest.mark.parametrize("kind", ["matching", "independent_set"])
def test_a_p_system_lifts_to_a_p_system(kind):
    found = []
    for seed in range(6):
        single, lifted = (lifted_of(seed, [kind], k=k) for k in (1, 2))
        found.append(true_p(feasible_sets(lifted), lifted.size))
        assert found[-1] == true_p(feasible_sets(single), single.size)
        assert found[-1] <= structure_of(lifted).p == structure_of(single).p
    assert max(found) > 1


def test_bases_of_a_subset_of_pairs_match_bases_of_its_elements():
    single, lifted = (lifted_of(0, ["matching"], k=k) for k in (1, 2))
    below, above = feasible_sets(single), feasible_sets(lifted)
    for pairs in subsets(range(lifted.size)):
        covered = frozenset(lifted.element[list(pairs)].tolist())
        assert set(map(len, maximal(above, frozenset(pairs)))) == set(map(len, maximal(below, covered)))


@pytest.mark.parametrize("kind", ["maximal_matching", "bases", "spanning_tree"])
@pytest.mark.parametrize("seed", range(3))
def test_bases_lift_to_bases(kind, seed):
    lifted = lifted_of(seed, [kind])
    assert structure_of(lifted).extends
    assert set(maximal(partial_answers(lifted), frozenset(range(lifted.size)))) == feasible_sets(lifted)


@pytest.mark.parametrize("kind", MATROIDS)
def test_a_matroid_lifts_to_one_matroid(kind):
    lifted = lifted_of(1, [kind])
    assert structure_of(lifted).q == 1 == true_p(feasible_sets(lifted), lifted.size)


@pytest.mark.parametrize("kind", MATROIDS)
def test_one_matroid_from_each_agent_makes_one_matroid(kind):
    lifted = lifted_of(1, [], [kind], copies=(0, 2))
    assert structure_of(lifted).q <= 1 == true_p(feasible_sets(lifted), lifted.size)


@pytest.mark.parametrize("seed", range(12))
def test_an_intersection_lifts_to_an_intersection_of_matroids(seed):
    rng = np.random.default_rng(seed)
    family, capacity = rng.choice(MATROIDS, 2), rng.choice(MATROIDS, seed % 3)
    lifted = lifted_of(seed, family, capacity, k=1 + (seed % 4 > 0))
    every = [np.array(pairs, int) for pairs in subsets(range(lifted.size))]
    layers = [{frozenset(s.tolist()) for s in every if len(m.basis(s)) == len(s)} for m in matroids_of(lifted)]
    assert len(layers) <= len(family) + len(capacity)
    assert all(true_p(layer, lifted.size) == 1 for layer in layers)
    assert set.intersection(*layers) == feasible_sets(lifted)


def test_ring_capacities_lift_to_a_ring_family():
    lifted = lifted_of(2, [], ["ring"], copies=(0, 2))
    sets = feasible_sets(lifted)
    assert structure_of(lifted).ring_capacities and len(sets) < 2**lifted.size
    assert all(one | other in sets and one & other in sets for one, other in itertools.combinations(sets, 2))
    assert not structure_of(lifted_of(2, [], ["crossing"])).ring_capacities


@pytest.mark.parametrize("kind", ["forest", "spanning_tree", "matching", "perfect_matching", "path"])
def test_a_network_family_lifts_to_itself_on_the_multigraph(kind):
    lifted = lifted_of(0, [kind])
    family, edges = lifted.constraints[0].family, Domain("pair", [str(pair) for pair in range(lifted.size)])
    graph = getattr(family, "matroid", family).graph
    doubled = Graph(graph.nodes, graph.tail[lifted.element], graph.head[lifted.element])
    change = (
        {"matroid": replace(family.matroid, n=lifted.size, graph=doubled)} if kind == "forest" else {"graph": doubled}
    )
    constraint = Constraint(replace(family, ground=edges, **change))
    single = Problem(
        True, Domain("agent", ["agent"]), edges, replace(lifted.problem.objective, terms=()), (constraint,)
    )
    assert feasible_sets(Lifted(single)) == feasible_sets(lifted) != set()
    assert structure_of(lifted).in_words.startswith(kind.replace("_", " ") + "s of the lifted multigraph")


LIMITS = [*MATROIDS, "at_most", "at_most", "matching", "independent_set", "knapsack", "allow"]
DEMANDS = ["all", "at_least", "bases", "maximal_matching", "spanning_tree", "require"]


def mixed_model(seed):
    rng = np.random.default_rng(seed)
    copies = [None, None, None, (0, 2), (1, 2), (2, 2)][rng.integers(6)]
    k = int(rng.integers(2, 4) if copies else rng.integers(1, 3))
    shared = ["at_most", "at_least", "laminar"] if copies else LIMITS + DEMANDS * 2
    family, capacity = rng.choice(shared, rng.integers(3)), rng.choice(LIMITS * 2 + DEMANDS[1:], rng.integers(3))
    return lifted_of(seed, family, capacity, k=k, n=3 if k == 3 else 4, copies=copies)


def check_derived_properties(lifted):
    structure, feasible = structure_of(lifted), feasible_sets(lifted)
    if lifted.impossible or not forced_pairs_fit(lifted):
        assert not feasible
        return
    forced, partial = frozenset(structure.forced.tolist()), partial_answers(lifted)
    assert all(forced <= answer for answer in feasible)
    if not structure.knapsacks:
        assert true_p(partial, lifted.size) <= max(structure.p, 1)
    if structure.extends and feasible:
        assert all(base | forced in feasible for base in maximal(partial, frozenset(range(lifted.size))))


@pytest.mark.parametrize("seed", range(40))
def test_p_contraction_and_extension_hold_on_mixed_models(seed):
    check_derived_properties(mixed_model(seed))


@pytest.mark.parametrize(
    ("statements", "q", "extends"),
    [
        ("", 1, True),
        ("family all", 1, True),
        ("capacity cardinality(max = 4)", 1, True),
        ("family cardinality(max = 2)\ncapacity cardinality(max = 2)", 1, True),
        ("family cardinality(max = 3)\ncapacity cardinality(max = 2)", 2, True),
        ("family matroid(partition(halves))\nfamily matroid(partition(first))", 1, True),
        ("family matroid(partition(halves))\nfamily matroid(partition(across))", 2, True),
        ("capacity for 1: matroid(partition(halves))\ncapacity for 2: matroid(partition(across))", 2, True),
        ("family all\ncapacity cardinality(max = 2)", 2, True),
        ("family all\ncapacity matroid(partition(halves))", 2, False),
        ("family require({a})\nfamily cardinality(max = 2)", 1, False),
        ("family copies(max = 2)", 0, True),
    ],
)
def test_constraints_merge_as_far_as_they_can(statements, q, extends):
    model = masolang.compile(f"""
        agents who = 1..2
        ground item = {{a, b, c, d}}
        set group = {{g, h}}
        relation halves[item, group] = {{a: {{g}}, b: {{g}}, c: {{h}}, d: {{h}}}}
        relation first[item, group] = {{a: {{g}}, b: {{g}}}}
        relation across[item, group] = {{b: {{g}}, c: {{g}}}}
        {statements}
        maximize objective modular(1)""")
    structure = structure_of(model._lifted)
    assert (structure.q, structure.extends) == (q, extends)


def test_contraction_voids_an_oracles_p():
    text = "ground item = {a, b, c}\noracle fits\nfamily fits\nmaximize objective modular(1)\n"
    data = {"fits": masolang.IndependenceSystem(lambda items: "b" not in items or len(items) == 1, p=2)}
    assert structure_of(masolang.compile(text, data)._lifted).p == 2
    assert structure_of(masolang.compile(text + "family require({a})", data)._lifted).p is None


@pytest.mark.parametrize("seed", range(20))
def test_p_contraction_and_extension_hold_under_quotas_and_comparisons(seed):
    lifted = counting_model(seed)
    if not structure_of(lifted).others:
        check_derived_properties(lifted)


@pytest.mark.parametrize(
    ("statements", "method"),
    [
        ("family all\ncapacity size() <= 2\ntotal for each boss: modular(runs) <= 3", "matroid-intersection"),
        ("capacity quota(kind, min = 1, max = 1)", "matroid-intersection"),
        ("family quota(tags, max = 1)", "density-greedy"),
        ("total modular(price) <= 5\nfamily copies(max = 3)", "density-greedy"),
    ],
)
def test_a_linear_constraint_gets_the_route_of_its_kind(statements, method):
    model = masolang.compile(f"""
        agents team = 1..3
        ground item = 1..6
        set boss = {{x, y}}
        set tag = {{p, q, r}}
        relation runs[team, boss] = {{1: {{x}}, 2: {{x}}, 3: {{y}}}}
        relation kind[item, boss] = {{1: {{x}}, 2: {{x}}, 3: {{x}}, 4: {{y}}, 5: {{y}}, 6: {{y}}}}
        relation tags[item, tag] = {{1: {{p, q}}, 2: {{q, r}}, 3: {{r, p}}}}
        param price[team, item] = {{1: {{1: 2, 2: 4}}, 2: {{1: 3, 3: 5}}}} default 1
        {statements}
        maximize objective modular(price)""")
    assert model.plan().method == method
