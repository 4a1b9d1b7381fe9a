"""Whole solves of models of every class, against brute force."""

import pytest

from tests.support.brute import close, no_worse, optimum
from tests.support.models import any_model, draw


def assert_truthful(model, solution):
    lifted = model._lifted
    best = None if lifted.impossible else optimum(lifted)
    if best is None:
        assert (solution.status, solution.value, solution.assignment) == ("infeasible", None, None)
        return
    evaluation = model.evaluate(solution)
    assert evaluation.feasible
    assert close(evaluation.value, solution.value)
    assert no_worse(lifted, solution.bound, best)
    assert solution.status == "feasible" or close(solution.value, best)
    if solution.guarantee:
        assert no_worse(lifted, solution.value, solution.guarantee.factor * best)
    else:
        assert solution.note


@pytest.mark.parametrize("seed", range(60))
def test_a_plain_solve_tells_the_truth_and_keeps_the_planned_factor(seed):
    model = any_model(seed)
    solution, planned = model.solve(), model.plan().guarantee
    assert_truthful(model, solution)
    if planned and solution.value is not None:
        assert no_worse(model._lifted, solution.guarantee.factor, planned.factor)


@pytest.mark.parametrize("seed", range(60, 100))
def test_a_gap_of_zero_is_an_exact_solve(seed):
    model = any_model(seed)
    solution = model.solve(gap=0, threads=1 + seed % 2)
    assert solution.status in ("optimal", "infeasible")
    assert_truthful(model, solution)


@pytest.mark.parametrize(
    ("sense", "objective", "family"),
    [("maximize", ["features"], ["at_most"]), ("minimize", ["concave"], ["vertex_cover"]), ("maximize", ["cut"], [])],
)
def test_a_seed_gives_one_answer_on_any_number_of_threads(sense, objective, family):
    solutions = [draw(0, sense, objective, family, k=3, n=60, targets=30).solve(seed=7, threads=t) for t in (1, 2)]
    assert len({(str(s.assignment), s.value, s.bound) for s in solutions}) == 1
