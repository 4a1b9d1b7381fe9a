"""Each step of Section 2's proofs, with the inequality that the proof gives for it."""

import itertools
import math
from functools import partial

import numpy as np
import pytest

import masolang
from masolang.algorithms.min_norm import minimum_norm_point
from masolang.algorithms.mincut import cheapest_nodes
from masolang.combinatorial.blocking import Blocking
from masolang.combinatorial.cheapest import cheapest_member
from masolang.combinatorial.cut_graph import CutGraph
from masolang.combinatorial.ratio_cover import Bidder, RankedBidder, cheapest_ratio, is_ranked
from masolang.incremental.state import State
from masolang.ir import NO_IDS
from masolang.ir.arrays import mask_of
from masolang.rounding import ce, disjoint, lovasz
from masolang.rounding.lovasz import denoise, prune_back, round_one_agent, threshold, totals
from masolang.routes import lifted_modular
from masolang.routes.ce_rounding import shared_part
from masolang.routes.greedy_cover import minimal_sets
from masolang.routes.lovasz_exact import best_level_set, ring_of_pairs
from masolang.routes.minimizing import solve_lovasz
from masolang.routes.threshold_rounding import cheapest_superset
from masolang.runtime.run import Run
from tests.support.brute import close, feasible_answers, optimum, subsets
from tests.support.models import draw

SLACK = 1e-7
FAMILIES = ["all", "vertex_cover", "edge_cover", "at_least", "st_cut", "spanning_tree", "path", "perfect_matching"]
COSTS = ["concave", "coverage", "features", "log_det"]
each_family = pytest.mark.parametrize("seed", range(len(FAMILIES)))


def fractional(seed, objective=None, family=None, k=2):
    """A model, and a mixture of its feasible answers, which is a point of the relaxation."""
    objective = objective or [COSTS[seed % 4], "fixed_cost"]
    lifted = draw(seed, "minimize", objective, [family or FAMILIES[seed]], k=k, n=5)._lifted
    rng, answers = np.random.default_rng(seed), feasible_answers(lifted)
    shares = rng.dirichlet(np.ones(5))
    x = sum(share * mask_of(answers[rng.integers(len(answers))][0], lifted.size) for share in shares)
    return lifted, Blocking(lifted), x


def lovasz_value(lifted, x):
    return lovasz.lovasz_value(lifted, x, Run())


def every_set(size):
    return [np.array(part, np.int64) for part in subsets(range(size))]


def has_disjoint_supports(lifted, x):
    return totals(lifted, x > 0).max() <= 1


@each_family
def test_the_lovasz_extension_is_the_convex_mean_of_level_sets(seed):
    """Lemma 1."""
    lifted, _, x = fractional(seed, [COSTS[seed % 4], "cut"])
    levels, cost = np.unique([0, 1, *np.minimum(x, 1)]), partial(lovasz_value, lifted)
    means = ((high - low) * lifted.value(np.flatnonzero(x >= high)) for low, high in itertools.pairwise(levels))
    other = np.random.default_rng(seed).random(lifted.size)
    assert close(cost(x), sum(means))
    assert cost((x + other) / 2) <= (cost(x) + cost(other)) / 2 + SLACK


@each_family
def test_the_relaxation_is_solved_and_meets_every_blocker(seed):
    """Corollaries 8 to 10."""
    lifted, blocking, mixture = fractional(seed, k=1 + seed % 2)
    x, bound = solve_lovasz(lifted, Run())
    assert bound <= optimum(lifted) + SLACK
    assert lovasz_value(lifted, x) <= min(bound * (1 + 1e-5), lovasz_value(lifted, mixture) + 1e-4)
    for part in every_set(lifted.n):
        assert blocking.holds_member(~mask_of(part, lifted.n)) or totals(lifted, x)[part].sum() >= 1 - 1e-5


@each_family
def test_the_threshold_is_at_least_one_over_beta(seed):
    """Theorem 9."""
    lifted, blocking, z = fractional(seed, k=1)
    level = threshold(blocking, z)
    members = prune_back(blocking, z, level, z)
    assert level >= 1 / blocking.beta - SLACK
    assert lifted.feasible(members) and (z[members] >= level).all()
    assert lifted.value(members) <= blocking.beta * lovasz_value(lifted, z) + SLACK


@pytest.mark.parametrize("seed", range(5))
def test_the_cheapest_superset_pays_for_a_cost_that_is_not_monotone(seed):
    lifted, blocking, z = fractional(seed, [["cut", "mutual_information"][seed % 2], "concave"], k=1)
    members = np.flatnonzero(z >= threshold(blocking, z))
    value = lifted.value(cheapest_superset(blocking, members, Run()))
    assert close(value, min(lifted.value(np.union1d(members, more)) for more in every_set(lifted.n)))
    assert value <= blocking.beta * lovasz_value(lifted, z) + SLACK


