"""Fixing an index, against the same sums in NumPy. All data is synthetic."""

import tracemalloc

import numpy as np
import pytest
from scipy import sparse

from masolang.compiler import compile_source
from masolang.errors import MasoError
from masolang.ir import Problem, Sum
from tests.support.compiling import refusal, warned
from tests.support.general import write_general

HEAD = """
agents who = 1..2
ground item = 1..4
set other = item
set scene = 1..3
set spot = 1..5
param a[who, item, scene, spot]
param b[item, spot]
param w[scene, spot]
param d[item, other]
param f[who, scene]
param g[item]
"""
RNG = np.random.default_rng(3)
A, B, W, D, F, G = (
    RNG.integers(1, 9, shape) * (RNG.random(shape) < 0.7) for shape in [(2, 4, 3, 5), (4, 5), (3, 5), (4, 4), (2, 3), 4]
)
DATA = {"a": A, "b": B, "w": W, "d": D, "f": F, "g": G}
SETS = [np.array([0, 2]), np.array([2, 3])]
X = np.array([[1, 0, 1, 0], [0, 0, 1, 1]])
HELD = A * X[:, :, None, None]


def problem_of(statements):
    return compile_source(f"{HEAD}family copies(max = 2)\n{statements}", data=DATA).problem


@pytest.mark.parametrize(
    ("value", "over", "expected"),
    [
        ("modular(g) + sum(f, over = scene)", "who", X @ G + F.sum(1)),
        ("modular(b)", "spot", X.sum(0) @ B),
        ("modular(b) - w", "[scene, spot]", X.sum(0) @ B - W),
        ("(f - 4) * size()", "scene", 2 * (F - 4).sum(0)),
        ("g * used() + modular(f)", "[item, scene]", (G * X.sum(0))[:, None] + X.T @ F),
        ("modular(a)", "[who, item, scene, spot]", HELD),
        ("modular(g) - sum(f, over = scene) * size()", "item", G * X.sum(0) - F.sum(1) @ X),
        ("modular(d)", "other", X.sum(0) @ D),
        ("facility_location(b, weight = w)", "scene", W @ sum(B[s].max(0) for s in SETS)),
        ("(f - 4) * facility_location(a, w)", "[who, scene]", (F - 4) * (HELD.max(1) * W).sum(2)),
        ("saturated_coverage(b, cap = w)", "scene", sum(np.minimum(B[s].sum(0), W).sum(1) for s in SETS)),
        ("joint(facility_location(a, w))", "[scene, spot]", HELD.max((0, 1)) * W),
        ("joint(features(a, weight = b))", "[item, scene]", (np.sqrt(HELD.sum(0)) * B[:, None]).sum(2)),
        ("joint(nearest(d, otherwise = 5))", "item", np.where(X.any(0)[:, None], np.minimum(D, 5), 5).sum(1)),
        ("joint(nearest(d))", "other", D[[0, 2, 3]].min(0)),
        ("sqrt(modular(b) + size())", "spot", np.sqrt(X @ B + 2).sum(0)),
        ("min(modular(a), f)", "[scene, spot]", np.minimum(HELD.sum(1), F[:, :, None]).sum(0)),
        ("log1p(coverage(b, w))", "scene", sum(np.log1p(W @ B[s].any(0)) for s in SETS)),
        ("fixed_cost(f)", "scene", F.sum(0)),
        ("rank(uniform(min(f, 2)))", "[who, scene]", np.minimum(F, 2)),
    ],
)
def test_slices_and_their_sum(value, over, expected):
    problem = problem_of(f"maximize objective min({value}, over = {over}) - 2 * sum({value}, over = {over})")
    slices = problem.objective.terms[0].function.slices
    assert slices.values(SETS) == pytest.approx(expected.ravel())
    core = Problem(True, problem.agents, problem.ground, Sum(problem.objective.terms))
    assert [problem.value(SETS), core.value(SETS)] == pytest.approx([expected.min() - 2 * expected.sum()] * 2)
    assert problem.agent_values(SETS) == [0, 0]
    multipliers = np.random.default_rng(0).normal(size=len(slices))
    combined = Problem(True, problem.agents, problem.ground, slices.combined(multipliers))
    assert combined.value(SETS) == pytest.approx(multipliers @ (expected.ravel() - slices.constant))


@pytest.mark.parametrize("seed", range(12))
def test_the_core_forms_agree_with_the_stated_ones_on_feasible_answers(seed):
    text, data = write_general(seed, constraints=[])
    problem, rng = compile_source(text, data=data).problem, np.random.default_rng(seed)
    core = Problem(True, problem.agents, problem.ground, Sum(problem.objective.terms))
    for owners in rng.integers(0, problem.k + 1, (6, problem.n)):
        sets = [np.flatnonzero(owners == agent) for agent in range(problem.k)]
        assert np.isfinite(core.value(sets))
        if not any("is infinite" in reason for reason in problem.violations(sets)):
            assert core.value(sets) == pytest.approx(problem.value(sets))


def test_a_sum_of_submodular_slices_is_submodular_and_a_worst_case_is_not():
    shapes = [
        problem_of(f"maximize objective {word}(sqrt(coverage(b, w)), over = scene)").objective.shape
        for word in ("sum", "min")
    ]
    assert [shape.holds("monotone") for shape in shapes] == [True, True]
    assert [shape.holds("submodular") for shape in shapes] == [True, False]


