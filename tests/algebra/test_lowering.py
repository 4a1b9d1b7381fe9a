"""The integer formulation against brute force, through SciPy's own solver."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from masolang.algebra.size import size_of
from masolang.lp.formulating import formulate
from tests.support import brute, general, models

COMPACT_FUNCTIONS = ["modular", "signed", "fixed_cost", "coverage", "facility_location", "saturated_coverage"]
COMPACT_FUNCTIONS += ["features", "cut", "directed_cut", "hypergraph_cut", "penalized"]
COMPACT_FAMILIES = [kind for kind in models.FAMILIES if kind not in ("linear", "bases")]


def optimum_with_cuts(formulation, lower=None, upper=None):
    """The optimum, adding required cuts until there are none, or None if infeasible."""
    sign, matrix = formulation.lifted.sign, formulation.matrix
    row_lower, row_upper = formulation.row_lower, formulation.row_upper
    bounds = Bounds(formulation.lower if lower is None else lower, formulation.upper if upper is None else upper)
    previous = None
    while True:
        rows = LinearConstraint(matrix, row_lower, row_upper)
        result = milp(-sign * formulation.cost, constraints=rows, integrality=formulation.integrality, bounds=bounds)
        if result.x is None:
            return None
        found = [cuts for _, cuts in formulation.separate(result.x)]
        if not found or (previous is not None and np.allclose(previous, result.x, atol=1e-9)):
            return -sign * result.fun
        matrix, previous = sparse.vstack([matrix, *(cuts.matrix for cuts in found)]), result.x
        row_upper = np.concatenate([row_upper, *(cuts.upper for cuts in found)])
        row_lower = np.append(row_lower, np.full(len(row_upper) - len(row_lower), -np.inf))


def assert_true_optimum(formulation):
    best = brute.optimum(formulation.lifted)
    assert optimum_with_cuts(formulation) == (None if best is None else pytest.approx(best, rel=2e-4, abs=1e-5))


@pytest.mark.parametrize("sense", ["maximize", "minimize"])
@pytest.mark.parametrize("kind", models.FUNCTIONS)
def test_every_function_has_its_true_optimum(kind, sense):
    limit = "at_most" if sense == "maximize" else "at_least"
    formulation = formulate(models.draw(1, sense, [kind], [limit], n=4)._lifted, integer=True)
    assert_true_optimum(formulation)
    assert formulation.exact or kind not in COMPACT_FUNCTIONS


@pytest.mark.parametrize("place", ["family", "capacity"])
@pytest.mark.parametrize("kind", models.FAMILIES)
def test_every_family_has_its_true_optimum(kind, place):
    sense, k = ("maximize", 2) if place == "family" else ("minimize", 1)
    formulation = formulate(models.draw(2, sense, ["signed"], k=k, **{place: [kind]})._lifted, integer=True)
    assert_true_optimum(formulation)
    assert formulation.exact or kind not in COMPACT_FAMILIES


@pytest.mark.parametrize("sense", ["maximize", "minimize"])
@pytest.mark.parametrize("kind", general.OBJECTIVES)
def test_every_kind_of_objective_has_its_true_optimum(kind, sense):
    seed = general.OBJECTIVES.index(kind)
    assert_true_optimum(formulate(general.draw_general(seed, sense, [kind], [], n=4)._lifted, integer=True))


@pytest.mark.parametrize("kind", general.CONSTRAINTS)
def test_every_kind_of_comparison_has_its_true_optimum(kind):
    seed = general.CONSTRAINTS.index(kind)
    assert_true_optimum(formulate(general.draw_general(seed, None, ["signed_sum"], [kind], n=4)._lifted, integer=True))


@pytest.mark.parametrize("kind", ["forest", "spanning_tree", "path", "st_cut", "one_of", "transversal"])
def test_flows_and_potentials_admit_exactly_the_family(kind):
    lifted = models.draw(3, "maximize", ["modular"], [kind], k=1, n=6)._lifted
    formulation = formulate(lifted, integer=True)
    for members in brute.subsets(range(lifted.size)):
        lower, upper = formulation.lower.copy(), formulation.upper.copy()
        lower[: lifted.size] = upper[: lifted.size] = np.isin(np.arange(lifted.size), members)
        assert (optimum_with_cuts(formulation, lower, upper) is not None) == lifted.feasible(np.array(members, int))


@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_blocks_are_named_indexed_and_bounded(seed, integer):
    formulation = formulate(models.any_model(seed)._lifted, integer)
    blocks = [*formulation.columns, *formulation.rows]
    names = [part.name for part in blocks]
    assert len(set(names)) == len(names) and all(name.isidentifier() for name in names)
    assert all(len(set(map(block.label, range(block.size)))) == block.size for block in blocks)
    assert [sum(block.size for block in side) for side in (formulation.rows, formulation.columns)] == [
        *formulation.matrix.shape
    ]
    assert (formulation.columns[0].name, formulation.columns[0].size) == ("x", formulation.lifted.size)
    assert np.isfinite([formulation.lower, formulation.upper]).all()
    for rows in formulation.rows:
        assert sum(part.nnz for _, part in formulation.parts(rows)) == formulation.matrix[rows.span].nnz


@pytest.mark.parametrize("seed", range(11))
def test_values_are_multiples_of_the_step(seed):
    lifted = models.draw(seed, "maximize", [COMPACT_FUNCTIONS[seed % 11], "fixed_cost"], k=1)._lifted
    step = formulate(lifted, integer=True).step
    steps = np.array([value for _, value in brute.feasible_answers(lifted)]) / (step or np.inf)
    assert np.allclose(steps, steps.round())
    assert step or COMPACT_FUNCTIONS[seed % 11] == "features"


@pytest.mark.parametrize("sense", ["maximize", "minimize"])
@pytest.mark.parametrize("kind", models.FUNCTIONS)
def test_the_size_estimate_is_near_the_truth(kind, sense):
    lifted = models.draw(4, sense, [kind], ["hitting_set"], ["knapsack"], k=3, n=20)._lifted
    matrix = formulate(lifted).matrix
    ratios = np.array(size_of(lifted)) / [matrix.shape[1], matrix.shape[0], matrix.nnz]
    assert ratios.min() >= 0.9 and ratios.max() < 12