def test_noise_is_removed():
    text = "agents who = 1..2\nground item = 1..5\nfamily all\n"
    lifted = masolang.compile(text + "capacity for 2: require({3})\nminimize objective modular(1)")._lifted
    x = denoise(Blocking(lifted), np.array([1 + 1e-7, -1e-8, 0.4999999, 0, np.nan, 1e-10, 1, 0.5, 0, 0.3]))
    assert x.min() >= 0 and np.allclose(totals(lifted, x), 1) and (x[lifted.forced] == 1).all()


@each_family
def test_the_largest_share_costs_k_times_and_one_agent_rounds_it(seed):
    """Lemma 2, Proposition 1, and Corollaries 1 and 3."""
    lifted, blocking, x = fractional(seed, k=3)
    split = disjoint.largest_share(lifted, x)
    assert has_disjoint_supports(lifted, split) and (totals(lifted, split) >= totals(lifted, x) - SLACK).all()
    assert lovasz_value(lifted, split) <= 3 * lovasz_value(lifted, x) + SLACK
    by_agent = (lovasz_value(lifted, split * (lifted.agent == agent)) for agent in range(3))
    assert close(lovasz_value(lifted, split), sum(by_agent))
    chosen = round_one_agent(blocking, split, totals(lifted, x))
    assert lifted.feasible(chosen) and lifted.value(chosen) <= blocking.beta * lovasz_value(lifted, split) + SLACK


@each_family
def test_fracture_expand_return(seed):
    """Theorem 8."""
    lifted, blocking, x = fractional(seed)
    cost, run = partial(lovasz_value, lifted), Run()
    large = disjoint.drop_small(lifted, x, 0.5 / blocking.beta)
    assert cost(large) <= 2 * cost(x) + SLACK
    for part in every_set(lifted.n):
        assert blocking.holds_member(~mask_of(part, lifted.n)) or totals(lifted, large)[part].sum() >= 1 - SLACK
    uniform, bins = disjoint.round_up_to_bins(lifted, large)
    assert cost(uniform) <= 2 * cost(large) + SLACK and (uniform >= large - SLACK).all()
    parts = disjoint.fracture(bins)
    assert len(parts) <= blocking.beta.bit_length()
    rounded = {}
    for j, members in parts.items():
        piece = uniform * members[lifted.element]
        draws = [disjoint.expand(lifted, uniform, j, members, run) for _ in range(40)]
        assert cost(piece) <= cost(uniform) + SLACK
        assert np.mean([lifted.value(pairs) for pairs in draws]) <= 1.1 * (1 + math.log(members.sum())) * cost(
            piece * 2**j
        )
        rounded[j] = draws[0]
    returned = disjoint.return_to_scale(lifted, rounded)
    assert has_disjoint_supports(lifted, returned) and np.allclose(totals(lifted, returned), totals(lifted, uniform))
    assert cost(returned) <= sum(lifted.value(pairs) / 2**j for j, pairs in rounded.items()) + SLACK


@pytest.mark.parametrize("seed", range(5))
def test_level_sets_cover_at_a_logarithmic_cost_and_uncross_for_free(seed):
    """Theorems 6, 7 and 10, Algorithm 1."""
    lifted, blocking, x = fractional(seed, ["concave", ["cut", "mutual_information"][seed % 2]], k=3)
    level, shared, run = threshold(blocking, totals(lifted, x)), partial(shared_part(lifted).value, 0), Run()
    scaled, wanted = ce.scale_up(x, level), totals(lifted, x) >= level
    assert (totals(lifted, scaled)[wanted] >= 1 - SLACK).all()
    assert lovasz_value(lifted, scaled) <= blocking.beta * lovasz_value(lifted, x) + SLACK
    draws = [ce.draw_level_sets(lifted, scaled, wanted, run) for _ in range(40)]
    assert np.mean(list(map(lifted.value, draws))) <= (1 + math.log(wanted.sum())) * lovasz_value(lifted, scaled)
    for drawn in [*draws[:5], np.flatnonzero(run.rng.random(lifted.size) < 0.6)]:
        before = lifted.sets(drawn)
        for chosen in (ce.keep_first(lifted, drawn), uncrossed := ce.uncross(lifted, drawn, shared, run)):
            assert np.isin(chosen, drawn).all() and sorted(lifted.element[chosen]) == sorted(set(lifted.element[drawn]))
        assert sum(map(shared, lifted.sets(uncrossed))) <= sum(map(shared, before)) + SLACK
    assert all(wanted[np.setdiff1d(np.arange(lifted.n), lifted.element[drawn])].sum() == 0 for drawn in draws)


def test_symmetrizing_costs_k_times_on_a_partition():
    """Corollary 2."""
    lifted = draw(0, "minimize", ["directed_cut"], ["all"], k=3, n=4)._lifted
    shared = partial(shared_part(lifted).value, 0)
    symmetric = ce.symmetrize(shared, 4)
    assert all(symmetric(part) == symmetric(np.setdiff1d(np.arange(4), part)) for part in every_set(4))
    for chosen, value in feasible_answers(lifted):
        assert value <= sum(map(symmetric, lifted.sets(chosen))) <= 3 * value


