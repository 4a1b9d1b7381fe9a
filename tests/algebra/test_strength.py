"""The relaxations are as tight, and as small, as the ones that an expert would write."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

import masolang
from masolang.lp.formulating import formulate

SITES = "ground site\nset town\nparam km[site, town]\nfamily cardinality(max = 2)\nminimize objective "


def linear_optimum(source, data, integer=False):
    formulation = formulate(masolang.compile(source, data)._lifted, integer)
    rows, sign = (
        LinearConstraint(formulation.matrix, formulation.row_lower, formulation.row_upper),
        formulation.lifted.sign,
    )
    return (
        -sign
        * milp(-sign * formulation.cost, constraints=rows, bounds=Bounds(formulation.lower, formulation.upper)).fun
    )


@pytest.mark.parametrize("seed", range(3))
def test_p_median_has_the_bound_of_the_assignment_formulation(seed):
    km = np.random.default_rng(seed).integers(0, 30, (8, 9))
    serves_if_open = np.hstack([-np.repeat(np.eye(8), 9, axis=0), np.eye(72)])
    few, once = np.append(np.ones(8), np.zeros(72)), np.hstack([np.zeros((9, 8)), np.tile(np.eye(9), 8)])
    expert = linprog(np.append(np.zeros(8), km), [*serves_if_open, few], [0] * 72 + [2], once, np.ones(9), (0, 1))
    assert linear_optimum(SITES + "nearest(km)", {"km": km}) == pytest.approx(expert.fun)


def test_p_center_has_a_better_bound_than_an_epigraph():
    km = np.random.default_rng(0).integers(0, 30, (8, 9))
    by_radius = linear_optimum(SITES + "max(nearest(km), over = town)", {"km": km})
    two_terms = linear_optimum(SITES + "max(0.5 * nearest(km) + 0.5 * nearest(km), over = town)", {"km": km})
    assert by_radius > two_terms + 1


def test_an_open_share_has_only_that_share_of_a_capacity():
    source = "agents van = 1..4\nground box = 1..6\nfamily all\ncapacity size() <= 2\nminimize objective used()"
    assert linear_optimum(source, {}, integer=True) == pytest.approx(3)


def test_small_shares_do_not_collect_every_pair():
    source = "ground item\nparam d[item, item]\nfamily cardinality(max = 3)\nmaximize objective dispersion(d)"
    assert linear_optimum(source, {"d": 1 - np.eye(12)}) == pytest.approx(3)


@pytest.mark.parametrize("term", ["nearest(km, otherwise = 1e15)", "cut(near)", "cut(near, directed = true)"])
def test_a_huge_number_that_is_not_paid_blurs_no_other_cost(term):
    near = np.diag([1e15, 0.1, 0.3], 1)
    source = SITES.replace("family", "param near[site, site]\nfamily") + term
    formulation = formulate(masolang.compile(source, {"km": np.full((4, 2), 0.1), "near": near})._lifted)
    assert np.array_equal(formulation.cost_sizes, np.abs(formulation.cost))


def test_slices_of_sparse_data_stay_sparse():
    bids = sparse.csr_array(sparse.random_array((200, 5_000), density=5e-3, rng=0))
    source = "agents who\nground paper\nparam bid[who, paper] default 0\ncapacity allow(bid > 0)\n"
    model = masolang.compile(source + "maximize objective min(modular(bid), over = paper)", {"bid": bids})
    assert formulate(model._lifted, integer=True).matrix.nnz <= 2 * bids.nnz + 5_000
