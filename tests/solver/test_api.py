"""The Python API as the language's contract states it."""

import _thread
import json
import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import masolang
from masolang.explain.answer import answer
from masolang.planner.table import NAMES, all_routes
from masolang.routes.route import Guarantee
from masolang.runtime.board import Board
from masolang.solver.options import Options
from masolang.solver.promise import settle
from tests.support.models import draw

WELFARE = """
agents buyer = {ann, bob}
ground item
param worth[buyer, item]
param most = 3
family cardinality(max = most)
maximize objective sqrt(modular(worth))
"""
WORTH = {"ann": {1: 9, 2: 7, 3: 1}, "bob": {1: 1, 2: 1, 3: 4}}
ORACLE = "ground item = 1..12\noracle f\nfamily cardinality(max = 4)\nmaximize objective f"


@pytest.fixture
def model():
    return masolang.compile(WELFARE, data={"worth": WORTH, "item": [1, 2, 3]})


def test_members_come_back_as_given_and_as_text_in_json(model):
    solution = model.solve()
    assert (solution.status, solution.value) == ("optimal", 6)
    assert solution.assignment == {"ann": [1, 2], "bob": [3]}
    stored = json.loads(json.dumps(solution.to_dict(), allow_nan=False))
    assert (stored["format"], stored["assignment"]) == (1, {"ann": ["1", "2"], "bob": ["3"]})
    assert stored["agent_values"] == {"ann": 4, "bob": 2}
    assert solution.to_polars().rows() == [("ann", 1), ("ann", 2), ("bob", 3)]
    assert list(solution.to_pandas().columns) == ["buyer", "item"]


def test_evaluate_lists_what_is_broken(model):
    evaluation = model.evaluate({"ann": [1, 2], "bob": [2]})
    assert (evaluation.value, evaluation.feasible) == (5, False)
    assert evaluation.violations == ["given to more than one agent: 2"]


def test_a_start_that_no_longer_fits_is_repaired(model):
    tighter = masolang.compile(WELFARE, data={"worth": WORTH, "item": [1, 2, 3], "most": 2})
    assert tighter.solve(start=model.solve()).value == 5


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"gap": -1}, "gap"),
        ({"time_limit": 0}, "time_limit"),
        ({"seed": 1.5}, "seed"),
        ({"threads": 0}, "threads"),
        ({"method": "lifted-gredy"}, "lifted-greedy"),
        ({"method": "k-split"}, "only minimize"),
    ],
)
def test_bad_options_are_named(model, options, words):
    with pytest.raises(masolang.MasoError, match=words):
        model.solve(**options)


def test_the_plan_gives_a_reason_for_every_other_route(model):
    plan = model.plan().to_dict()
    assert plan["guarantee"]["factor"] > 0.6
    assert all(rejection["reason"] for rejection in plan["rejected"])
    assert {"lifted-greedy", "branch-and-cut"} <= {rejection["method"] for rejection in plan["rejected"]}
    assert tuple(route.name for route in all_routes()) == NAMES


def test_a_model_with_no_theorem_says_why():
    solution = draw(0, "minimize", ["concave"], ["all"], ["knapsack"]).solve()
    assert (solution.method, solution.guarantee) == ("heuristic", None)
    assert "knapsack" in solution.note


@pytest.mark.parametrize(
    ("bound", "kept_by", "factor"), [(7, "certificate", None), (10, "certificate", 0.6), (20, "route", 0.5)]
)
def test_a_skipped_route_is_credited_only_with_what_is_proven(model, bound, kept_by, factor):
    board, plan = Board(model._lifted), model._instance.plan()
    board.offer(model._lifted.chosen([np.array([0, 1]), np.array([2])]))
    board.prove(bound, "a bound")
    promise = settle(plan, board, {"lifted-greedy": Guarantee(0.5, "always", "")}, raw=False)
    assert (promise.method, promise.kept_by) == ("lifted-greedy", kept_by)
    assert promise.guarantee.factor == pytest.approx(factor or plan.guarantee.factor)


def test_one_model_is_solved_from_several_threads(model):
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(lambda seed: model.solve(gap=0, seed=seed).value, range(6))) == [6] * 6


def test_oracle_calls_are_cached_and_counted():
    asked = []
    oracle = masolang.SetFunction(lambda s: asked.append(s) or sum(map(int, s)) ** 0.5, monotone=True)
    solution = masolang.compile(ORACLE, {"f": oracle}).solve()
    assert solution.value == pytest.approx(42**0.5)
    assert solution.oracle_calls == len(asked) == len(set(asked))


@pytest.mark.parametrize("options", [{}, {"time_limit": 60}])
def test_an_oracles_exception_reaches_the_user_with_its_traceback(options):
    armed = []

    def faulty(members):
        return 1 / 0 if armed else len(members) ** 0.5

    model = masolang.compile(ORACLE, {"f": masolang.SetFunction(faulty, monotone=True)})
    armed.append(True)
    with pytest.raises(ZeroDivisionError) as caught:
        model.solve(**options)
    assert caught.traceback[-1].name == "faulty"


@pytest.fixture
def interruptible():
    """A background job inherits an ignored SIGINT."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_an_interrupt_returns_the_best_answer_so_far(interruptible):
    def interrupt(stage, board):
        if stage == "bounding" and board.bound is not None and not sent:
            sent.append(True)
            _thread.interrupt_main()

    model, sent = draw(0, "maximize", ["cut"], k=1, n=300), []
    solution = answer(model._instance, Options(gap=0, watch=interrupt))
    assert (solution.interrupted, solution.status) == (True, "feasible")
    assert model.evaluate(solution.assignment).value == solution.value <= solution.bound
