"""Pyomo and cvxpy objects: their optima, their names, and the way back through `round`."""

import math
import warnings

import cvxpy as cp
import pyomo.environ as pyo
import pytest

import masolang
from masolang.emit import InexactWarning
from masolang.lp.solving import solve_relaxation
from masolang.runtime.run import Run
from masolang.scripting import separate
from tests.support import models
from tests.support.brute import optimum

SHOP = """\
agents team = {ann, bob}
ground item = {a, b, c}
param value[team, item] = {ann: {a: 9, b: 7, c: 4}, bob: {a: 8, b: 2}} default 0
capacity cardinality(max = 1)
capacity allow(value > 0)
maximize objective modular(value)
"""


def solve_pyomo(model, block):
    solver = pyo.SolverFactory("appsi_highs")
    solver.solve(block)
    while cuts := separate(model, block):
        for cut in cuts:
            block.cuts.add(cut)
        solver.solve(block)
    return pyo.value(block.objective)


def solve_cvxpy(model, problem):
    solver = cp.HIGHS if problem.is_qp() else cp.CLARABEL
    problem.solve(solver=solver)
    while cuts := separate(model, problem):
        problem = cp.Problem(problem.objective, problem.constraints + cuts)
        problem.solve(solver=solver)
    return problem.value


@pytest.mark.filterwarnings("ignore::masolang.emit.InexactWarning")
@pytest.mark.parametrize("seed", range(12))
def test_objects_reach_the_optimum_with_their_loop(seed):
    model = models.any_model(seed, n=4)
    if (best := optimum(model._lifted)) is None:
        assert model.to_cvxpy(integer=True).variables()
        return
    relaxed, sign = solve_relaxation(model._lifted, Run()).bound, model._lifted.sign
    for make, solve in ((model.to_pyomo, solve_pyomo), (model.to_cvxpy, solve_cvxpy)):
        assert solve(model, make(integer=True)) == pytest.approx(best, rel=2e-4, abs=1e-4)
        bound = solve(model, make())
        assert sign * (bound - best) >= -1e-3
        if sign < 0:
            assert bound == pytest.approx(relaxed, rel=2e-4, abs=1e-3)


def test_a_user_adds_constraints_by_member_and_rounds():
    model = masolang.compile(SHOP)
    block, problem = model.to_pyomo(), model.to_cvxpy()
    block.mine = pyo.Constraint(expr=block.x["bob", "a"] + block.x["bob", "c"] <= 0)
    x = problem.var_dict["x"]
    problem = cp.Problem(problem.objective, [*problem.constraints, x[1, 0] == 0])
    assert x.shape == (2, 3)
    assert solve_pyomo(model, block) == solve_cvxpy(model, problem) == pytest.approx(11)
    assert model.round(block).assignment == model.round(problem).assignment == {"ann": ["a"], "bob": ["b"]}


def test_members_keep_their_python_form():
    source = "agents load\nground road\nmaximize objective modular(1)\nfamily matching"
    model = masolang.compile(source, {"load": [1, 2], "road": [(0, 1), (1, 2)]})
    block = model.to_pyomo(integer=True)
    block.x[2, (1, 2)].fix(1)
    solve_pyomo(model, block)
    assert model.round(block).assignment == {1: [], 2: [(1, 2)]}


def test_cvxpy_states_curves_and_pyomo_warns():
    model = masolang.compile("ground item = 1..9\nfamily cardinality(max = 5)\nmaximize objective log1p(modular(1))")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        problem = model.to_cvxpy()
        assert problem.solve(solver=cp.CLARABEL) == pytest.approx(math.log(6))
    assert cp.log1p in problem.atoms()
    with pytest.warns(InexactWarning, match="line 3"):
        model.to_pyomo()


@pytest.mark.parametrize(
    "shares",
    [{"ann": {"b": 1.0, "c": 0}, "bob": {"a": 1}}, {("ann", "b"): 1, ("bob", "a"): 1.0}, {"ann": ["b"], "bob": ["a"]}],
)
def test_mappings(shares):
    assert masolang.compile(SHOP).round(shares).assignment == {"ann": ["b"], "bob": ["a"]}


def other(make):
    return getattr(masolang.compile(SHOP.replace("c}", "c, d}", 1)), make)()


def solved(block):
    pyo.SolverFactory("appsi_highs").solve(block)
    return block


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda model: model.to_pyomo(), "has not been solved"),
        (lambda model: model.to_cvxpy(), "has not been solved"),
        (lambda model: solved(other("to_pyomo")), "`d` is not a member of `item`"),
        (lambda model: other("to_cvxpy"), "has the shape"),
        (lambda model: pyo.ConcreteModel(), "no indexed variable"),
        (lambda model: cp.Problem(cp.Minimize(0)), 'variable named "x"'),
        (lambda model: [0.5], "not list"),
        (lambda model: {"ann": {"a": math.nan}}, "is nan"),
        (lambda model: {"ann": {"a": 1.5}}, "between 0 and 1"),
        (lambda model: {"ann": {"a": "half"}}, "must be a number"),
        (lambda model: {"anne": {"a": 1}}, "did you mean `ann`"),
        (lambda model: {"bob": {"c": 1}}, "`allow` rules that pair out"),
        (lambda model: {"ann": {"a": 1}, ("ann", "a"): 0.5}, "already has one"),
        (lambda model: {"a": 1}, "is no .agent, member. pair"),
    ],
)
def test_bad_points(make, words):
    model = masolang.compile(SHOP)
    with pytest.raises(masolang.MasoError, match=words):
        model.round(make(model))