@pytest.mark.parametrize(
    ("statement", "blamed", "words"),
    [
        ("objective max(size(), over = who)", "max(size(), over = who)", "only where less is better"),
        ("objective -min(size(), over = who)", "min(size(), over = who)", "only where more is better"),
        ("total min(size(), over = who) <= 1", "min(size(), over = who)", "only where more is better"),
        ("total min(size(), over = who) == 1", "min(size(), over = who)", "equation"),
        ("objective min(modular(a), over = scene)", "a", "over = spot"),
        ("objective min(coverage(a, w), over = who)", "a", "over = spot"),
        ("objective min(modular(g) + w, over = scene)", "w", "only the indices [scene]"),
        ("objective min(size(), over = [who, who])", "who", "fixed twice"),
        ("objective min(size(), who)", "who", "over = who"),
        ("objective sum(size())", "sum(size())", "over = index"),
        ("objective min(size(), over = g)", "g", "name of a set"),
        ("objective min(joint(coverage(b)), over = who)", "joint(coverage(b))", "`who` is fixed"),
        ("objective min(coverage(b), over = item)", "coverage(b)", "second name"),
        ("objective min(sum(size(), over = spot), over = scene)", "sum(size(), over = spot)", "over = [a, b]"),
        ("objective sqrt(min(size(), over = who))", "min(size(), over = who)", "cannot wrap"),
        ("objective sum(f, over = scene) * min(size(), over = spot)", "min(size(), over = spot)", "only a scalar"),
        ("objective for 1: min(size(), over = spot)", "min(size(), over = spot)", "under `for`"),
        ("capacity max(modular(b), over = spot) <= 3", "max(modular(b), over = spot)", "capacity for each"),
        ("objective sqrt(nearest(b))", "nearest(b)", "not monotone"),
        ("objective sqrt(redundancy(1))", "redundancy(1)", "not submodular"),
        ("objective sqrt(log(size()))", "log(size())", "not nonnegative"),
        ("objective log(1 + size())", "1", "log1p"),
        ("set none = {}\nobjective min(size(), over = none)", "none", "no members"),
        ("param x[spot, spot] = 1\nobjective min(modular(x), over = spot)", "modular(x)", "second name"),
        (
            "set big = 1..50000\nset huge = big\ntotal for each big, huge: size() <= 1",
            "big, huge",
            "MASOLANG_MAX_SLICES",
        ),
    ],
)
def test_a_broken_rule_is_blamed_on_its_term(statement, blamed, words):
    with pytest.raises(MasoError) as caught:
        problem_of(f"maximize objective size()\n{statement}")
    (error,) = caught.value.diagnostics
    assert error.source_line[error.column - 1 : error.end_column - 1] == blamed
    assert words in f"{error.message} {error.hint}"


def test_too_many_terms_for_each_member_are_refused_at_once():
    source = "set big = 1..200000\nparam c[big] = 1\nmaximize objective sum(fixed_cost(c + 0 * count(big)), over = big)"
    assert "MASOLANG_MAX_SLICE_TERMS" in refusal(source)


@pytest.mark.parametrize(
    ("objective", "warns"),
    [
        ("minimize objective facility_location(b)", True),
        ("minimize objective max(facility_location(b), over = spot)", True),
        ("maximize objective -facility_location(b)", True),
        ("minimize objective -facility_location(b)", False),
        ("maximize objective facility_location(b)", False),
    ],
)
def test_minimizing_facility_location_offers_nearest(objective, warns):
    assert ("nearest(...)" in warned(compile_source(HEAD + objective, data=DATA))) == warns


@pytest.mark.parametrize(
    "statements",
    [
        "maximize objective min(modular(m), over = t)",
        "maximize objective sum(sqrt(modular(m)), over = t)",
        "total for each t: coverage(m) >= 0\nmaximize objective size()",
        "maximize objective min(joint(coverage(m)), over = v)",
        "minimize objective max(nearest(cost, otherwise = 9), over = t)",
    ],
)
def test_slices_of_sparse_data_stay_sparse(statements):
    n = 5_000
    matrix = sparse.csr_array(
        (np.ones(3 * n), (np.arange(3 * n) // 3, np.random.default_rng(0).permutation(3 * n) % n))
    )
    source = f"ground v\nset t\nparam m[v, t] default 0\nparam cost[v, t] default inf\n{statements}"
    tracemalloc.start()
    problem = compile_source(source, data={"m": matrix, "cost": matrix}).problem
    assert problem.feasible([np.arange(100)]) and np.isfinite(problem.value([np.arange(100)]))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 500 * matrix.nnz


def test_a_worst_case_over_elements_does_not_list_all_pairs():
    k, n = 3_000, 20_000
    bids = sparse.csr_array((np.ones(n), (np.arange(n) % k, np.arange(n))))
    source = "agents who\nground v\nparam bid[who, v] default 0\nmaximize objective min(modular(bid), over = v)"
    tracemalloc.start()
    slices = compile_source(source, data={"bid": bids}).problem.objective.terms[0].function.slices
    (combined,) = slices.combined(np.arange(n)).terms
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert combined.function.value(7, np.array([7, 8, 3_007])) == 3_014
    assert peak < 500 * n
