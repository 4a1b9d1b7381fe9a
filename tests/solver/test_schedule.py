"""A solve runs its plan's schedule, always answers, and then stops."""

import threading
import time
from dataclasses import replace

import numpy as np
import pytest

import masolang
from masolang.explain.answer import answer
from masolang.planner.schedule import Request, Stage
from masolang.planner.table import route_named
from masolang.routes.route import Guarantee, Outcome
from masolang.runtime.board import RefutedBound
from masolang.runtime.run import Run
from masolang.solver import stages
from masolang.solver.options import Options
from masolang.solver.portfolio import run_jobs

SITES = """ground v\nparam s[v, v]\nparam cost[v]
family knapsack(cost, 3)\nmaximize objective facility_location(s)"""
ASSIGNMENT = "agents a\nground v\nparam w[a, v]\nfamily all\ncapacity {}\nminimize objective modular(w)"


@pytest.fixture
def sites():
    rng = np.random.default_rng(0)
    return masolang.compile(SITES, {"s": rng.random((60, 60)) ** 4, "cost": 0.2 + rng.random(60)})


def replace_route(monkeypatch, name, run):
    changed = replace(route_named(name), run=run)
    monkeypatch.setattr(stages, "route_named", lambda asked: changed if asked == name else route_named(asked))


@pytest.mark.parametrize("options", [Options(), Options(effort="quick"), Options(gap=0.2, threads=1)])
def test_the_stages_that_run_are_the_plans_in_its_order(sites, options, monkeypatch):
    ran, action = [], stages.Solver._act
    monkeypatch.setattr(stages.Solver, "_act", lambda self, stage, run: ran.append(stage) or action(self, stage, run))
    answer(sites._instance, options)
    planned = sites._instance.plan().schedule(options.request).stages
    assert len(ran) >= 3 and tuple(ran) == planned[: len(ran)]


def test_the_plan_shows_its_schedule(sites):
    shown = sites.plan().to_dict()["schedule"]
    assert len(shown) == len(sites._instance.plan().schedule(Request()).stages)
    assert f"run {sites.plan().method}" in shown and not any("{" in line for line in shown)


def test_quick_effort_builds_and_bounds_but_does_not_search(sites):
    assert Stage.SHORT_SEARCH not in sites._instance.plan().schedule(Request(quick=True)).stages
    quick, plain = sites.solve(effort="quick"), sites.solve()
    assert sites.evaluate(quick).feasible and quick.value <= plain.value <= quick.bound
    with pytest.raises(masolang.MasoError, match="quick"):
        sites.solve(effort="fast")


@pytest.mark.parametrize("options", [{}, {"method": "multilinear-split"}, {"method": "multilinear-split", "raw": True}])
def test_the_shortest_limit_still_answers(sites, options):
    solution = sites.solve(time_limit=1e-6, **options)
    assert solution.value > 0 and sites.evaluate(solution).feasible
    assert options.get("raw") or solution.bound >= solution.value
    assert solution.method != "multilinear-split"


def test_no_thread_outlives_the_jobs():
    ended = []
    run_jobs([lambda run: ended.append(time.sleep(0.5))], Run().fork(0.01), lambda: False)
    assert ended and "masolang" not in [thread.name for thread in threading.enumerate()]


@pytest.mark.parametrize("false_bound", [True, False])
def test_a_refuted_route_loses_its_guarantee_and_the_solve_goes_on(sites, monkeypatch, false_bound):
    best, one = sites.solve().value, np.array([0])
    value = sites._lifted.value(one)
    claimed = Outcome(one, Guarantee(0.99, "always", "a false theorem"), 1.01 * value if false_bound else None)
    replace_route(monkeypatch, "density-greedy", lambda lifted, run: claimed)
    with pytest.warns(RefutedBound):
        solution = sites.solve(method="density-greedy")
    assert solution.value == pytest.approx(best, rel=0.02) and solution.bound >= best
    assert "withdrawn" in solution.note and "false theorem" not in str(solution.guarantee)


def test_a_factor_of_one_needs_a_bound(sites, monkeypatch):
    claimed = Outcome(np.array([0]), Guarantee(1.0, "always", "exact on paper"))
    replace_route(monkeypatch, "density-greedy", lambda lifted, run: claimed)
    solution = sites.solve(method="density-greedy", raw=True)
    assert (solution.status, solution.guarantee) == ("feasible", None)


@pytest.mark.parametrize("capacity", ["cardinality(max = 2)", "knapsack(w < 2, 2)"])
@pytest.mark.parametrize("huge", [1e9, 1e15, 1e30])
def test_a_huge_cost_that_forbids_a_pair_changes_nothing(capacity, huge):
    rng = np.random.default_rng(1)
    cost, banned = rng.random((6, 11)), rng.random((6, 11)) < 0.25
    solutions = [
        masolang.compile(ASSIGNMENT.format(capacity), {"w": np.where(banned, mark, cost)}).solve()
        for mark in (100, huge)
    ]
    assert [solution.status for solution in solutions] == ["optimal"] * 2
    assert solutions[1].value == pytest.approx(solutions[0].value, rel=1e-9)