@pytest.mark.parametrize("kind", ["cut", "directed_cut", "hypergraph_cut", "penalized", "coverage", "fixed_cost"])
def test_the_cut_graph_has_the_value_of_every_set(kind):
    lifted = draw(2, "minimize", [kind], capacity=["allow"], k=2, n=4)._lifted
    graph = CutGraph(lifted)
    for chosen in every_set(lifted.size):
        held = np.where(mask_of(chosen, lifted.size), -np.inf, np.inf)
        linear = np.append(held, graph.linear[lifted.size :])
        rest = cheapest_nodes(linear, graph.tail, graph.head, graph.capacity, graph.backward).bound
        assert close(graph.linear[chosen].sum() + rest, lifted.value(chosen))


@pytest.mark.parametrize("seed", range(6))
def test_the_minimum_norm_point_proves_its_minimum(seed):
    lifted = draw(seed, "minimize", ["features", "cut", "signed", "signed", "signed"], k=1, n=6)._lifted

    def gains(order):
        return State(lifted).toggle(order)[np.argsort(order)]

    best, bound = minimum_norm_point(gains, np.arange(6), Run())
    assert close(bound, optimum(lifted)) and close(lifted.value(best), optimum(lifted))


@pytest.mark.parametrize("seed", range(4))
def test_ring_capacities_are_one_ring_whose_level_sets_lose_nothing(seed):
    lifted = draw(seed, "minimize", ["signed", "cut"], [], ["ring", "allow"], k=2, n=4, copies=(0, 2))._lifted
    ring, answers = ring_of_pairs(lifted), [mask_of(chosen, lifted.size) for chosen, _ in feasible_answers(lifted)]
    for chosen in every_set(lifted.size):
        side = mask_of(chosen, lifted.size)
        closed = side[ring.inside].all() and not side[ring.outside].any() and (side[ring.head] >= side[ring.tail]).all()
        assert closed == lifted.feasible(chosen)
    x = np.mean(answers[:: 1 + len(answers) // 4], axis=0)
    assert lifted.value(best_level_set(lifted, x, Run())) <= lovasz_value(lifted, x) + SLACK


@pytest.mark.parametrize("family", [["ring", "require"], ["crossing"], ["one_of"], ["crossing", "ring"]])
def test_every_feasible_set_holds_a_listed_minimal_one(family):
    """Theorem 11."""
    for seed in range(3):
        lifted = draw(seed, "minimize", ["modular"], family, k=1, n=6)._lifted
        listed = minimal_sets(Blocking(lifted))
        assert all(map(lifted.feasible, listed))
        assert all(any(np.isin(small, chosen).all() for small in listed) for chosen, _ in feasible_answers(lifted))


@pytest.mark.parametrize("objective", [["modular"], ["concave"], ["coverage", "modular"], ["log_det"], ["features"]])
def test_each_purchase_has_the_least_ratio_of_all_agents_and_subsets(objective):
    for seed in range(3):
        lifted = draw(seed, "minimize", [*objective, "fixed_cost"], ["all"], k=3, n=5)._lifted
        bidder, owned = RankedBidder(lifted) if is_ranked(lifted) else Bidder(lifted), NO_IDS
        for bid in cheapest_ratio(bidder, np.ones(5, bool), Run()):
            left = np.setdiff1d(np.arange(5), lifted.element[owned])
            offers = [lifted.pair(agent, left[part]) for agent in range(3) for part in every_set(len(left))[1:]]
            added = [(lifted.value(np.append(owned, pairs)) - lifted.value(owned)) / len(pairs) for pairs in offers]
            assert close(bid.ratio, min(added)) and close(bid.floor, bid.ratio)
            assert bid.ratio <= min(lifted.value(pairs) / len(pairs) for pairs in offers) + SLACK
            owned = np.append(owned, bid.pairs)
        assert lifted.feasible(owned)


@pytest.mark.parametrize("seed", range(5, 8))
def test_modular_prices_bound_the_cost_from_above(seed):
    lifted, _, _ = fractional(seed)
    alone, size = lifted_modular.singleton_costs(lifted, Run()), lifted_modular.largest_minimal_set(lifted)
    first = cheapest_member(lifted, alone, Run()).members
    last = -State(lifted, np.arange(lifted.size)).changes()
    bounds = lifted_modular.upper_bounds(lifted, first, alone, last, Run())
    for chosen, value in feasible_answers(lifted):
        assert value - SLACK <= alone[chosen].sum() <= size * value + SLACK
        assert all(value <= lifted.value(first) + p[chosen].sum() - p[first].sum() + SLACK for p in bounds)
    assert lifted.value(lifted_modular.descend(lifted, first, alone, Run())) <= lifted.value(first)
