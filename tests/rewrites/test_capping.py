"""Capping keeps the best answers and never makes an answer look worse, for every form that can cap."""

import itertools

import numpy as np
import pytest

import masolang
from masolang.lp.exact.branch_and_cut import branch_and_cut
from masolang.rewrites.capping import capped
from masolang.runtime.board import Board
from masolang.runtime.run import Run
from tests.support import brute

HEAD = """
agents who
ground item
set spot
param w[who, item]
param charge[who]
param a[who, item, spot]
param shared[item, spot]
param small[item]
param weight[who, spot]
param link[item, item]
family all
"""
COSTS = [
    "modular(w)",
    "charge * modular(small)",
    "fixed_cost(charge)",
    "facility_location(a)",
    "facility_location(shared > 5, weight)",
    "joint(facility_location(a))",
    "features(a)",
    "saturated_coverage(a, 1e20)",
    "hypergraph_cut(shared > 5, weight)",
    "cut(link)",
    "pow(modular(w), 0.9)",
    "sqrt(facility_location(a) + modular(small))",
    "joint(nearest(a))",
    "max(modular(w), over = who)",
    "sum(modular(a), over = spot)",
]


def marked(seed, objective, unit=1.0, dear=1e15):
    """Synthetic data in which only the last agent, and only the first link, can be dear."""
    rng = np.random.default_rng(seed)

    def numbers(*shape):
        values = rng.uniform(1, 9, shape) * unit
        values[-1] *= np.where(rng.random(shape[1:]) < 0.6, dear, 1)
        values.flat[-1] = dear * unit
        return values

    link = np.triu(rng.uniform(1, 9, (4, 4)), 1) * unit
    link[0, 1] *= dear
    data = {"w": numbers(3, 4), "charge": numbers(3), "a": numbers(3, 4, 2), "weight": numbers(3, 2), "link": link}
    data |= {"shared": np.array([[9, 1], [1, 9], [9, 1], [1, 9]]), "small": rng.uniform(1, 9, 4) * unit}
    return masolang.compile(HEAD + objective, data)._lifted


@pytest.mark.parametrize("cost", COSTS)
def test_only_answers_that_lose_change_their_value(cost):
    lifted = marked(0, f"minimize objective modular(small) + {cost}")
    best = brute.optimum(lifted)
    tame = capped(lifted, best)
    for chosen, value in brute.feasible_answers(lifted):
        assert tame.value(chosen) == pytest.approx(value, rel=1e-12) or best < tame.value(chosen) < value
        assert tame.value(chosen) < 1e4 * best
    assert capped(tame, best) is None


@pytest.mark.parametrize("cost", ["modular(w)", "redundancy(link)"])
def test_a_cap_outweighs_what_other_terms_give_back(cost):
    lifted = marked(1, f"maximize objective 1000 * facility_location(shared) - {cost}")
    poorest = min(value for _, value in brute.feasible_answers(lifted) if value > -1e9)
    tame = capped(lifted, poorest)
    assert brute.optimum(tame) == pytest.approx(brute.optimum(lifted), rel=1e-12)
    assert all(tame.value(chosen) < poorest for chosen, value in brute.feasible_answers(lifted) if value < -1e9)


def test_an_ordinary_model_is_left_alone():
    lifted = marked(2, f"minimize objective {' + '.join(COSTS)}", dear=10)
    assert capped(lifted, brute.optimum(lifted)) is None


@pytest.mark.parametrize(("cost", "unit"), list(zip(COSTS, itertools.cycle([1e-11, 1.0]))))
def test_branch_and_cut_ends_optimal_without_a_start(cost, unit):
    lifted = marked(3, f"minimize objective modular(small) + {cost}", unit, dear=1e18)
    board, best = Board(lifted), brute.optimum(lifted)
    branch_and_cut(board, Run())
    assert board.closed and board.value == pytest.approx(best, rel=1e-6, abs=0) and board.bound <= best * (1 + 1e-14)


@pytest.mark.parametrize("options", [{}, {"gap": 0}])
def test_marking_unused_pairs_as_forbidden_keeps_the_optimum(options):
    rng = np.random.default_rng(0)
    text = "agents m\nground job\nparam p[m, job]\nparam c[m, job]\nfamily all\ncapacity knapsack(p, 95)\n"
    data = {"p": rng.integers(5, 26, (4, 25)), "c": rng.random((4, 25))}
    model = masolang.compile(f"{text}minimize objective modular(c)", data)
    plain = model.solve(gap=0)
    banned = rng.random((4, 25)) < 0.3
    for agent, jobs in plain.assignment.items():
        banned[agent, jobs] = False
    data["c"] = np.where(banned, 1e15, data["c"])
    solution = masolang.compile(f"{text}minimize objective modular(c)", data).solve(**options)
    assert solution.status == "optimal" and solution.value == pytest.approx(plain.value, rel=1e-6)
